"""Langner's eq. 20–29 as printed, for `Appliances` to be held against and timed beside."""

import numpy as np
import pyomo.environ as pyo

from controllers.blocks.car import CarBlock
from controllers.blocks.device import Device
from controllers.blocks.water_heater import WaterHeaterBlock
from controllers.mpc.deterministic import Mpc


class LiteralAppliances(Device):
    """For jobs that have not begun and whose window lies in the horizon."""

    def __init__(self, block, horizon, appliances):
        super().__init__(block, horizon)
        minutes, steps = round(60 * horizon.step_h), range(horizon.steps)
        self.phases, last = [], {}
        for index, appliance in enumerate(appliances):
            before = last.get(appliance.after)
            for phase in appliance.phases:
                self.phases.append((index, phase, before))
                before = last[appliance.name] = len(self.phases) - 1
        block.phases = pyo.RangeSet(0, len(self.phases) - 1)
        s = block.on = pyo.Var(block.steps, block.phases, within=pyo.Binary)
        φ = block.finished = pyo.Var(block.steps, block.phases, within=pyo.Binary)
        κ = block.waiting = pyo.Var(block.steps, block.phases, within=pyo.Binary)
        block.rules = pyo.ConstraintList()
        add = block.rules.add
        for j, (_, phase, before) in enumerate(self.phases):
            add(sum(s[t, j] for t in steps) == phase.minutes / minutes)  # 23
            for t in steps:
                add(s[t, j] + φ[t, j] <= 1)  # 24
                if t:
                    add(s[t - 1, j] - s[t, j] <= φ[t, j])  # 25, and with 26 also 21
                    add(φ[t - 1, j] <= φ[t, j])  # 26
                if before is not None:
                    add(s[t, j] <= φ[t, before])  # 27
                    add(κ[t, j] == φ[t, before] - s[t, j] - φ[t, j])  # 28
            if before is not None:  # 29
                add(sum(κ[t, j] for t in steps) >= phase.min_wait_minutes / minutes)
                if phase.max_wait_minutes is not None:
                    add(sum(κ[t, j] for t in steps) <= phase.max_wait_minutes / minutes)

    def load_kw(self, step):
        return sum(p.power_kw * self.block.on[step, j] for j, (_, p, _) in enumerate(self.phases))

    def update(self, program, situation):
        jobs, time = situation.observation.jobs, situation.forecast.time
        window = [(time >= jobs[i].opens) & (time < jobs[i].due) for i, _, _ in self.phases]
        program.cap(self.block.on, np.transpose(window))  # 22


class LiteralMpc(Mpc):
    def equip(self, branch):
        case = self.briefing.case
        branch.add_zones(self.groups)
        branch.add_battery_and_pv()
        if case.water_heater:
            branch.add(WaterHeaterBlock, case.water_heater)
        if case.car:
            branch.add(CarBlock, case.car)
        branch.add(LiteralAppliances, case.appliances)
