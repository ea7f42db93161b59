import numpy as np
import pytest
from scipy import integrate

from buildings.contracts import Action
from buildings.errors import InputError
from buildings.schema.house_table import House
from buildings.schema.loading import load_case
from controllers.mpc.estimator import Estimator
from cosim.evaluation.by_plant import compute_kpis
from models.plants.factory import make_plant
from models.thermal.three_state import zone_model


class Steady:
    def __init__(self, output):
        self.output = output

    def act(self, observation, forecast):
        return Action(zone_output=self.output)


def paper_slopes(_, temps, heat_w, outdoor_c, sun_w_m2):
    """Eq. 1–4 with Table A.6, in SI units."""
    air, inner, outer = temps
    sol_air = outdoor_c + sun_w_m2 * 0.5 / 25
    return [
        ((inner - air) / 6.21e-4 + (outdoor_c - air) / 0.0202 + 3 * sun_w_m2 + 0.8 * heat_w)
        / 1.615e7,
        ((air - inner) / 6.21e-4 + (outer - inner) / 0.0019 + 0.2 * heat_w) / 3.752e7,
        ((inner - outer) / 0.0019 + (sol_air - outer) / 0.0123) / 3.752e7,
    ]


def test_a_long_step_is_the_papers_equations_integrated_finely():
    start = [21.0, 19.0, 15.0]
    fine = integrate.solve_ivp(paper_slopes, (0, 6 * 3600), start, args=(4000, -3, 200), rtol=1e-10)
    a, b = House().discrete(6.0)
    assert a @ start + b @ [4.0, -3.0, 0.2] == pytest.approx(fine.y[:, -1], abs=1e-5)


def test_walls_at_rest_divide_the_temperature_difference_by_their_resistances():
    through = 0.621 + 1.9 + 12.3
    expected = [20, 20 - 20 * 0.621 / through, 20 * 12.3 / through]
    assert House(convective_share=1).at_rest() @ [20, 0, 0] == pytest.approx(expected)


def test_the_leaky_house_loses_heat_twice_as_fast():
    tight, leaky = (load_case(name).house.heat_flows()[0] for name in ("home", "home-leaky"))
    assert leaky == pytest.approx(2 * tight)


def test_a_weekday_has_the_45_wh_m2_of_gains_that_the_paper_gives(home_boundary):
    assert home_boundary().schedules.gains_kw[:96].sum() / 4 == pytest.approx(4.5)


def test_pv_is_equation_10(home_boundary, closed_loop):
    boundary = home_boundary()
    record = closed_loop(boundary, Steady(0.0))
    sun, outdoor_c = record["sun_w_m2"].sel(plane="pv"), record["outdoor_c"]
    paper_w = 6 * 1.2 * 0.18 * 0.9 * sun * (1 - 0.005 * (outdoor_c + 30 / 800 * sun - 25))
    assert paper_w.max() > 300
    np.testing.assert_allclose(1000 * record["pv_available_kw"], paper_w, atol=1e-6)


def test_the_heat_pump_gives_less_for_its_power_in_the_cold():
    assert House().cop(np.array([-40, -15, 2, 15, 30])) == pytest.approx(
        [2.1, 2.1, 3.5, 5.3, 5.3], abs=0.03
    )


def test_the_kalman_filter_finds_walls_that_it_started_wrong_about(home_boundary):
    boundary = home_boundary(days=3, plant__steps_per_hour=4)
    plant, estimator = make_plant(boundary), Estimator(zone_model(boundary.case.house, 0.25), 24)
    observation = plant.reset()
    plant.temps_c = plant.temps_c + np.array([0, -2, -2])
    errors_k = []
    for step in range(96):
        estimator.update(observation, boundary.window(step, 96))
        errors_k.append(estimator.state - plant.temps_c)
        observation = plant.step(Action(zone_output=np.array([step % 8 / 20])))
    assert abs(errors_k[0][1:]).min() > 1.9
    unfiltered_k = np.linalg.matrix_power(boundary.case.house.discrete(0.25)[0], 95) @ errors_k[0]
    assert (abs(errors_k[-1][1:]) < abs(unfiltered_k[1:]) / 10).all()


def test_net_cost_charges_for_the_heat_that_the_structure_lost(home_boundary, closed_loop):
    boundary = home_boundary(plant__steps_per_hour=4, battery=None, car=None, water_heater=None)
    plant = make_plant(boundary)
    plant.reset()
    start_c = plant.temps_c
    for _ in range(96):
        plant.step(Action())
    lost_kwh = (start_c - plant.temps_c) @ [1.615e7, 3.752e7, 3.752e7] / 3.6e6
    scores = compute_kpis(closed_loop(boundary, Steady(0.0)), boundary)
    assert scores["structure_heat_used_kwh"] == pytest.approx(lost_kwh, rel=1e-4)
    assert lost_kwh > 30
    assert 0.07 < (scores["net_cost"] - scores["cost"]) / lost_kwh < 0.12  # about 0.33 over the COP


def test_heat_stored_in_july_earns_nothing(home_boundary, closed_loop):
    boundary = home_boundary(start="2018-07-10", battery=None, car=None, water_heater=None)
    scores = compute_kpis(closed_loop(boundary, Steady(0.3)), boundary)
    assert scores["structure_heat_used_kwh"] < -50
    assert scores["net_cost"] == pytest.approx(scores["cost"])


def test_the_fmu_is_the_same_house(home_boundary, closed_loop):
    class Switching:
        def act(self, observation, forecast):
            return Action(zone_output=float(observation.time.hour % 3 == 0), grid_target_kw=0)

    ours, fmu = (closed_loop(home_boundary(name), Switching()) for name in ("home", "home-fmu"))
    assert np.ptp(ours["zone_temp_c"].to_numpy()) > 2
    for name in ("zone_temp_c", "zone_heat_kw", "grid_kw", "water_temp_c", "battery_soc"):
        np.testing.assert_allclose(fmu[name], ours[name], atol=1e-4)


def test_the_fmu_passes_fmpys_checks(tmp_path):
    from fmpy.validation import validate_fmu

    from fmu.house.kind import build_fmu

    (tmp_path / "house.fmu").write_bytes(build_fmu())
    assert validate_fmu(str(tmp_path / "house.fmu")) == []


@pytest.mark.parametrize(
    ("case", "changes", "cause"),
    [
        ("home", {"plant.kind": "energyplus"}, 'needs plant.kind = "model"'),
        ("home", {"heat_pump.cop": 3}, "are the tower's"),
        ("home", {"house.cop_points": [[3.5, -7], [4, 2]]}, r"\[°C, COP\] pairs"),
        ("home", {"car.trip_kwh": 45}, "more than it holds"),
        ("home", {"car.departure": "7"}, "two times such as"),
        ("home", {"water_heater.inlet_c": 55}, "between inlet_c"),
        ("tower", {"car.power_kw": 11}, "takes car; remove it"),
    ],
)
def test_a_home_that_cannot_work_is_refused_with_the_cause(case, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_case(case, changes)
