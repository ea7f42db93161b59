"""What an FMU says of its own fuels and air quality, apart from what the case maps."""

import re
from dataclasses import dataclass

from fmu.description import Description, Variable
from fmu.mapping.wiring import Signal, Wiring
from fmu.resources.boptest import FUELS, ResourceColumn, read_resources

_CO2_KPI = re.compile(r"CO2Concentration(?:\[(.+)\])?")


@dataclass(frozen=True)
class Co2Sensor:
    """A zone's CO₂ concentration and its upper limit, both in ppm."""

    variable: Variable
    limit: ResourceColumn
    weight: float  #: Its share in the mean over the zones.


def signals_by_fuel(wiring: Wiring, description: Description) -> dict[str, list[Signal]]:
    """Return the signals of `fmu.gas_power`, by BOPTEST's name for their fuel.

    One that kpis.json does not list is the only fuel that kpis.json has, or else gas.
    """
    kpis = read_resources(description.archive).kpis
    listed = [fuel for fuel in FUELS if kpis.get(fuel)]
    otherwise = listed[0] if len(listed) == 1 else FUELS[0]
    fuels: dict[str, list[Signal]] = {}
    for signal in wiring.gas:
        fuel = next((f for f in listed if signal.variable.name in kpis[f]), otherwise)
        fuels.setdefault(fuel, []).append(signal)
    return fuels


def co2_sensors(description: Description) -> list[Co2Sensor]:
    """Return the CO₂ signals of kpis.json, or none unless each is in the FMU and has a limit."""
    resources, sensors = read_resources(description.archive), []
    zones = [found for kpi in resources.kpis if (found := _CO2_KPI.fullmatch(kpi))]
    for zone in zones:
        limit = resources.columns.get(f"UpperCO2[{zone[1]}]", resources.columns.get("UpperCO2"))
        for name in resources.kpis[zone[0]]:
            if limit is None or name not in description.variables:
                return []
            sensors.append(Co2Sensor(description.variables[name], limit, 1 / len(zones)))
    return sensors
