"""The identified model as a fast plant, where it has levers."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from buildings.contracts import Action, Observation
from buildings.plants.loop_signals import AIR_KJ_KG_K, LoopObservation
from buildings.points.named import clipped
from models.building import BuildingModel
from models.equipment.black_box import BlackBoxHvac
from models.equipment.loops.regression import ratio
from models.equipment.loops.terminals import ZoneNeeds
from models.equipment.thermostats import Conditions
from models.plants.identified import ModelPlant

ALWAYS_ON = 0.9  # a fan that ran for more of the experiment than this does not cycle


class LoopPlant(ModelPlant):
    """`ModelPlant` with the terminals of the model's loops, and with what its levers change.

    In set-back a fan runs only while one of its zones calls. Humidity is not simulated.
    """

    def __init__(self, boundary: BoundaryConditions, model: BuildingModel) -> None:
        super().__init__(boundary, model)
        assert model.loops
        self._loops = model.loops

    def reset(self) -> Observation:
        first = super().reset()
        self._respond(Action(), 0, first.zone_temp_c, self._model.zones.rise_k_per_kw)
        return LoopObservation(**vars(first) | self._signals)

    def step(self, action: Action) -> Observation:
        return LoopObservation(**vars(super().step(action)) | self._signals)

    def labels(self) -> dict[str, Sequence[Any]]:
        return dict(self._loops.layout.labels())

    def _black_box(
        self,
        hvac: BlackBoxHvac,
        action: Action,
        step: int,
        unheated_c: Floats,
        rise_k_per_kw: Floats,
    ) -> tuple[Floats, dict[str, Any]]:
        heat_kw, fuels_kw = super()._black_box(hvac, action, step, unheated_c, rise_k_per_kw)
        served_kw, changes_kw = self._respond(action, step, unheated_c, rise_k_per_kw)
        for name, change_kw in changes_kw.items():
            fuels_kw[name] = max(fuels_kw[name] + change_kw, 0.0)
        return np.where(self._loops.connections.served, served_kw, heat_kw), fuels_kw

    def _respond(
        self, action: Action, step: int, unheated_c: Floats, rise_k_per_kw: Floats
    ) -> tuple[Floats, dict[str, float]]:
        """The terminals' heat, and how the levers change each fuel. The signals are kept."""
        boundary, loops, hvac, rows = self._boundary, self._loops, self._model.hvac, [step]
        assert isinstance(hvac, BlackBoxHvac) and hvac.thermostats
        links, own_c = loops.connections, boundary.schedules.setpoints_c(step)
        given_c = action.heating_setpoint_c, action.cooling_setpoint_c
        heating_c, cooling_c = (o if c is None else c for c, o in zip(given_c, own_c, strict=True))
        needs = ZoneNeeds(unheated_c, np.maximum(rise_k_per_kw, 1e-9), heating_c, cooling_c)
        in_use = hvac.thermostats.in_use(Conditions(0, np.zeros(0), *own_c))[None]
        given = loops.usual(needs, boundary.outdoor_c[rows], boundary.dew_point_c[rows], in_use)
        calls = ((unheated_c < heating_c) | (unheated_c > cooling_c)) @ links.serves > 0
        running = ((given.running[0] > ALWAYS_ON) | calls).astype(float)
        loops_c = np.repeat(given.built_in_c, 2, axis=0)
        commands = clipped(action.points, boundary.site.actuators)
        for lever, loop in zip(loops.layout.levers, links.of_lever, strict=True):
            loops_c[1, loop] = commands.get(lever.name, loops_c[0, loop])
        state = loops.respond(dataclasses.replace(given, running=running), loops_c)
        zones, on = state.zones, running @ links.serves.T
        set_c = zip(loops.layout.levers, loops_c[1, links.of_lever].tolist(), strict=True)
        self._signals: dict[str, Any] = {
            "points": {lever.name: value for lever, value in set_c},
            "built_in_lever_c": loops_c[0, links.of_lever],
            "zone_flow_kg_s": zones.flow_kg_s[1] * on,
            "zone_damper": ratio(zones.flow_kg_s[1], loops.terminals.max_flow_kg_s) * on,
            "running": running,
            "supply_air_c": state.supply_c[1],
        }
        warmer_k = state.supply_c[1] @ links.serves.T - zones.temp_c[1]
        heat_kw = (AIR_KJ_KG_K * zones.flow_kg_s[1] * warmer_k + zones.reheat_kw[1]) * on
        fuels_kw = {"hvac_kw": state.electric_kw, "gas_kw": state.gas_kw}
        return heat_kw, {name: float((kw[1] - kw[0]).sum()) for name, kw in fuels_kw.items()}
