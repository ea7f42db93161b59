"""What a building automation system would log of a model's loops, read from the engine."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from idf.engine import IdfEngine
from idf.protocol import IdfWiring, Variable
from idf.user.document import Row
from idf.user.loops.air_quality import OutdoorAir
from idf.user.loops.levers import LeverLoops
from idf.user.loops.topology import Loop, is_a, of_kind
from idf.user.model import UserModel

KW = 1e-3
RUNNING_KG_S = 1e-3
#: A sum of variables, each with its factor.
Terms = list[tuple[Variable, float]]

_PLANT_ELECTRICITY = {
    "Chiller:": ("Chiller Electricity Rate", "Chiller Condenser Fan Electricity Rate"),
    "Pump:": ("Pump Electricity Rate",),
    "HeaderedPumps:": ("Pump Electricity Rate",),
    "CoolingTower:": ("Cooling Tower Fan Electricity Rate",),
    "FluidCooler:": ("Cooling Tower Fan Electricity Rate",),
    "HeatPump:": ("Heat Pump Electricity Rate",),
    "Boiler:": ("Boiler Electricity Rate", "Boiler Ancillary Electricity Rate"),
}
_LOADS = {
    "Coil:Cooling:Water": "Cooling Coil Total Cooling Rate",
    "Coil:Heating:Water": "Heating Coil Heating Rate",
    "ZoneHVAC:Baseboard:": "Baseboard Total Heating Rate",
}
_DISTRICT = ("District Cooling Water Rate", "District Heating Water Rate")


class LoopSignals:
    """Reads the air handlers and the water loops of `loops`, in `model`."""

    def __init__(self, model: UserModel, loops: LeverLoops) -> None:
        self._loops, self._district_cop = loops, model.source.district_cop
        signals: dict[str, list[Terms]] = {}
        for each in (*map(self._of_air, loops.air), *map(self._of_water, loops.water)):
            for name, terms in each.items():
                signals.setdefault(name, []).append(terms)
        if loops.air:
            signals |= self._of_zones(len(model.zones))
        rows = [dict(terms).items() for of_signal in signals.values() for terms in of_signal]
        #: For each term of each sum: its variable, its row and its factor.
        self._terms = tuple(variable for terms in rows for variable, _ in terms)
        self._rows = np.repeat(np.arange(len(rows)), [len(terms) for terms in rows])
        self._factors = np.array([factor for terms in rows for _, factor in terms])
        ends = np.cumsum([0, *map(len, signals.values())]).tolist()
        self._count, self._parts = (
            len(rows),
            dict(zip(signals, map(slice, ends, ends[1:]), strict=True)),
        )
        self._outdoor_air = OutdoorAir(loops.topology, loops.air)
        self.wiring = IdfWiring(optional_flows=self._terms) | self._outdoor_air.wiring

    def read(self, engine: IdfEngine) -> dict[str, Any]:
        """Return the fields of a `LoopObservation`, for the last step of `engine`."""
        if not self._parts:
            return {}
        terms = engine.read(self._terms, zeros=True) * self._factors
        values = np.bincount(self._rows, terms, self._count)
        fields: dict[str, Any] = {name: values[part] for name, part in self._parts.items()}
        if self._loops.air:
            fields["running"] = (fields.pop("flow") > RUNNING_KG_S).astype(float)
            fields["intake_kg_s"], fields["min_intake_kg_s"] = self._outdoor_air.read(engine)
        return fields

    def _of_air(self, loop: Loop) -> dict[str, Terms]:
        mixers, inlet = of_kind(loop.supply, "OutdoorAir:Mixer"), "supply_side_inlet_node_name"
        mixed = mixers[0]["mixed_air_node_name"] if mixers else loop.row[inlet]
        cooling, heating = (of_kind(loop.supply, f"Coil:{s}:") for s in ("Cooling", "Heating"))
        fuels = {coil["fuel_type"] or "NaturalGas" for coil in heating} | {"Electricity"}
        return {
            "flow": [(("System Node Mass Flow Rate", loop.setpoint_node), 1)],
            "supply_air_c": _temperature(loop.setpoint_node),
            "mixed_air_c": _temperature(mixed),
            "return_air_c": _temperature(loop.row[inlet]),
            "fan_kw": _powers(of_kind(loop.supply, "Fan:"), ["Fan Electricity Rate"]),
            "cooling_coil_kw": _powers(cooling, ["Cooling Coil Total Cooling Rate"]),
            "compressor_kw": _powers(cooling, ["Cooling Coil Electricity Rate"]),
            "heating_coil_kw": _powers(heating, ["Heating Coil Heating Rate"]),
            "heating_input_kw": _powers(heating, [f"Heating Coil {f} Rate" for f in sorted(fuels)]),
        }

    def _of_water(self, loop: Loop) -> dict[str, Terms]:
        plant = self._loops.topology.plant(loop)
        electric = [
            term
            for kind, variables in _PLANT_ELECTRICITY.items()
            for term in _powers(of_kind(plant, kind), variables)
        ]
        gas = [term for boiler in plant for term in _burnt(boiler)]
        district = _powers(of_kind(plant, "DistrictCooling", "DistrictHeating"), _DISTRICT)
        if self._district_cop:
            electric += [(variable, KW / self._district_cop) for variable, _ in district]
        else:
            gas += district
        load = [
            t for kind, name in _LOADS.items() for t in _powers(of_kind(loop.demand, kind), [name])
        ]
        return {
            "supply_water_c": _temperature(loop.setpoint_node),
            "water_load_kw": load,
            "plant_electric_kw": electric,
            "plant_gas_kw": gas,
        }

    def _of_zones(self, zones: int) -> dict[str, list[Terms]]:
        flow, damper, reheat = ([Terms() for _ in range(zones)] for _ in range(3))
        for terminal in (each for loop in self._loops.air for each in loop.terminals):
            at, name = self._loops.zone_at[terminal.zone], terminal.row["name"]
            flow[at] = [(("System Node Mass Flow Rate", terminal.inlet_node), 1)]
            damper[at] = [(("Zone Air Terminal VAV Damper Position", name), 1)]
            coils = of_kind(terminal.parts, "Coil:Heating:")
            reheat[at] = _powers(coils, ["Heating Coil Heating Rate"])
        return {"zone_flow_kg_s": flow, "zone_damper": damper, "zone_reheat_kw": reheat}


def _temperature(node: str) -> Terms:
    return [(("System Node Temperature", node.upper()), 1)]


def _powers(rows: Iterable[Row], variables: Sequence[str]) -> Terms:
    return [((variable, row["name"]), KW) for row in rows for variable in variables]


def _burnt(row: Row) -> Terms:
    burns = is_a(row, "Boiler:") and row["fuel_type"].lower() != "electricity"
    return _powers([row], [f"Boiler {row['fuel_type']} Rate"]) if burns else []
