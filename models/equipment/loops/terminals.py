"""VAV terminals: the air flow and the reheat with which each holds its zone."""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.plants.loop_signals import AIR_KJ_KG_K
from models.data.experiment_log import ExperimentLog
from models.equipment.loops.regression import quantile_of, ratio
from models.serialisation import Array, Serialisable


@dataclass(frozen=True)
class ZoneNeeds:
    """What zones ask of their HVAC. Each ends at `unheated_c` + `rise_k_per_kw` · its heat."""

    unheated_c: Floats
    rise_k_per_kw: Floats
    heating_c: Floats  #: The heating set-points.
    cooling_c: Floats


@dataclass(frozen=True)
class TerminalState:
    """What the terminals do, and what comes of it. Zones run along the last axis."""

    flow_kg_s: Floats
    reheat_kw: Floats
    temp_c: Floats


class Terminals(Serialisable):
    """A terminal gives its zone  heat = flow·cp·(T_supply - T) + reheat.

    It rests at its minimum flow, opens to hold the cooling set-point, and reheats to hold the
    heating set-point. A zone with no terminal has zeros throughout.
    """

    min_flow_kg_s: Array
    max_flow_kg_s: Array
    #: The flow that a kW of heating takes, where a terminal opens to limit its discharge air.
    heating_kg_s_per_kw: Array
    max_reheat_kw: Array
    #: The most reheat for each kelvin between hot water and supply air.
    max_reheat_kw_per_k: Array

    def respond(
        self, needs: ZoneNeeds, supply_c: Floats, water_c: Floats, reserve: float = 0.0
    ) -> TerminalState:
        """Return the state under air at `supply_c` and reheat water at `water_c`, both by zone.

        `water_c` is NaN where reheat takes no water. `reserve` is a share of capacity to hold back.
        """
        rise, unheated_c = needs.rise_k_per_kw, needs.unheated_c
        heating_kw = (needs.heating_c - unheated_c) / rise
        cooling_kw = (unheated_c - needs.cooling_c) / rise
        flow_kg_s = np.maximum(
            ratio(cooling_kw, AIR_KJ_KG_K * (needs.cooling_c - supply_c), 0.1),
            self.heating_kg_s_per_kw * heating_kw,
        )
        max_kg_s = np.maximum((1 - reserve) * self.max_flow_kg_s, self.min_flow_kg_s)
        flow_kg_s = np.clip(flow_kg_s, self.min_flow_kg_s, max_kg_s)
        kw_per_k = AIR_KJ_KG_K * flow_kg_s
        max_kw = np.fmin(self.max_reheat_kw, self.max_reheat_kw_per_k * (water_c - supply_c))
        wanted_kw = heating_kw + kw_per_k * (needs.heating_c - supply_c)
        reheat_kw = np.maximum(np.minimum(wanted_kw, (1 - reserve) * max_kw), 0)
        temp_c = (unheated_c + rise * (kw_per_k * supply_c + reheat_kw)) / (1 + rise * kw_per_k)
        return TerminalState(flow_kg_s, reheat_kw, temp_c)

    @classmethod
    def fit(
        cls, log: ExperimentLog, steady: Flags, supply_c: Floats, water_c: Floats
    ) -> "Terminals":
        """Fit on `log`. The other arguments are (steps, zones), and `steady` marks running fans."""
        flow_kg_s, damper = log.flow("zone_flow_kg_s"), log.flow("zone_damper")
        reheat_kw, heat_kw = log.flow("zone_reheat_kw"), log.flow("zone_heat_kw")
        seen_kg_s = flow_kg_s.max(axis=0)
        min_kg_s = quantile_of(flow_kg_s, steady, 0.15, seen_kg_s)
        max_kg_s = quantile_of(ratio(flow_kg_s, damper), steady & (damper > 0.01), 0.5, seen_kg_s)
        opens = steady & (reheat_kw > 0) & (heat_kw > 0) & (flow_kg_s > 1.1 * min_kg_s)
        # A step that held both cooling and heating looks the same, but is rare.
        opens &= opens.sum(axis=0) > 0.05 * (steady & (heat_kw > 0)).sum(axis=0)
        return cls(
            min_flow_kg_s=min_kg_s,
            max_flow_kg_s=np.maximum(max_kg_s, seen_kg_s),
            heating_kg_s_per_kw=quantile_of(ratio(flow_kg_s, heat_kw), opens, 0.5, 0.0),
            max_reheat_kw=reheat_kw.max(axis=0),
            max_reheat_kw_per_k=np.nan_to_num(ratio(reheat_kw, water_c - supply_c, 1)).max(axis=0),
        )
