"""The loops as one model, from the zones' needs and the levers to fuel, comfort and humidity."""

import functools
from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.points.levers import HvacLoops
from models.equipment.loops.air_handlers import AirHandlers, AirStreams, saturation_kpa
from models.equipment.loops.connections import Connections
from models.equipment.loops.regression import ratio
from models.equipment.loops.terminals import Terminals, TerminalState, ZoneNeeds
from models.equipment.loops.water_plants import WaterPlants
from models.serialisation import Array, Serialisable

GAS_REHEAT_EFFICIENCY = 0.8


@dataclass(frozen=True)
class LoopConditions:
    """All that the loops work in but the levers. Arrays broadcast, with their units last."""

    needs: ZoneNeeds
    outdoor_c: Floats  #: Its last axis has length 1, as has that of `dew_point_c`.
    dew_point_c: Floats
    vapour_kpa: Floats  #: The vapour pressure in each zone.
    running: Floats  #: The share of the time in which each air handler runs.
    #: Each one's minimum outdoor air is this, plus `intake_share` of its flow.
    min_intake_kg_s: Floats
    intake_share: Floats
    coil_ntu: Floats
    other_load_kw: Floats  #: The load on each water loop of coils that are not modelled.
    #: The built-in control's temperature of each air handler, and then of each water loop.
    built_in_c: Floats


@dataclass(frozen=True)
class LoopState:
    """What the loops do. Powers are by *part*: the fan, the compressor, the heating coil and the
    reheat of each air handler, and then each water loop's plant."""

    zones: TerminalState
    supply_c: Floats  #: The temperature that each air handler reaches.
    supply_kpa: Floats
    electric_kw: Floats
    gas_kw: Floats


class LoopModel(Serialisable):
    """A static model of the loops of `layout`, as they settle well within a control step."""

    layout: HvacLoops
    terminals: Terminals
    air: AirHandlers
    water: WaterPlants | None
    return_rise_k: Array  #: By how much each air handler's return is warmer than its zones.
    #: The share of the time in which each runs, as (set-back and in use, air handlers).
    running: Array
    #: These two give its minimum outdoor air as in `LoopConditions`, and have that form too.
    min_intake_kg_s: Array
    intake_share: Array
    other_load_kw: Array
    #: Each loop's built-in temperature at the coldest and the warmest of `outdoor_c`, and between.
    built_in_c: Array
    outdoor_c: Array
    #: The error of each lever's predicted effect on each part, as a share of that effect.
    error: Array

    @functools.cached_property
    def connections(self) -> Connections:
        return Connections(self.layout, len(self.terminals.min_flow_kg_s))

    def usual(
        self, needs: ZoneNeeds, outdoor_c: Floats, dew_point_c: Floats, in_use: Flags
    ) -> LoopConditions:
        """Return the conditions that the experiment saw in such weather and with zones `in_use`.

        `outdoor_c` and `dew_point_c` have one value for each step.
        """
        mode = in_use @ self.connections.serves > 0
        return LoopConditions(
            needs,
            outdoor_c[:, None],
            dew_point_c[:, None],
            vapour_kpa=np.minimum(saturation_kpa(dew_point_c), 1.4)[:, None]
            + np.zeros(in_use.shape),
            running=np.where(mode, self.running[1], self.running[0]),
            min_intake_kg_s=np.where(mode, self.min_intake_kg_s[1], self.min_intake_kg_s[0]),
            intake_share=np.where(mode, self.intake_share[1], self.intake_share[0]),
            coil_ntu=self.air.coil_ntu,
            other_load_kw=self.other_load_kw,
            built_in_c=np.array(
                [np.interp(outdoor_c, self.outdoor_c, c) for c in self.built_in_c.T]
            ).T,
        )

    def respond(self, given: LoopConditions, loops_c: Floats) -> LoopState:
        """Return the state with the air handlers and then the water loops set to `loops_c`."""
        links = self.connections
        setpoint_c, water_c = np.split(loops_c, [len(self.layout.air)], axis=-1)
        chilled_c, supply_c = links.cooling.water_c(water_c), setpoint_c
        # A coil that falls short raises the flows, which the second pass takes in.
        for _ in range(1 + links.cooling.water.any()):
            zones = self.zones_under(given.needs, supply_c, water_c)
            air = self.air.respond(
                self._streams(given, zones), setpoint_c, chilled_c, given.coil_ntu
            )
            supply_c = air.supply_c
        running = given.running
        reheat_kw = zones.reheat_kw * (running @ links.serves.T)
        cooling_kw, heating_kw = air.cooling_kw * running, air.heating_kw * running
        input_kw, none = heating_kw * self.air.heating_input, np.zeros_like(heating_kw)
        electric = [
            air.fan_kw * running,
            air.compressor_kw * running * links.cooling.electric,
            input_kw * links.heating.electric,
            (reheat_kw * links.reheat.electric) @ links.serves,
        ]
        burnt_kw = (reheat_kw * links.reheat.gas / GAS_REHEAT_EFFICIENCY) @ links.serves
        gas = [none, none, input_kw * links.heating.gas, burnt_kw]
        if self.water:
            load_kw = links.water_load_kw(cooling_kw, heating_kw, reheat_kw) + given.other_load_kw
            plant = self.water.fuels_kw(load_kw, water_c, given.outdoor_c, given.dew_point_c)
            electric, gas = [*electric, plant[0]], [*gas, plant[1]]
        fuels_kw = (np.concatenate(parts, axis=-1) for parts in (electric, gas))
        return LoopState(zones, supply_c, air.supply_kpa, *fuels_kw)

    def zones_under(
        self, needs: ZoneNeeds, supply_c: Floats, water_c: Floats, reserve: float = 0.0
    ) -> TerminalState:
        """Return the terminals' state with air handlers at `supply_c` and loops at `water_c`."""
        links = self.connections
        by_zone_c = supply_c @ links.serves.T, links.reheat.water_c(water_c)
        return self.terminals.respond(needs, *by_zone_c, reserve)

    def _streams(self, given: LoopConditions, zones: TerminalState) -> AirStreams:
        serves = self.connections.serves
        flow_kg_s = zones.flow_kg_s @ serves
        return_c, return_kpa = (
            ratio((zones.flow_kg_s * values) @ serves, flow_kg_s)
            for values in (zones.temp_c, given.vapour_kpa)
        )
        return AirStreams(
            flow_kg_s,
            return_c + self.return_rise_k,
            return_kpa,
            given.outdoor_c,
            saturation_kpa(given.dew_point_c),
            np.maximum(given.min_intake_kg_s + given.intake_share * flow_kg_s, 0),
        )
