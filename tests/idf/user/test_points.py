"""Named points on the real engine. The box's east room has 200 W of lamps, three times over."""

import tomllib

import numpy as np
import pytest

import cosim
from buildings.contracts import Action
from buildings.errors import InputError, RunError
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from cosim.point_listing import as_toml
from cosim.policy import Encoding
from models.plants.factory import make_plant

LAMPS = {"type": "Schedule:File", "control": "Schedule Value", "key": "Lamps", "range": [0, 1]}
SENSORS = {
    "lamps_w": {"variable": "Lights Electricity Rate", "key": "East lamps"},
    "all_lamps_w": {"meter": "InteriorLights:Electricity"},
    "site_w": {"meter": "Electricity:Facility"},
    "east_c": {"variable": "Zone Air Temperature", "key": "east", "sample": "end"},
    "mean_c": {"variable": "Zone Air Temperature", "key": "East"},
}


class Dimmer:
    """From 01:00 it gives a new command in each of four steps, and then none."""

    def __init__(self):
        self.seen = []

    def act(self, observation, forecast):
        self.seen.append(observation)
        level = {6: 0.5, 7: 7.0, 9: 0.25}.get(len(self.seen) - 1)
        return Action(points=None if level is None else {"lamps": level})


def test_a_point_acts_in_its_own_step_and_is_released_in_the_next(box_file, boundary_of):
    boundary = boundary_of(box_file(), idf__actuators={"lamps": LAMPS}, idf__sensors=SENSORS)
    recorder, dimmer = Recorder(boundary), Dimmer()
    run_loop(boundary, make_plant(boundary), dimmer, lambda k: boundary.window(k, 12), recorder)
    record = recorder.dataset()
    read = record["sensor_value"]
    assert read.sel(sensor="lamps_w")[5:11].values == pytest.approx([0, 100, 200, 0, 50, 0])
    assert read.sel(sensor="lamps_w")[47:49].values == pytest.approx([0, 200])  # its own schedule
    for meter in ("all_lamps_w", "site_w"):
        assert read.sel(sensor=meter)[5:11].values == pytest.approx([0, 300, 600, 0, 150, 0])
    np.testing.assert_equal(record["actuator_value"][6:10, 0].values, [0.5, 1, np.nan, 0.25])
    assert record["sensor_unit"].values.tolist() == ["W", "W", "W", "C", "C"]
    assert record["grid_kw"][6] == pytest.approx(0.3)  # what a controller adds is billed
    assert dimmer.seen[7].points["lamps_w"] == pytest.approx(100)
    assert all(now.points["east_c"] == now.zone_temp_c[1] for now in dimmer.seen)

    encoding = Encoding(cosim.Briefing(boundary.case, boundary.site, boundary.timeline))
    assert encoding.action_names[-1] == "points[lamps]"
    assert encoding.action([0] * len(encoding.action_names)).points == {"lamps": 0.5}
    features = encoding.features(dimmer.seen[7], boundary.window(7, 72))
    at = encoding.feature_names.index("points[lamps_w]")
    assert np.sinh(features[at]) == pytest.approx(100, rel=1e-4)


def test_a_misspelt_point_gets_the_nearest_names_before_the_run(box_file, boundary_of):
    lamps_w = SENSORS["lamps_w"]
    for table, entry, message in (
        ("actuators", LAMPS | {"key": "Lamp"}, "no key 'Lamp'. Did you mean 'LAMPS'"),
        ("actuators", LAMPS | {"type": "Schedule:Constant"}, "has the type 'Schedule:File'"),
        ("sensors", {"meter": "InteriorLight:Electricity"}, "mean 'InteriorLights:Electricity'"),
        ("sensors", lamps_w | {"key": "East lamp"}, "Did you mean 'EAST LAMPS'"),
        ("sensors", lamps_w | {"variable": "Light Electricity Rate"}, "'Lights Electricity Rate'"),
        ("sensors", lamps_w | {"variable": "Lights Electricity Energy"}, "Name a rate or a meter"),
        ("sensors", {"variable": "Lights Electricity Rate"}, "either `variable` and `key`"),
    ):
        with pytest.raises(InputError, match=message):
            boundary_of(box_file(), **{f"idf__{table}": {"mine": entry}})


def test_a_command_for_an_unknown_point_stops_the_run(box_file, boundary_of):
    boundary = boundary_of(box_file(), idf__actuators={"lamps": LAMPS})
    with make_plant(boundary) as plant, pytest.raises(RunError, match="Did you mean 'lamps'"):
        plant.reset()
        plant.step(Action(points={"lamp": 1}))


def test_the_listed_points_can_be_pasted_into_the_case(box_file, boundary_of):
    case = boundary_of(box_file()).case
    pasted = tomllib.loads(as_toml(cosim.points(case, "LAMPS")))["idf"]
    assert pasted["actuators"]["lamps_schedule_value"] == LAMPS | {"key": "LAMPS"}
    site = boundary_of(box_file(), **{f"idf__{table}": pasted[table] for table in pasted}).site
    assert {point.name: point.unit for point in site.sensors}[
        "east_lamps_lights_electricity_rate"
    ] == "W"


def test_a_wider_band_reaches_the_built_in_control_too(box_file, boundary_of):
    boundary = boundary_of(box_file(), comfort__flex_k=1.0)
    assert boundary.schedules.lower_c[0].tolist() == [16, 18]  # the set-back is wider already
    assert boundary.schedules.lower_c[60].tolist() == [19, 18]
    assert boundary.schedules.upper_c[60].tolist() == [27, 28]
    with make_plant(boundary) as plant:
        plant.reset()
        seen = [plant.step(Action()) for _ in range(48)]
    assert seen[-1].zone_temp_c[0] == pytest.approx(19, abs=0.01)
