"""What every block is given, and what it offers to the planner."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from buildings.arrays import Flags, Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast, Request
from controllers.optimization.program import Program, Solution
from models.thermal.reference import Reference

IDLE_KW = 1e-3  # less than this is the interior-point solver's zero


@dataclass(frozen=True)
class Horizon:
    steps: int
    step_h: float


@dataclass(frozen=True)
class Situation:
    """All that one plan starts from."""

    observation: Observation
    forecast: Forecast
    reference: Reference  #: of the zones; empty where there are none
    steps_left: int  #: until the end of the run
    drawn_kwh: dict[Request, float] = field(default_factory=dict)  #: in windows that have begun
    peak_kw: float = 0.0  #: of the billing period so far

    @property
    def typical_price(self) -> float:
        """The size of the prices ahead, to scale penalties by. Always positive."""
        return self.forecast.typical_price

    @property
    def stored_value(self) -> float:
        """What a kWh of electricity is worth after the horizon: a little less than the cheapest
        paid-for kWh ahead, which could replace it. At the mean price, storage would be hoarded."""
        price = self.forecast.price
        return 0.98 * float(price[price > 0].min()) if (price > 0).any() else 0.0


class Device:
    """A part of the planning problem. It builds its block once, and updates it for each plan."""

    #: An upper bound on its electric load.
    most_kw: float = 0.0

    def __init__(self, block: pyo.Block, horizon: Horizon) -> None:
        self.block, self.horizon = block, horizon
        block.steps = pyo.RangeSet(0, horizon.steps - 1)
        #: Variables that measure a violation, with their weights in step one.
        self.slacks: list[tuple[pyo.Var, Floats | float]] = []
        #: What is decided now, and so must agree between scenarios.
        self.first_move: list[Any] = []

    def load_kw(self, step: int) -> Any:
        """An expression for its electric load; generation is negative."""
        return 0.0

    def may_supply(self) -> bool:
        """False if the declared bounds of its variables show that its load is never negative."""
        min_kw = (compute_bounds_on_expr(self.load_kw(step))[0] for step in self.block.steps)
        return any(kw is None or kw < 0 for kw in min_kw)

    def update(self, program: Program, situation: Situation) -> None:
        """Set the block's data, bounds and prices. Prices are money for one unit."""

    def repair(self, program: Program, solution: Solution) -> bool:
        """Rule out what the linear form allows but the device cannot do. True if it did."""
        return False

    def commands(self, plan: "Plan", step: int, now: Observation) -> dict[str, Any]:
        """The fields of the `Action` that carry out its part of the plan's `step`."""
        return {}

    def remember(self, solution: Solution, situation: Situation) -> None:
        """Keep what the next plan needs of this one."""


class DeviceGroup(Protocol):
    """The devices of one scenario, as a `Branch` holds them."""

    devices: list[Device]


@dataclass(frozen=True)
class Plan:
    """The solution for the first scenario, and the actions that carry it out."""

    branch: DeviceGroup
    situation: Situation
    solution: Solution
    heat_kw: Floats  #: (steps, zones)
    temp_c: Floats
    grid_kw: Floats
    held: Flags  #: steps in which the meter's reading matters more than the battery's power

    def action(self, step: int, observation: Observation) -> Action:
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
