"""From `init` to a saving, on the test FMU's heat pump, its slab and its own PI loop."""

import numpy as np
import pytest

from controllers.base import Briefing
from controllers.baselines import Thermostat
from controllers.mpc.deterministic import Mpc
from cosim.evaluation.by_plant import compute_kpis
from cosim.evaluation.structure_heat import estimate_structure_heat, short_run_warnings
from cosim.identification.experiment import obtain_model
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary, make_forecaster, make_plant

QUICK = {
    "step_minutes": 30,
    "plant__steps_per_hour": 2,
    "settling_days": 1,
    "identification__fit_days": 8,
    "identification__validation_days": 2,
}
BY_SETPOINT = [
    {
        "name": "nZ",
        "temperature": "reaTZon_y",
        "heating_setpoint": "oveTSet_u",
        "heat": "reaQHea_y",
    }
]


@pytest.fixture
def boundary_of(heat_pump_case):
    return lambda **changes: make_boundary(heat_pump_case(**QUICK | changes))


def run(boundary, kind, model, **options):
    """The controller, its record, and its KPIs with the structure's heat."""
    briefing = Briefing(boundary.case, boundary.site, boundary.timeline, model)
    controller, recorder = kind(briefing, kind.Options(**options)), Recorder(boundary)
    run_loop(boundary, make_plant(boundary), controller, make_forecaster(boundary), recorder)
    record = recorder.dataset()
    kpis = estimate_structure_heat(record, boundary, model, compute_kpis(record, boundary))
    return controller, record, kpis | {"controller": kind.__name__}


def whole_cost(kpis):
    return kpis["net_cost"] + kpis["structure_heat_cost"]


def test_init_takes_the_compressor_and_names_the_setpoint(make_fmu, case_of, tmp_path):
    (zone,) = make_boundary(case_of(make_fmu("heatpump"))).case.fmu.zones
    assert (zone.heating, zone.heating_setpoint) == ("oveHeaPumY_u", None)
    assert "map oveTSet_u as the set-point" in (tmp_path / "case.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("changes", [{}, {"fmu__zones": BY_SETPOINT}], ids=["direct", "set-point"])
def test_mpc_beats_the_built_in_loop_at_no_more_discomfort(boundary_of, changes):
    boundary = boundary_of(**changes)
    model = obtain_model(boundary)
    assert model.validation.scores["electricity_fit"] > 90
    assert model.hvac.through_loop == bool(changes)
    (_, _, own), (_, _, mpc) = (run(boundary, kind, model) for kind in (Thermostat, Mpc))
    assert mpc["fallback_steps"] == 0
    assert mpc["discomfort_kh"] <= min(own["discomfort_kh"], 0.2)
    assert whole_cost(mpc) < 0.82 * whole_cost(own)


def test_the_unit_is_cycled_at_a_high_load_unless_that_breaks_a_grid_limit(boundary_of):
    model = obtain_model(boundary_of())
    free, limited = (
        run(boundary_of(settling_days=0, tariff__grid_limit_kw=kw), Mpc, model)[1]["hvac_kw"]
        for kw in (None, 1.3)
    )
    assert free.max() > 1.5
    assert limited.max() < 1.3 * 1.15


def test_a_short_horizon_costs_about_what_a_long_one_does(boundary_of):
    model = obtain_model(boundary_of())
    short, long = (run(boundary_of(horizon_hours=h, days=2), Mpc, model)[2] for h in (12, 24))
    assert whole_cost(short) == pytest.approx(whole_cost(long), rel=0.03)


def test_a_poor_model_leaves_the_zones_to_the_built_in_loop_and_says_so(boundary_of):
    boundary = boundary_of(settling_days=0)
    model = obtain_model(boundary)
    scores = model.validation.scores | {"electricity_fit": 30.0}
    poor = model.validation.model_copy(update={"scores": scores})
    mpc, record, _ = run(boundary, Mpc, model.model_copy(update={"validation": poor}))
    assert np.array_equal(record["hvac_kw"], run(boundary, Thermostat, model)[1]["hvac_kw"])
    assert "built-in control, as the model of the electricity use (FIT 30 %)" in mpc.conclusions[0]


def test_a_saving_that_the_structure_paid_for_is_called_so(boundary_of):
    class Off(Thermostat):
        def act(self, observation, forecast):
            resting = observation.time >= self.briefing.timeline.end - np.timedelta64(6, "h")
            action = super().act(observation, forecast)
            return type(action)(np.zeros(1)) if resting else action

    boundary = boundary_of()
    model = obtain_model(boundary)
    (_, steady, own), (_, rested, off) = (run(boundary, kind, model) for kind in (Thermostat, Off))
    # Six hours are too few for the walls to lose much less, so the heat not made is missing.
    unmade_kwh = float((steady["zone_heat_kw"] - rested["zone_heat_kw"]).sum()) / 2
    drawn_kwh = off["structure_heat_used_kwh"] - own["structure_heat_used_kwh"]
    assert drawn_kwh == pytest.approx(unmade_kwh, rel=0.15)
    assert "too short" in next(short_run_warnings(off, own, "EUR"))
    assert not list(short_run_warnings(own | {"net_cost": 0.0}, own, "EUR"))
