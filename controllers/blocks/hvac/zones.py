"""The zones and their comfort bounds."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from buildings.arrays import Floats
from controllers.blocks.device import Device, Horizon, Situation
from controllers.blocks.hvac.grouping import Groups
from controllers.optimization.program import Program, Solution
from models.thermal.reference import Reference
from models.zone_model import ZoneModel


class Zones(Device):
    """The zones (Bianchini eq. 1 and 3), by group, as departures from the reference trajectory.

    `rise_k(k)` is the state at the end of step k less the reference's, and air(k) is its first
    entries, the groups' air temperatures:

        rise_k(k) = A·rise_k(k-1) + B·(heat_kw(k) - reference_kw(k)) + K·air(k),    rise_k(-1) = 0
        min_rise_k(k) - slack_k(k) ≤ air(k) ≤ max_rise_k(k) + slack_k(k),    slack_k ≥ 0

    The block has no cost. Its violation is `slack_k`, weighted by each group's number of zones.

    The model is linear, so with one group a zone this is the paper's problem. With fewer, the
    reference still carries each zone's own needs exactly, and only the departure is approximate. A
    group may fall no further than its tightest zone allows.

    `sign` is +1 if the plant only heats, -1 if it only cools, and 0 if it does both.
    """

    def __init__(
        self, block: pyo.Block, horizon: Horizon, model: ZoneModel, groups: Groups, sign: float
    ) -> None:
        super().__init__(block, horizon)
        self.groups, self._sign, self.model = groups, sign, model
        self._slow = groups.count == model.zones and bool((model.reaction[0] > 1).any())
        a, b, k = groups.project(model)
        self.rise_k_per_kw = b.diagonal()
        #: A and B of the groups' model without the term in K.
        self.plain_form = a + k @ a[: groups.count], b + k @ b[: groups.count]
        a_rows, b_rows, k_rows = map(_rows, (a, b, k))
        block.groups, block.states = (
            pyo.RangeSet(0, groups.count - 1),
            pyo.RangeSet(0, a.shape[0] - 1),
        )
        block.rise_k = pyo.Var(block.steps, block.states)  # at the step's end; air comes first
        block.heat_kw = pyo.Var(block.steps, block.groups)
        block.slack_k = pyo.Var(block.steps, block.groups, within=pyo.NonNegativeReals)
        for name in ("reference_kw", "min_rise_k", "max_rise_k"):
            block.add_component(name, pyo.Var(block.steps, block.groups))

        @block.Constraint(block.steps, block.states)
        def dynamics(_: Any, t: int, i: int) -> Any:
            terms = [v * block.rise_k[t - 1, j] for j, v in a_rows[i]] if t else []
            terms += [v * self._extra_kw(t, j) for j, v in b_rows[i]]
            terms += [v * block.rise_k[t, j] for j, v in k_rows[i]]
            return block.rise_k[t, i] == pyo.quicksum(terms)

        @block.Constraint(block.steps, block.groups)
        def warm_enough(_: Any, t: int, g: int) -> Any:
            return block.rise_k[t, g] + block.slack_k[t, g] >= block.min_rise_k[t, g]

        @block.Constraint(block.steps, block.groups)
        def cool_enough(_: Any, t: int, g: int) -> Any:
            return block.rise_k[t, g] - block.slack_k[t, g] <= block.max_rise_k[t, g]

        self.slacks = [(block.slack_k, np.bincount(groups.of_zone).astype(float))]
        self.first_move = [block.heat_kw[0, g] for g in block.groups]

    def carried_rise_k(self, step: int, group: int) -> Any:
        """The part of the air's rise that earlier steps leave, without this step's extra heat."""
        extra_k = self.rise_k_per_kw[group] * self._extra_kw(step, group)
        return self.block.rise_k[step, group] - extra_k

    def update(self, program: Program, situation: Situation) -> None:
        block, groups, reference = self.block, self.groups, situation.reference
        program.fix(block.reference_kw, groups.sum(reference.heat_kw))
        below_k, above_k = (
            reference.lower_c - reference.temp_c,
            reference.temp_c - reference.upper_c,
        )
        # On the side that the plant cannot act against, the reference's violation is the least
        # possible. It stands, and a zone that is already there does not hold back its group.
        # Behind a slow emitter, though, the reference overshoots, and a plan can do better.
        side = 0 if self._slow else self._sign
        min_k = groups.mean(np.minimum(below_k, 0)) if side < 0 else groups.max(below_k)
        max_k = groups.mean(np.minimum(above_k, 0)) if side > 0 else groups.max(above_k)
        program.fix(block.min_rise_k, min_k)
        program.fix(block.max_rise_k, -max_k)

    def by_zone(self, solution: Solution, reference: Reference) -> tuple[Floats, Floats]:
        """Return each zone's planned heat in kW and temperature in °C, as (steps, zones)."""
        groups, of_zone = self.groups, self.groups.of_zone
        planned_kw, reference_kw = solution[self.block.heat_kw], groups.sum(reference.heat_kw)
        # Less heat than the reference is taken from the zones that have some. More goes to those
        # that will need it later, where it pays back.
        later_kw = np.cumsum(abs(reference.heat_kw)[::-1], axis=0)[::-1] + 1e-3 * groups.share
        shares = later_kw / groups.sum(later_kw)[:, of_zone]
        kept = np.clip(planned_kw / np.where(reference_kw == 0, np.inf, reference_kw), 0, 1)
        added_kw = (planned_kw - kept * reference_kw)[:, of_zone] * shares
        added_kw[0] = np.clip(added_kw[0], *self._room_kw(reference))
        temp_c = reference.temp_c + solution[self.block.rise_k][:, of_zone]
        return kept[:, of_zone] * reference.heat_kw + added_kw, temp_c

    def _room_kw(self, reference: Reference) -> tuple[Floats, Floats]:
        """The least and most heat that can be added now without pushing a zone out of bounds."""
        rise = np.maximum(self.model.rise_k_per_kw, 1e-9)
        down_k, up_k = (
            bound[0] - reference.temp_c[0] for bound in (reference.lower_c, reference.upper_c)
        )
        return np.minimum(down_k, 0) / rise, np.maximum(up_k, 0) / rise

    def _extra_kw(self, step: int, group: int) -> Any:
        return self.block.heat_kw[step, group] - self.block.reference_kw[step, group]


def _rows(matrix: sparse.csr_array) -> list[list[tuple[int, float]]]:
    rows = matrix.tolil()
    return [list(zip(*row, strict=True)) for row in zip(rows.rows, rows.data, strict=True)]
