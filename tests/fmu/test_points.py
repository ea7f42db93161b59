"""Named points on an FMU built from house.c."""

import tomllib

import pytest

import cosim
from buildings.contracts import Action
from buildings.errors import InputError
from cosim.point_listing import as_toml
from models.plants.factory import make_boundary, make_plant

GAIN = {"gain": {"variable": "QGainNorth", "range": [0, 2000]}}
SENSORS = {
    "gain_w": {"variable": "QGainNorth"},
    "north_k": {"variable": "TRoomNorth", "sample": "end"},
    "north_mean_k": {"variable": "TRoomNorth"},
}


def stepped(case, actions):
    with make_plant(make_boundary(case)) as plant:
        return [plant.reset(), *map(plant.step, actions)]


def test_a_point_acts_in_its_own_step_and_is_released_in_the_next(make_fmu, case_of):
    case = case_of(make_fmu(), fmu__actuators=GAIN, fmu__sensors=SENSORS)
    idle = stepped(case, [Action()] * 2)
    seen = stepped(case, [Action(points={"gain": 5000}), Action()])
    assert [now.points["gain_w"] for now in seen] == [0, 2000, 0]
    assert seen[1].zone_temp_c[0] > idle[1].zone_temp_c[0] + 0.01
    ends_k = [now.points["north_k"] for now in seen]
    assert ends_k == pytest.approx([now.zone_temp_c[0] + 273.15 for now in seen])
    assert seen[1].points["north_mean_k"] == pytest.approx(
        sum(ends_k[:2]) / 2, abs=0.1 * abs(ends_k[1] - ends_k[0])
    )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"variable": "QGainNort"}, "Did you mean 'QGainNorth'"),
        ({"variable": "QGainNorth"}, "Add a `range`"),
        ({"variable": "uHeatNorth"}, "already drives"),
    ],
)
def test_a_bad_actuator_is_refused_before_the_run(make_fmu, case_of, entry, message):
    with pytest.raises(InputError, match=message):
        make_boundary(case_of(make_fmu(), fmu__actuators={"mine": entry}))


def test_the_listed_points_can_be_pasted_into_the_case(make_fmu, case_of):
    pasted = tomllib.loads(as_toml(cosim.points(case_of(make_fmu()), "north")))["fmu"]
    site = make_boundary(case_of(make_fmu(), **{f"fmu__{t}": pasted[t] for t in pasted})).site
    assert [(point.name, point.unit) for point in site.actuators] == [("qgainnorth", "W")]
    assert "troomnorth" in [point.name for point in site.sensors]


def test_a_boptest_input_is_activated_with_its_point_and_released_without(make_fmu, case_of):
    """The set-point is a named point, so the FMU's own loop still runs the compressor."""
    case = case_of(make_fmu("heatpump"), fmu__actuators={"target_k": {"variable": "oveTSet_u"}})
    own, low = Action(), Action(points={"target_k": 280})
    seen = stepped(case, [own, low, own])[1:]
    assert [now.hvac_kw > 0 for now in seen] == [True, False, True]
