"""A user's FMU as a kind of plant."""

import dataclasses
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np

from buildings.arrays import Floats
from buildings.boundary import conditions
from buildings.boundary.conditions import Inputs
from buildings.boundary.schedules import Schedules, ZoneSeries, comfort_bounds, occupancy
from buildings.contracts import Site, Zone
from buildings.data import Series
from buildings.errors import InputError, suggest
from buildings.plants.parts import (
    BoundaryBuilder,
    InputReader,
    Modelling,
    PlantFactory,
    PlantKind,
)
from buildings.points.named import OfferedPoint
from buildings.schema.case import Case
from buildings.schema.fmu_scenario import require_scenario_dates
from buildings.schema.fmu_table import FmuTable
from buildings.timeline import Timeline
from buildings.weather.zones import fixed_clock
from fmu.archive import Archive, read_fmu
from fmu.mapping.meters import signals_by_fuel
from fmu.mapping.units import UNITS
from fmu.mapping.wiring import idle_inputs
from fmu.mapping.zone_heat import ZoneHeat
from fmu.plant import PLAUSIBLE_C, FmuPlant
from fmu.points import FmuPoints, offered_points
from fmu.resources.boptest import ResourceColumn, read_resources
from fmu.resources.side_files import read_side_files
from fmu.resources.weather import bundled_weather, chosen_member
from fmu.resources.year import years_of
from fmu.setup import FMU_FILE, YEAR_FILE, Setup, year_of

MAX_NEIGHBOURS = 10
PRICE_COLUMNS = {
    "dynamic": "PriceElectricPowerDynamic",
    "highly_dynamic": "PriceElectricPowerHighlyDynamic",
    "constant": "PriceElectricPowerConstant",
}
SENSIBLE_GAINS = ("InternalGains", "InternalGainsCon", "InternalGainsRad")


def read_inputs(case: Case, call: Callable[..., Any] = operator.call) -> Inputs:
    """Read the files of `case`, with the weather, prices and emissions that its FMU carries.

    Each reader of a data file is run through `call`, which lets a study read a file once.
    """
    assert case.fmu
    files = {FMU_FILE: read_fmu(Path(case.fmu.file)), YEAR_FILE: b"%d" % case.start.year}
    if folder := case.fmu.side_files_dir:
        files |= read_side_files(folder, Archive(files[FMU_FILE], case.fmu.file))
    require_scenario_dates(case)
    return inputs_with(case, files, call)


def inputs_with(case: Case, files: dict[str, bytes], call: Callable[..., Any]) -> Inputs:
    """Do what `read_inputs` does, with the FMU already read into the building's `files`."""
    setup = Setup.of(case, files)
    table, archive, years = setup.table, setup.description.archive, years_of(case)
    columns = read_resources(archive).columns
    member = chosen_member(archive, table.weather_resource)
    if table.starts_at_zero and (member or columns):
        raise InputError(
            f"{table.file}: carries data by time of year, so its time cannot start at zero on any"
            " date. Remove fmu.starts_at_zero."
        )
    if member and case.weather != Case.model_fields["weather"].default:
        raise InputError(
            f"{table.file}: runs on its own weather, {member}, whatever the case names. Remove"
            ' `weather`; or, if the FMU does not use that file, set fmu.weather_resource = "".'
        )
    weather = bundled_weather(archive, member, case.start.year, years) if member else None
    inputs = dataclasses.replace(conditions.read_inputs(case, weather, call), building_files=files)
    if table.scenario is not None:
        clock = case.timezone or fixed_clock(inputs.weather.utc_offset_h)
        inputs = dataclasses.replace(inputs, clock=clock)

    def series(name: str | None, unit: str) -> Series | None:
        if name is None or name not in columns:
            return None
        return columns[name].series(year_of(inputs), years, unit, f"{name} of the FMU")

    offered = [choice for choice, name in PRICE_COLUMNS.items() if name in columns]
    if table.price and table.price not in offered:
        hint = suggest(table.price, offered)
        raise InputError(f"{table.file}: fmu.price: it carries no {table.price} price. {hint}")
    if offered and not (case.prices or case.tariff.prices_energy):
        prices = series(PRICE_COLUMNS[table.price or offered[0]], "per kWh")
        inputs = dataclasses.replace(inputs, prices=prices)
    carbon = inputs.carbon or series("EmissionsElectricPower", "kg/kWh")
    return dataclasses.replace(inputs, carbon=carbon)


def for_experiment(case: Case) -> Case:
    """Return `case` without the FMU's keys that cannot change its model."""
    assert case.fmu
    unused = {"scenario": None, "price": None, "own_fuel_prices": False, "resources_dir": None}
    return case.model_copy(update={"fmu": case.fmu.model_copy(update=unused)})


def describe(case: Case, inputs: Inputs, timeline: Timeline) -> tuple[Site, Schedules]:
    """Return the zones of `case`, and their schedules up to a horizon past `timeline`."""
    setup = Setup.of(case, inputs.building_files)
    table, wiring = setup.table, setup.wiring
    command: Literal["output", "setpoint"] = "setpoint" if wiring.by_setpoint else "output"
    site = Site(_zones(table), command, setup.engine, wiring.sign, wiring.own_control)
    points = FmuPoints(setup)
    site = dataclasses.replace(site, actuators=points.actuators, sensors=points.sensors)
    if case.comfort.flex_k and wiring.own_control and not wiring.by_setpoint:
        raise InputError(
            f"{table.file}: its own controller cannot be given the wider band of comfort.flex_k."
            " Remove that key, or set fmu.own_control = false."
        )
    stamps = timeline.edges(case.horizon_steps)[:-1]
    middles_s = year_of(inputs).seconds(stamps) + timeline.step_s / 2
    resources = read_resources(setup.description.archive)

    def columns(quantity: str) -> list[ResourceColumn]:
        found = [resources.of_zone(quantity, zone.name, len(site.zones)) for zone in site.zones]
        return [column for column in found if column]

    def placed(of_zones: list[ResourceColumn]) -> Floats:
        for column in of_zones:
            column.require(middles_s[: timeline.steps])
        return np.column_stack([column.held(middles_s) for column in of_zones])

    notes = ZoneHeat(table, wiring).notes() + _notes(setup) + _fuel_price_notes(case, setup)
    if table.own_bounds and (lower := columns("LowerSetp")) and (upper := columns("UpperSetp")):
        lower_c, upper_c = (_bounds(placed(each), each[0].label) for each in (lower, upper))
        notes.append("Comfort bounds are the FMU's own.")
    else:
        lower_c, upper_c = comfort_bounds(case.comfort, site, stamps)
        if wiring.own_control:
            notes.append(
                "The FMU's own controller is judged by the case's [comfort], which it does not"
                " know. The comparison is fair only if that matches its set-points."
            )
    gains_kw = np.zeros((len(stamps), len(site.zones)))
    for quantity in SENSIBLE_GAINS:
        if gains := columns(quantity):
            gains_kw += placed(gains) / 1000
    for index, zone in enumerate(table.zones):
        if zone.gains_kw:
            occupied, use_of_zone = occupancy(case.comfort, site, stamps)
            gains_kw[:, index] = np.where(occupied[:, use_of_zone[index]], *zone.gains_kw)
    base_load_kw = np.zeros(len(stamps))
    return site, Schedules(lower_c, upper_c, ZoneSeries.of(gains_kw), base_load_kw, tuple(notes))


def list_points(case: Case, inputs: Inputs) -> list[OfferedPoint]:
    """Return the inputs and the variables that `case` could name as points."""
    return list(offered_points(Setup.of(case, inputs.building_files)))


def _zones(table: FmuTable) -> tuple[Zone, ...]:
    places = {zone.name: place for place, zone in enumerate(table.zones)}
    touching: dict[str, set[str]] = {name: set() for name in places}
    for zone in table.zones:
        if zone.neighbours is None:
            unstated = (other.name for other in table.zones if other.neighbours is None)
            touching[zone.name].update(unstated if len(places) <= MAX_NEIGHBOURS else ())
        for name in zone.neighbours or ():
            if name not in places:
                raise InputError(
                    f"{table.file}: fmu.zones[{zone.name}].neighbours: there is no zone {name!r}."
                    f" {suggest(name, places)}"
                )
            touching[zone.name].add(name)
            touching[name].add(zone.name)
    return tuple(
        Zone(
            zone.name,
            zone.area_m2,
            zone.use,
            tuple(sorted(places[name] for name in touching[zone.name] - {zone.name})),
        )
        for zone in table.zones
    )


def _bounds(kelvin: Floats, label: str) -> ZoneSeries:
    if kelvin.min() < PLAUSIBLE_C[1]:
        raise InputError(
            f"{label}: {kelvin.min():g} is not a temperature in K. Correct the file, or set"
            " fmu.own_bounds = false."
        )
    return ZoneSeries.of((kelvin + UNITS["K"].offset).round(6))


def _notes(setup: Setup) -> list[str]:
    table, wiring, description = setup.table, setup.wiring, setup.description
    notes = list(setup.meter_notes)
    if not wiring.weather and not chosen_member(description.archive, table.weather_resource):
        notes.append(
            "The FMU neither takes nor carries weather. Controllers are told the case's, which"
            " misleads them unless the FMU runs on the same."
        )
    if table.cop:
        notes.append(f"Electricity is not measured: it is zone heat over a COP of {table.cop:g}.")
    counters = {signal.variable.name for signal in wiring.flows if signal.reading == "counter"}
    if assumed := sorted(counters - table.energy.keys()):
        notes.append(
            f"These energies are taken as running totals: {', '.join(assumed)}. If one holds the"
            ' energy of the last step, give it "step" in fmu.energy.'
        )
    driven = {command.variable.name for command in wiring.commands} | set(table.values)
    driven |= {variable.name for variable in wiring.disturbances}
    driven |= {actuator.variable for actuator in table.actuators.values()}
    if idle := idle_inputs(description, driven):
        notes.append(idle)
    return notes


def _fuel_price_notes(case: Case, setup: Setup) -> list[str]:
    columns, price, notes = (
        read_resources(setup.description.archive).columns,
        case.tariff.gas_price,
        [],
    )
    for fuel in signals_by_fuel(setup.wiring, setup.description):
        own = columns.get(f"Price{fuel}")
        if own and np.allclose(own.values, price, rtol=1e-3):
            continue
        if own and setup.table.own_fuel_prices:
            notes.append(f"{fuel} is billed at the FMU's price; controllers plan with {price:g}.")
        elif own or setup.table.own_fuel_prices:
            fix = "Set fmu.own_fuel_prices = true for the FMU's." if own else "The FMU has none."
            notes.append(f"{fuel} is billed at tariff.gas_price, {price:g} a kWh. {fix}")
    return notes


PLANT_KIND = PlantKind(
    inputs=InputReader(read_data=read_inputs),
    boundary=BoundaryBuilder(describe=describe),
    plant=PlantFactory(make=FmuPlant, offered_points=list_points),
    modelling=Modelling(engine="fmu", for_experiment=for_experiment),
)
