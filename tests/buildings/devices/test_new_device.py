"""A store that the product does not know: its module, its block, and its key in the case."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import cosim
from buildings.devices.declaration import (
    Command,
    DeviceSimulation,
    DeviceSpec,
    Feature,
    Signal,
    fall,
)
from buildings.tables import Table, key
from controllers.blocks.lookup import plans
from cosim.gym import BuildingEnv


class Flywheel(Table, DeviceSpec):
    signals: ClassVar = (
        Signal("flywheel_kwh", "state", "kWh", "Energy in the flywheel"),
        Signal("flywheel_kw", "load", "kW", "flywheel"),
    )
    capacity_kwh: float = key(3.0, "Stored energy when full.")
    power_kw: float = key(1.0, "Largest power either way.")
    initial_kwh: float = key(1.0, "Stored energy at the start.")

    def commands(self):
        return [Command("flywheel_kw", -self.power_kw, self.power_kw)]

    def features(self, step_minutes):
        return [Feature("flywheel", lambda now: now.device_states["flywheel_kwh"])]

    def simulate(self, steps):
        return Spinning(self, steps.plant_step_h)

    def stored_kwh_used(self, scored, devices):
        return fall(scored, "flywheel_kwh")


class Spinning(DeviceSimulation):
    def __init__(self, spec, hours):
        self.spec, self.hours, self.kwh = spec, hours, spec.initial_kwh

    def states(self):
        return {"flywheel_kwh": self.kwh}

    def step(self, action, count, room_c):
        wanted_kw, before = (action.device_commands or {}).get("flywheel_kw", 0.0), self.kwh
        self.kwh = float(np.clip(before + wanted_kw * self.hours, 0, self.spec.capacity_kwh))
        return {"flywheel_kw": (self.kwh - before) / self.hours}


@plans(Flywheel)
class FlywheelBlock(cosim.Device):
    def __init__(self, block, horizon, spec):
        super().__init__(block, horizon)
        self.most_kw = spec.power_kw
        block.power_kw = pyo.Var(block.steps, bounds=(-spec.power_kw, spec.power_kw))
        block.kwh, block.start_kwh = pyo.Var(block.steps, bounds=(0, spec.capacity_kwh)), pyo.Var()

        @block.Constraint(block.steps)
        def balance(_, t):
            before_kwh = block.kwh[t - 1] if t else block.start_kwh
            return block.kwh[t] == before_kwh + block.power_kw[t] * horizon.step_h

    def load_kw(self, step):
        return self.block.power_kw[step]

    def update(self, program, situation):
        program.fix(self.block.start_kwh, situation.observation.device_states["flywheel_kwh"])

    def commands(self, plan, step, now):
        return {"device_commands": {"flywheel_kw": plan.solution[self.block.power_kw][step]}}


class CaseWithFlywheel(cosim.Case):
    flywheel: Flywheel | None = key(None, "The flywheel.")


class Drain:
    def act(self, observation, forecast):
        return cosim.Action(device_commands={"flywheel_kw": -0.25})


@pytest.fixture
def case(home_boundary):
    """Electricity costs 0.1 until 06:00 and 0.3 after it, and is sold for the same."""
    periods = [{"hours": "00:00-24:00", "price": 0.3}, {"hours": "00:00-06:00", "price": 0.1}]
    home = home_boundary(
        step_minutes=60,
        plant__steps_per_hour=2,
        tariff=None,
        tariff__periods=periods,
        tariff__export_price="spot",
        **dict.fromkeys(("battery", "pv", "water_heater", "car", "appliances")),
    )
    return CaseWithFlywheel(**dict(home.case), flywheel=Flywheel())


def test_it_is_recorded_and_its_stored_energy_is_not_free(case):
    run = cosim.run(case, Drain)
    assert run.record["flywheel_kwh"][:6].to_numpy() == pytest.approx([1, 0.75, 0.5, 0.25, 0, 0])
    assert run.record["flywheel_kwh"].attrs["units"] == "kWh"
    assert run.scores["cost"] == pytest.approx(-1 * 0.1)
    without = cosim.run(case.model_copy(update={"flywheel": Flywheel(initial_kwh=0)}), Drain)
    mean_price = (6 * 0.1 + 18 * 0.3) / 24
    charged = run.scores["stored_energy_cost"] - without.scores["stored_energy_cost"]
    assert charged == pytest.approx(1 * mean_price)


def test_the_mpc_fills_it_in_the_cheap_hours_and_the_results_show_it(case, tmp_path):
    results = cosim.bench(case, "mpc", out=tmp_path)
    series = pd.read_csv(tmp_path / "mpc" / "timeseries.csv")
    assert series["flywheel_kwh"][6] == pytest.approx(3, abs=0.01)
    assert float(results.record("mpc")["end_flywheel_kwh"]) == pytest.approx(0, abs=0.01)
    assert series["grid_kw"].to_numpy() == pytest.approx(
        series["hvac_kw"] + series["flywheel_kw"], abs=1e-6
    )
    assert "Energy in the flywheel" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_agent_sees_and_commands_it(case):
    with BuildingEnv(case) as env:
        assert env.action_names == ["zone_output[house]", "flywheel_kw"]
        env.reset()
        features = env.step(np.array([-1, 0.5]))[0]
        assert features[env.observation_names.index("flywheel")] == pytest.approx(1.5)


def test_a_command_that_no_device_takes_is_an_error(case):
    with cosim.Simulation(case) as simulation:
        simulation.reset()
        with pytest.raises(cosim.RunError, match="Did you mean 'flywheel_kw'"):
            simulation.step(cosim.Action(device_commands={"flyweel_kw": 1}))
