import numpy as np
import pandas as pd
import pytest

from buildings.contracts import Action, Observation, Plant
from buildings.tariff.usage import window_means
from cosim.evaluation.by_plant import compute_kpis
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.plants.factory import make_boundary


class Constant:
    def act(self, observation, forecast):
        return Action(0.12, supply_setpoint_c=38, grid_target_kw=0.2)


class ByHand(Plant):
    """Readings simple enough to score on paper: 6 kW in until noon, then 2 kW out; one zone 1 K
    too warm; battery and tank that run down."""

    def __init__(self, boundary):
        self.times = iter(boundary.timeline.edges(step_s=300))

    def reset(self):
        return self.step(None)

    def step(self, action):
        time = next(self.times)
        share = (time - pd.Timestamp("2018-01-24", tz=time.tz)) / pd.Timedelta(days=1)
        morning = share <= 0.5
        return Observation(
            time,
            np.array([25.0, *[22] * 11]),
            tank_temp_c=50 - 9 * share,
            battery_soc=0.6 - 0.4 * share,
            heat_pump_heat_kw=28.0 * morning,
            hvac_kw=7.0 * morning,
            battery_discharge_kw=1.0 if morning else 2.0,
            gas_kw=0.5,
        )


def test_every_charge_against_a_hand_calculation(small_case, tmp_path):
    rows = "".join(f"2018-01-24 {hour:02}:00,300\n" for hour in range(24))
    (tmp_path / "carbon.csv").write_text("time,carbon g/kWh\n" + rows)
    tariff = {
        "periods": [
            {"hours": "00:00-24:00", "price": 0.1},
            {"hours": "00:00-06:00", "price": 0.02},
        ],
        "adder_per_kwh": 0.1,
        "export_price": 0.05,
        "demand_charge_per_kw": 2,
        "grid_limit_kw": 5,
    }
    requests = [
        {"day": 1, "hours": "11:00-13:00", "cap_kwh": 6, "reward": 3},
        {"day": 1, "hours": "09:00-10:00", "cap_kwh": 5.9, "reward": 7},
    ]
    case = small_case(
        settling_days=0,
        tariff=tariff,
        demand_response=requests,
        carbon=str(tmp_path / "carbon.csv"),
        battery__wear_cost_per_kwh=0.01,
        battery__min_soc=0.4,
    )
    boundary = make_boundary(case)
    recorder = Recorder(boundary)
    run_loop(
        boundary, ByHand(boundary), Constant(), lambda step: boundary.window(step, 2), recorder
    )
    scores = compute_kpis(recorder.dataset(), boundary)

    cost = 6 * 6 * 0.12 + 6 * 6 * 0.2 - 2 * 12 * 0.05 + 12 * 0.04
    stored = (0.4 * 3.5 + 9 * 4.18 / 3.6 / 4) * 0.18
    expected = {
        "cost": cost,
        "dr_reward": 3,
        "net_cost": cost + 2 * 6 + 36 * 0.01 + stored - 3,
        "energy_kwh": 72,
        "export_kwh": 24,
        "peak_kw": 6,
        "over_grid_limit_kwh": 12,
        "emissions_kg": 72 * 0.3 + 12 * 0.2,
        "discomfort_kh": 24 / 12,
        "worst_zone_violation_k": 1,
        "soc_violation_min": 0.2 / 2 * 720,
        "tdis_tot": 24 / 12,
        "ener_tot": (72 + 12) / 375,
        "cost_tot": cost / 375,
        "emis_tot": (72 * 0.3 + 12 * 0.2) / 375,
        "pele_tot": 6 / 375,
        "time_rat": float(recorder.dataset()["plan_s"].sum()) / 86400,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_a_peak_window_need_not_be_whole_steps():
    np.testing.assert_allclose(window_means(np.array([3.0, 6.0, 0.0]), 600, 900), [4, 2])


def test_scores_do_not_depend_on_the_control_step(small_case, closed_loop):
    boundaries = [make_boundary(small_case(step_minutes=minutes)) for minutes in (10, 60)]
    short, long = (
        compute_kpis(closed_loop(boundary, Constant()), boundary) for boundary in boundaries
    )
    assert short["discomfort_kh"] > 0.1
    for name in ("net_cost", "energy_kwh", "peak_kw", "discomfort_kh", "worst_zone_violation_k"):
        assert long[name] == pytest.approx(short[name], rel=1e-5)
