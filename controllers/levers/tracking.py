"""The conditions that a plan expects the loops to work in, corrected by the latest readings."""

import dataclasses

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.plants.loop_signals import LoopObservation, reading
from controllers.blocks.device import Situation
from models.equipment.loops.air_handlers import saturation_kpa
from models.equipment.loops.model import LoopConditions, LoopModel
from models.equipment.loops.terminals import ZoneNeeds
from models.equipment.thermostats import Conditions, Thermostats
from models.zone_model import ZoneModel

#: A lever is judged by where it takes a floating zone in this time, and not in one step.
SETTLING_HOURS = 2.0
SHORT_K = 0.3  # supply air this far above its set-point shows a coil at its limit
ECONOMISER_MARGIN_K = 0.5  # a chiller that only just stops in a plan would run after all
RECOVERY_HOURS = 12.0


class LoopTracker:
    """Gives the `LoopConditions` of each plan on `loops`, at control steps of `step_h` hours."""

    def __init__(
        self, loops: LoopModel, zones: ZoneModel, thermostats: Thermostats, step_h: float
    ) -> None:
        self._loops, self._thermostats, self._step_h = loops, thermostats, step_h
        steps = max(round(SETTLING_HOURS / step_h), 1)
        rise = zones.response(np.zeros((steps, zones.e.shape[1])), np.ones((steps, zones.zones)))
        first = np.maximum(zones.rise_k_per_kw, 1e-9)
        # Small zones would otherwise take on the rise that a kW in each neighbour gives them.
        self._rise_k_per_kw = np.clip(rise[-1], first, 2 * first)
        self._coil_ntu, self._was_in_use = loops.air.coil_ntu, np.zeros(zones.zones, dtype=bool)

    def conditions(self, situation: Situation) -> tuple[LoopConditions, ZoneNeeds]:
        """Return the conditions over the horizon, and the needs to check the capacity against.

        Call it once a control step.
        """
        forecast, reference, now = situation.forecast, situation.reference, situation.observation
        own, rise = Conditions.of(forecast), self._rise_k_per_kw
        in_use = self._thermostats.in_use(own)
        unheated_c = reference.temp_c - rise * reference.heat_kw
        needs = ZoneNeeds(unheated_c, rise, own.lower_c, own.upper_c)
        outdoor_c = forecast.outdoor_c + ECONOMISER_MARGIN_K
        given = self._loops.usual(needs, outdoor_c, forecast.dew_point_c, in_use)
        unchanged, self._was_in_use = in_use[0] == self._was_in_use, in_use[0]
        if not (isinstance(now, LoopObservation) and now.min_intake_kg_s is not None):
            return given, needs
        # A zone is taken to need at least the cooling that it has just had.
        hardest_c = unheated_c.copy()
        lately_c = now.zone_temp_c - rise * now.zone_heat_kw
        hardest_c[0] = np.where(
            lately_c > own.upper_c[0], np.fmax(lately_c, hardest_c[0]), hardest_c[0]
        )
        hardest_c[0] = np.where(unchanged, hardest_c[0], unheated_c[0])
        corrected = self._corrected(given, now, ~unchanged @ self._loops.connections.serves == 0)
        return corrected, dataclasses.replace(needs, unheated_c=hardest_c)

    def _corrected(
        self, given: LoopConditions, now: LoopObservation, same_mode: Flags
    ) -> LoopConditions:
        links = self._loops.connections
        flow_kg_s = reading(now, "zone_flow_kg_s") @ links.serves
        steady = reading(now, "running") > 0.99
        intake_kg_s, share = given.min_intake_kg_s.copy(), given.intake_share.copy()
        measured_kg_s, holds = reading(now, "min_intake_kg_s"), steady & same_mode
        share[0] *= ~holds | (measured_kg_s > 0)
        intake_kg_s[0] = np.where(holds, measured_kg_s - share[0] * flow_kg_s, intake_kg_s[0])
        built_in_c = given.built_in_c.copy()
        built_in_c[:, links.of_lever] += (
            reading(now, "built_in_lever_c") - built_in_c[0, links.of_lever]
        )
        given = dataclasses.replace(
            given, min_intake_kg_s=intake_kg_s, intake_share=share, built_in_c=built_in_c
        )
        if now.zone_rh_percent is not None:
            vapour_kpa = now.zone_rh_percent / 100 * saturation_kpa(now.zone_temp_c)
            given = dataclasses.replace(given, vapour_kpa=vapour_kpa)
        if now.water_load_kw is None:
            return given
        names = "cooling_coil_kw", "heating_coil_kw", "zone_reheat_kw"
        other_kw = now.water_load_kw - links.water_load_kw(*(reading(now, n) for n in names))
        self._learn_coils(now, flow_kg_s, steady)
        return dataclasses.replace(
            given, other_load_kw=np.maximum(other_kw, 0), coil_ntu=self._coil_ntu
        )

    def _learn_coils(self, now: LoopObservation, flow_kg_s: Floats, steady: Flags) -> None:
        """A wet coil cools less than the dry one that the experiment may have seen."""
        air, links, supply_c = (
            self._loops.air,
            self._loops.connections,
            reading(now, "supply_air_c"),
        )
        water_c = links.cooling.water_c(reading(now, "supply_water_c"))
        shown = air.transfer_units(
            flow_kg_s, reading(now, "fan_kw"), reading(now, "mixed_air_c"), supply_c, water_c
        )
        set_c = np.full(len(supply_c), np.inf)
        for lever in self._loops.layout.levers:
            if lever.kind == "supply_air":
                set_c[lever.loop] = now.points[lever.name]
        cools = steady & (reading(now, "cooling_coil_kw") > flow_kg_s) & ~np.isnan(shown)
        ntu = self._coil_ntu + self._step_h / RECOVERY_HOURS * (air.coil_ntu - self._coil_ntu)
        ntu = np.where(cools, np.fmax(ntu, shown), ntu)
        self._coil_ntu = np.where(cools & (supply_c > set_c + SHORT_K), shown, ntu)
