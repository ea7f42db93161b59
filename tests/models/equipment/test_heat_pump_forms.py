"""The forms of a black-box plant, on data from a heat pump whose equations are written out here."""

import numpy as np
import pytest
import xarray as xr

from buildings.contracts import Site, Zone
from buildings.forecast import PLANES
from models.data.experiment_log import ExperimentLog
from models.data.measurements import Measurements
from models.equipment.black_box import BlackBoxHvac
from models.equipment.fuel import Duty
from models.equipment.local_loop import fit_droop
from models.equipment.part_load import LoadHistory
from models.identification.cross_validation import fit_lags
from models.identification.equipment_form import fit_black_box
from models.identification.validation import fit_percent

STEPS, FAN_KW, LEAST = 1200, 0.4, 0.2
SITE = Site((Zone("room", 100, "flat"),), "output", "by hand", 1.0)


def made_kw(output, outdoor_c):
    return 8 * np.sqrt(output) * (1 + 0.02 * outdoor_c) * (output >= LEAST)


def electric_kw(heat_kw, slab_c, outdoor_c):
    supply_c = slab_c + heat_kw
    return heat_kw * (supply_c - outdoor_c + 10) / (0.45 * (supply_c + 273)) + FAN_KW * (
        heat_kw > 0
    )


def recorded(ideal=False, kept=0.0):
    """A room over a slab, in steps of 15 minutes. `kept` delays the heat that the meter sees."""
    rng = np.random.default_rng(1)
    output = (rng.uniform(0, 1.2, STEPS // 4).clip(0, 1) * (rng.random(STEPS // 4) < 0.5)).repeat(4)
    outdoor_c = rng.uniform(-8, 12, STEPS // 24).repeat(24)
    made = 8 * output if ideal else made_kw(output, outdoor_c)
    room_c, slab_c, heat_kw, hvac_kw = [20.0], 23.0, [0.0], []
    for kw, outside_c in zip(made, outdoor_c, strict=True):
        hvac_kw.append(kw / 3 if ideal else electric_kw(kw, slab_c, outside_c))
        heat_kw.append(kept * heat_kw[-1] + (1 - kept) * kw)
        emitted_kw = 0.8 * (slab_c - room_c[-1])
        slab_c += (heat_kw[-1] - emitted_kw) / 4 / 2
        room_c.append(room_c[-1] + (emitted_kw + 0.17 * (outside_c - room_c[-1])) / 4 / 3)
    by_zone = {"zone_temp_c": room_c[:-1], "zone_heat_kw": heat_kw[1:], "zone_output": output}
    by_zone["gains_kw"] = np.zeros(STEPS)
    variables = {name: (("time", "zone"), np.c_[values]) for name, values in by_zone.items()}
    variables |= {
        "end_zone_temp_c": ("zone", room_c[-1:]),
        "outdoor_c": ("time", outdoor_c),
        "sun_w_m2": (("time", "plane"), np.zeros((STEPS, len(PLANES)))),
        "gas_kw": ("time", np.zeros(STEPS)),
        "hvac_kw": ("time", hvac_kw),
    }
    return ExperimentLog.of(xr.Dataset(variables, attrs={"step_s": 900}))


def fitted(log):
    return fit_black_box(log, SITE, fit_lags(Measurements.of(log), [[]]))


@pytest.fixture(scope="module")
def heat_pump():
    fitting, checking = recorded().split(900)
    return fitted(fitting), fitting, checking


def test_an_ideal_heater_keeps_the_simplest_form():
    hvac = fitted(recorded(ideal=True))
    assert hvac.is_proportional
    assert hvac.electricity.heating == pytest.approx([1 / 3, 0], abs=1e-6)


def test_a_heat_pumps_electricity_is_predicted_far_better_than_by_a_fixed_rate(heat_pump):
    hvac, fitting, checking = heat_pump
    curved, straight = (
        100 - fit_percent(*model.predictions(checking)["electricity"])
        for model in (hvac, BlackBoxHvac.fit(fitting, 1))
    )
    assert curved < 3
    assert curved < straight / 3


@pytest.mark.parametrize(("heat_kw", "outdoor_c"), [(4.0, 5.0), (7.0, -5.0), (0.0, 0.0)])
def test_the_cop_follows_load_and_outdoor_temperature(heat_pump, heat_kw, outdoor_c):
    history = LoadHistory(0.25)
    history.lags_kw[0] = 3.0  # which holds the slab 3 / 0.8 K above the room
    terms = history.present_terms(20.0)
    found = heat_pump[0].electricity.predict_kw(np.r_[heat_kw], outdoor_c, np.zeros(1), None, terms)
    assert found == pytest.approx(electric_kw(heat_kw, 23.75, outdoor_c), rel=0.03, abs=0.02)


def test_the_least_modulation_and_the_command_for_a_heat_are_learnt(heat_pump):
    (unit,) = heat_pump[0].units(0)
    conditions = np.r_[-5, unit.usual[1:]]
    assert unit.outputs[0] == LEAST
    assert unit.made_kw(0.15, conditions) == 0
    assert unit.output(made_kw(0.6, -5), conditions) == pytest.approx(0.6, abs=0.02)


def test_heat_that_is_measured_behind_a_slow_emitter_is_told_from_heat_made():
    log = recorded(kept=0.7)
    hvac = fitted(log)
    assert hvac.kept == pytest.approx([0.7], abs=0.02)
    assert fit_percent(*hvac.predictions(log)["electricity"]) > 95


def test_the_tangent_touches_the_curve_and_has_its_slope(heat_pump):
    fuel = heat_pump[0].electricity
    fuel = fuel.model_copy(update={"heating": np.r_[0.2, 0, 0], "cooling": np.zeros(4)})
    fuel = fuel.model_copy(update={"base": np.zeros(7)})
    heat_kw = np.c_[[0.05, 6.0]]
    at, above = (
        Duty(kw, np.zeros(2), 0 * kw, np.ones((2, 1), bool)) for kw in (heat_kw, heat_kw + 1e-4)
    )
    heating, _, base_kw = fuel.rates_near(at)
    assert (heating * heat_kw)[:, 0] + base_kw == pytest.approx(fuel.for_duty(at))
    slope = (fuel.for_duty(above) - fuel.for_duty(at)) / 1e-4
    assert heating[:, 0] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("k_per_kw", [0.25, 0.0])
def test_the_droop_of_a_proportional_loop_is_learnt(k_per_kw):
    coil_kw = np.c_[np.random.default_rng(0).uniform(0, 4, 60).repeat(4)]
    setpoints_c = np.array([21 + k_per_kw * coil_kw, np.full_like(coil_kw, 26)])
    droop = fit_droop(setpoints_c, np.full((241, 1), 21.0), coil_kw)
    assert droop == (pytest.approx(np.c_[[0.25, 0]]) if k_per_kw else None)
