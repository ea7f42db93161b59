"""What an FMU says of its own fuels, totals and air quality, apart from what the case maps."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from buildings.schema.fmu_table import FmuTable
from fmu.description import Description, Variable
from fmu.energyplus.idf_file import fuels_burnt
from fmu.mapping import words
from fmu.mapping.units import unit_named
from fmu.mapping.wiring import Signal, Wiring
from fmu.mapping.words import Clues
from fmu.resources.boptest import FUELS, ResourceColumn, read_resources

_CO2_KPI = re.compile(r"CO2Concentration(?:\[(.+)\])?")


@dataclass(frozen=True)
class Meter:
    """Signals of the FMU whose sum the bill must equal."""

    fuel: Literal["electricity", "fuel"]
    signals: list[Signal]
    #: Whether they were picked by their names alone, so that the bill may rightly hold more.
    is_lower_bound: bool = False


@dataclass(frozen=True)
class Co2Sensor:
    """A zone's CO₂ concentration and its upper limit, both in ppm."""

    variable: Variable
    limit: ResourceColumn
    weight: float  #: Its share in the mean over the zones.


def find_meters(
    table: FmuTable, wiring: Wiring, description: Description
) -> tuple[list[Meter], list[str]]:
    """Return the meters to hold the bill against, and notes on them and on any that cannot be read.

    For electricity and for fuel, a total in `table` goes first, and then the signals of kpis.json.
    With neither, the outputs that are named like a fuel must be covered by the bill.
    """
    kpis, meters, notes = read_resources(description.archive).kpis, [], []

    def readable(names: Iterable[str], origin: str, default_unit: str | None) -> Iterator[Signal]:
        billed = {signal.variable.name: signal for signal in wiring.electric + wiring.gas}
        for name in names:
            if signal := billed.get(name) or _signal(name, table, description, default_unit):
                yield Signal(signal.variable, signal.unit, reading=signal.reading)
            else:
                notes.append(f"{name} is {origin}, but is not billed, and its use is not known.")

    listed = "a meter in kpis.json"
    electric = wiring.electric_total or list(readable(kpis.get("ElectricPower", ()), listed, "W"))
    of_fuels = [name for fuel in FUELS for name in kpis.get(fuel, ())]
    fuel = wiring.gas_total or list(readable(of_fuels, listed, "W"))
    if is_guessed := not (fuel or of_fuels):
        as_electric = {signal.variable.address for signal in wiring.electric}
        as_fuel = {signal.variable.address for signal in wiring.gas}
        outputs = [
            Clues.of(variable, table.units.get(variable.name))
            for variable in description.variables.values()
            if variable.causality == "output" and variable.address not in as_electric
        ]
        for group in fuel_groups(outputs):
            said = len(notes)
            fuel += readable((clue.name for clue in words.summed(group)), "named like a fuel", None)
            if any(clue.variable.address in as_fuel for clue in group):
                del notes[said:]  # this fuel is billed by another of its signals
    burnt = fuels_burnt(description.archive) if description.is_from_energyplus else []
    if burnt and not wiring.gas:
        notes.append(
            f"The FMU's IDF uses {', '.join(burnt)}, which is not billed, so costs and savings"
            " leave it out. Map an output of it in fmu.gas_power."
        )
    for meter, billed in (
        (Meter("electricity", electric), wiring.electric),
        (Meter("fuel", fuel, is_guessed), wiring.gas),
    ):
        if meter.signals and set(meter.signals) != set(billed):
            meters.append(meter)
            names = " + ".join(map(str, meter.signals))
            notes.append(f"The bill for {meter.fuel} is checked against the FMU's {names}.")
    return meters, notes


def fuel_groups(outputs: Iterable[Clues]) -> list[list[Clues]]:
    """Return the powers and energies among `outputs` that are named like a fuel, fuel by fuel."""
    groups: dict[str, list[Clues]] = {}
    for clue in outputs:
        if clue.kind in ("power", "energy") and not clue.says(words.NOT_HVAC | {"flue"}):
            said = (clue.named | clue.described) & words.GAS
            for word in sorted(said - {"fuel"} or said)[:1]:
                groups.setdefault(word, []).append(clue)
    return list(groups.values())


def _signal(
    name: str, table: FmuTable, description: Description, default_unit: str | None
) -> Signal | None:
    """None unless it is a power, or an energy of which it is known how it counts."""
    if (variable := description.variables.get(name)) is None:
        return None
    unit = unit_named(table.units.get(name) or Clues.of(variable, None).unit or default_unit)
    if unit and unit.kind == "energy":
        reading = table.energy.get(name, "step" if description.is_from_energyplus else None)
        return Signal(variable, unit, reading=reading) if reading else None
    return Signal(variable, unit) if unit and unit.kind == "power" else None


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
