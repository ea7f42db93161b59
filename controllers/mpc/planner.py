"""The planning problem, assembled from blocks and solved in two steps (Bianchini Algorithm 1)."""

from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from buildings.arrays import Floats
from controllers.base import Briefing
from controllers.blocks.device import Horizon, Plan, Situation
from controllers.blocks.requests import best_choice
from controllers.blocks.spans import spans_of
from controllers.mpc.branch import Branch
from controllers.optimization.program import Program, Solution, Solver

SLACK_TOLERANCE = 1e-3  # kelvin, kW or kWh
SLACK_PRICE = 100.0  # for a unit of step one's objective, in typical prices of a kWh


class Planner:
    """Builds the program once, and solves it for each plan.

    Over all devices and scenarios, violation is the weighted sum of the slacks, and cost the sum of
    the blocks' costs:

        step one:    minimise violation
        step two:    minimise cost/typical_price + SLACK_PRICE·violation,
                     with each slack ≤ its value in step one + SLACK_TOLERANCE

    Step one is skipped while step two alone needs no slack. Scenarios are equally likely. They
    share their first move and the choice of requests.

    Args:
        briefing: What the controller was told before the run.
        horizon: The number of steps in a plan, and their length.
        equip: Adds the devices to each scenario's branch.
        solver: Solves the problems that have no integer variables.
        scenarios: The number of scenarios.
        request_margin: The share of a request's cap that is kept for model error.
        detail_hours: The lead after which a large problem merges steps. None never does.
    """

    def __init__(
        self,
        briefing: Briefing,
        horizon: Horizon,
        equip: Callable[[Branch], None],
        solver: Solver,
        scenarios: int = 1,
        request_margin: float = 0.05,
        detail_hours: float | None = None,
    ) -> None:
        self._tariff, self._step_h = briefing.case.tariff, horizon.step_h
        self._detail_hours = detail_hours
        model = pyo.ConcreteModel()
        model.scenario = pyo.Block(range(scenarios))
        self.branches = [Branch(block, briefing, horizon) for block in model.scenario.values()]
        for branch in self.branches:
            equip(branch)
            branch.close(request_margin)
        if scenarios > 1:
            moves = [[v for d in branch.devices for v in d.first_move] for branch in self.branches]
            model.first_move, model.shared = pyo.Var(range(len(moves[0]))), pyo.ConstraintList()
            for move in moves:
                for index, variable in enumerate(move):
                    model.shared.add(variable == model.first_move[index])
        self.program = Program(model, solver)
        self._devices = [device for branch in self.branches for device in branch.devices]
        self._slacks = [slack for device in self._devices for slack in device.slacks]
        self._violation = np.zeros_like(self.program.cost)
        for variable, weight in self._slacks:
            self._violation[self.program.columns(variable)] = weight
        self._was_feasible = True

    def plan(self, situations: Sequence[Situation], deadline: float = np.inf) -> Plan:
        """Return the best plan for `situations`, which holds one for each scenario.

        Raises SolverFailure if none is found by `deadline`, on `time.perf_counter`.
        """
        program = self.program
        program.reset()
        for branch, situation in zip(self.branches, situations, strict=True):
            for device in branch.devices:
                device.update(program, situation)
        # Starts and requests are commitments, which need each step as it will be.
        requests = self.branches[0].requests
        commits = self.branches[0].appliances or (requests and requests.in_view)
        if self._detail_hours is not None and not commits:
            program.merge_steps(spans_of(situations[0], self._step_h, self._detail_hours))
        # The solvers' tolerances are absolute, so the objective is put in kWh at a typical price.
        price = situations[0].typical_price
        program.cost = program.cost / price + SLACK_PRICE * self._violation

        # An optimum that uses no slack proves the bounds feasible, and step one is not needed.
        solution = program.solve(deadline) if self._was_feasible else None
        if solution is None or self._violates(solution):
            min_violation = program.solve(deadline, cost=self._violation)
            self._was_feasible = not self._violates(min_violation)
            self._reset_bounds(min_violation)
            solution = program.solve(deadline)
        if requests and requests.in_view:
            self._reset_bounds(solution)  # no reward is bought with comfort
            rewards = requests.rewards * len(self.branches) / price
            solution = best_choice(rewards, solution, lambda met: self._with(met, deadline))
            self._accept(solution[requests.block.met])
        while any([device.repair(program, solution) for device in self._devices]):  # noqa: C419
            solution = program.solve(deadline)
        for branch, situation in zip(self.branches, situations, strict=True):
            for device in branch.devices:
                device.remember(solution, situation)
        return self._as_plan(situations[0], solution)

    def _violates(self, solution: Solution) -> bool:
        return bool(solution.values[self._violation > 0].max(initial=0) > SLACK_TOLERANCE)

    def _reset_bounds(self, solution: Solution) -> None:
        for variable, _ in self._slacks:
            self.program.cap(variable, solution[variable] + SLACK_TOLERANCE)

    def _accept(self, met: Floats) -> None:
        for branch in self.branches:
            assert branch.requests
            self.program.fix(branch.requests.block.met, met)

    def _with(self, met: Floats, deadline: float) -> Solution:
        self._accept(met)
        return self.program.solve(deadline)

    def _as_plan(self, situation: Situation, solution: Solution) -> Plan:
        branch, reference, stamps = self.branches[0], situation.reference, situation.forecast.time
        heat_kw, temp_c = reference.heat_kw, reference.temp_c
        if branch.zones:
            heat_kw, temp_c = branch.zones.by_zone(solution, reference)
        if branch.zones and self._tariff.grid_limit_kw is None:
            # If a group's fan coils fall short, those of its zones that can still hold comfort do.
            short = heat_kw[0] * reference.heat_kw[0] < reference.heat_kw[0] ** 2
            short &= branch.zones.model.reaction[0] == 1  # else the reference is not their need
            heat_kw[0, short] = reference.heat_kw[0, short]
        meter = branch.meter.block
        grid_kw = solution[meter.import_kw] - solution[meter.export_kw]
        idle = abs(grid_kw) < SLACK_TOLERANCE
        grid_kw[idle] = 0
        held = idle.copy()
        if self._tariff.demand_charge_per_kw:
            held |= grid_kw > solution[meter.peak_kw] - SLACK_TOLERANCE
        for request in branch.requests.accepted(solution) if branch.requests else ():
            held |= (stamps >= request.start) & (stamps < request.end)
        return Plan(branch, situation, solution, heat_kw, temp_c, grid_kw, held)
