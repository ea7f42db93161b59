"""What every block is given, and what it offers to the planner."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from buildings.arrays import Flags, Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast, Request
from buildings.tariff.running import PeakTerm
from controllers.optimization.program import Program, Solution
from models.thermal.reference import Reference

IDLE_KW = 1e-3  # less than this is the interior-point solver's zero


@dataclass(frozen=True)
class Horizon:
    """The span that a plan covers.

    Attributes:
        steps: The number of control steps.
        step_h: The length of one step in hours, which the blocks' equations call Δt.
    """

    steps: int
    step_h: float


@dataclass(frozen=True)
class Situation:
    """All that one plan starts from, in one scenario.

    Attributes:
        observation: The latest measurements.
        forecast: The weather, prices and comfort bounds to plan on, with a row for each step.
        reference: The zones' reference trajectory. It is empty where there are no zones.
        steps_left: The control steps until the end of the run.
        drawn_kwh: The energy imported so far in each request's window that has begun.
        peak_kw: The highest import of the billing period so far.
        peak_terms: The terms of the monthly demand charges. With None, they start from no peak.
    """

    observation: Observation
    forecast: Forecast
    reference: Reference
    steps_left: int
    drawn_kwh: dict[Request, float] = field(default_factory=dict)
    peak_kw: float = 0.0
    peak_terms: tuple[PeakTerm, ...] | None = field(default=None, kw_only=True)

    @property
    def typical_price(self) -> float:
        """The size of the prices ahead, per kWh, to scale penalties by. It is always positive."""
        return self.forecast.typical_price

    @property
    def stored_value(self) -> float:
        """What a kWh of electricity is worth after the horizon: a little less than the cheapest
        paid-for kWh ahead, which could replace it. At the mean price, storage would be hoarded."""
        price = self.forecast.price
        return 0.98 * float(price[price > 0].min()) if (price > 0).any() else 0.0


class Device:
    """A part of the planning problem. It builds its block once, and updates it for each plan.

    A subclass declares its variables and linear constraints in `__init__`, and an MPC adds it with
    `Branch.add` in `equip`.

    Args:
        block: The empty Pyomo block to build on. It gets the index set `block.steps`.
        horizon: The number of steps in a plan, and their length.
    """

    #: An upper bound on its electric load, in kW.
    most_kw: float = 0.0

    def __init__(self, block: pyo.Block, horizon: Horizon) -> None:
        self.block, self.horizon = block, horizon
        block.steps = pyo.RangeSet(0, horizon.steps - 1)
        #: Variables that measure a violation, with their weights in the `Planner`'s step one.
        self.slacks: list[tuple[pyo.Var, Floats | float]] = []
        #: What is decided now, and so must agree between scenarios.
        self.first_move: list[Any] = []

    def load_kw(self, step: int) -> Any:
        """Return a linear expression for the electric load in the horizon's `step`, in kW.

        Steps count from 0, and generation is negative.
        """
        return 0.0

    def may_supply(self) -> bool:
        """Return False if its variables' declared bounds show that its load is never negative."""
        min_kw = (compute_bounds_on_expr(self.load_kw(step))[0] for step in self.block.steps)
        return any(kw is None or kw < 0 for kw in min_kw)

    def update(self, program: Program, situation: Situation) -> None:
        """Set the block's data, bounds and prices before each plan.

        Args:
            program: The compiled problem, reset to what the blocks declare. A price is money for
                one unit of its variable, so that of a power includes `horizon.step_h`.
            situation: The measurements and the forecast that this plan starts from.
        """

    def repair(self, program: Program, solution: Solution) -> bool:
        """Rule out what the linear form allows but the device cannot do.

        Returns True if `solution` made it change `program`, which is then solved again.
        """
        return False

    def commands(self, plan: "Plan", step: int, now: Observation) -> dict[str, Any]:
        """Return the fields of the `Action`, by name, that carry out its part of a plan.

        Args:
            plan: The plan. `plan.solution[variable]` gives a variable's values.
            step: The step to carry out. It is 0, unless the solver failed and an older plan is
                used.
            now: The latest measurements.
        """
        return {}

    def remember(self, solution: Solution, situation: Situation) -> None:
        """Keep what the next plan needs of this one."""


class DeviceGroup(Protocol):
    """The devices of one scenario, as a `Branch` holds them."""

    devices: list[Device]


@dataclass(frozen=True)
class Plan:
    """The solution for the first scenario, and the actions that carry it out.

    Attributes:
        branch: The scenario's devices.
        situation: What the plan started from.
        solution: The optimum. `solution[variable]` gives a Pyomo variable's values as an array.
        heat_kw: The heat into each zone, as (steps, zones). Cooling is negative.
        temp_c: Each zone's temperature at the end of each step, as (steps, zones).
        grid_kw: The power at the meter in each step. Export is negative.
        held: The steps in which the meter's reading matters more than the battery's power.
    """

    branch: DeviceGroup
    situation: Situation
    solution: Solution
    heat_kw: Floats
    temp_c: Floats
    grid_kw: Floats
    held: Flags

    def action(self, step: int, observation: Observation) -> Action:
        """Return all devices' commands for the plan's `step`, given the latest `observation`."""
        commands: dict[str, Any] = {}
        for device in self.branch.devices:
            own = device.commands(self, step, observation)
            if earlier_kw := commands.get("own_devices_kw"):  # several such devices add up
                own["own_devices_kw"] = earlier_kw + own.get("own_devices_kw", 0.0)
            for name in own.keys() & commands.keys():
                if isinstance(own[name], Mapping):  # commands by name, of which each gives its own
                    own[name] = {**commands[name], **own[name]}
            commands |= own
        return Action(**commands)
