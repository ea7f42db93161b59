"""What a user should know of how their model was read. These reach the results."""

import datetime as dt
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from buildings.errors import InputError
from idf.user.energy import load_centres
from idf.user.energy.meters import DISTRICT
from idf.user.location import SAME_CLIMATE_KM, distance_km, place_of
from idf.user.model import UserModel
from idf.user.period import timing
from idf.user.period.dates import WEEKDAYS, DatedSchedules
from idf.user.reading import reading_notes
from idf.user.release import Release, dotted
from idf.user.survey import Survey
from idf.user.thermostats.description import ZoneThermostat, label

#: What follows for a model that has objects of these types.
_CAVEATS = {
    ("ZoneHVAC:LowTemperatureRadiant:", "ZoneHVAC:HighTemperatureRadiant"): (
        "Radiant heating and cooling follow set-points of their own, which no controller moves."
        " Their energy is billed, but the model does not see the heat that they give to surfaces."
    ),
}
#: What follows for zones that have such a thermostat.
_THERMOSTAT_NOTES: dict[str, Callable[[ZoneThermostat], object]] = {
    "the thermostat senses operative temperature. Set-points, zone temperatures and comfort refer"
    " to that.": lambda thermostat: thermostat.radiant_share,
    "the thermostat's sensor has an offset fault. Set-points, zone temperatures and comfort refer"
    " to its reading.": lambda thermostat: thermostat.offset.kelvin,
    "the thermostat has a cut-out difference, which applies to commands too. Heating is held about"
    " twice that difference below cooling.": lambda thermostat: thermostat.cutout_k,
    "the thermostat follows a predicted mean vote. The comfort bounds are the temperatures that it"
    " aims at under the built-in control.": lambda thermostat: thermostat.follows_pmv,
}


def notes_on(
    model: UserModel, release: Release, found: Survey, stamps: pd.DatetimeIndex
) -> Iterator[str]:
    """Yield the notes on `model`, as `release` ran it for `found` in the steps from `stamps`."""
    case, document, weather = model.case, model.document, model.inputs.weather
    yield (
        "Comfort is judged against the file's own thermostat schedules, in the"
        f" {len(model.zones)} of its {len(document.all('Zone'))} zones that have one."
    )
    yield _room_to_save(model, found, stamps)
    yield from _load_centre_notes(model)
    for text, applies in _THERMOSTAT_NOTES.items():
        if count := sum(bool(applies(zone.thermostat)) for zone in model.zones):
            yield f"In {count} zone{'s' * (count > 1)} {text}"
    yield from reading_notes(model.inputs.building_files)
    if document.version != release.version:
        yield (
            f"The file is written for EnergyPlus {dotted(document.version)} and runs unconverted"
            f" on {dotted(release.version)}."
        )
    place = place_of(document)
    away_km = distance_km(place, (weather.latitude, weather.longitude)) if place else 0
    if away_km > SAME_CLIMATE_KM:
        yield (
            f"The weather is from {away_km:.0f} km away from the file's Site:Location, while its"
            " design days size the HVAC. --weather takes a local EPW."
        )
    yield from _time_step_notes(model)
    if nodes := found.nodes_without_setpoint:
        yield (
            f"EnergyPlus ends this model with an error: nothing gives the node {nodes[0]!r} its"
            " set-point, so the equipment there may not run as intended. Add a SetpointManager."
        )
    if found.changes_within_steps:
        yield (
            "Some set-points change within a control step, and the tighter one counts for the"
            " whole step. A shorter step_minutes avoids that."
        )
    # The engine changes its clock at midnight, some hours before a real clock does.
    differs = [bool(t.dst()) != own for t, own in zip(stamps, found.summer_time, strict=False)]
    if sum(differs) * case.step_s > 4 * 3600:
        yield (
            f"The file's daylight saving differs from that of {model.inputs.clock} on these dates."
            " Its schedules keep their own time, an hour off the clock that prices follow."
        )
    if set(found.fuels) & set(DISTRICT) and not model.source.district_cop:
        yield (
            "District heating and cooling, and ideal loads, are billed at tariff.gas_price, which"
            " is the same at all hours. idf.district_cop bills them as electricity."
        )
    servers = document.all("ElectricEquipment:ITE:AirCooled")
    if any("approach" in row["air_flow_calculation_method"].lower() for row in servers):
        yield (
            "Zones whose IT equipment has FlowControlWithApproachTemperatures are cooled to its"
            " return temperature. The engine ignores their cooling set-points, commanded or not."
        )
    yield from (caveat for kinds, caveat in _CAVEATS.items() if document.all(*kinds))


def weekday_notes(model: UserModel) -> list[str]:
    """Return what is to be said of schedules that go by date, on the scored days of the case.

    Where a weekly pattern would fall on the wrong days, raise an InputError that names a year in
    which it does not, unless the case allows it.
    """
    case, dated = model.case, DatedSchedules(model.document, model.linked)
    if not dated.rows:
        return []
    if not model.document.all("RunPeriod"):
        return [
            f"{label(row)} has a weekly pattern, and the file has no RunPeriod to say which year it"
            f" is for. Check that its weekends are those of {case.start.year}."
            for row in dated.weekly()[:1]
        ]
    day = dated.first_clash([case.start + dt.timedelta(days=n) for n in range(case.days)])
    if day is None or (weekday := dated.weekday_of(day)) is None:
        return []
    weekly = dated.weekly()
    start = dated.matching_start(case.start, case.days, model.inputs.weather)
    clash = (
        f"{label((weekly or dated.rows)[0])} goes by date. By the file's RunPeriod"
        f" {day.day} {day:%B} is a {WEEKDAYS[weekday]}, but in {day.year} it is a"
        f" {WEEKDAYS[day.weekday()]}"
    )
    advice = (
        f"The weekdays line up in {start.year}: set start = {start}."
        if start
        else "They line up in no year that the weather has: end the run before New Year or 29"
        " February, or correct the RunPeriod."
    )
    if not weekly:
        return [f"{clash}. No clear weekly pattern was found in it. {advice}"]
    clash += ", so the schedule's weekly pattern falls on the wrong days."
    if model.source.match_weekdays:
        raise InputError(
            f"{model.source.file}: {clash} {advice} To run it so, set idf.match_weekdays = false."
        )
    return [f"{clash} {advice}"]


def _time_step_notes(model: UserModel) -> Iterator[str]:
    native, taken = timing.native_steps_per_hour(model.document), model.engine_steps_per_hour
    if model.engine_steps_per_step > 1:
        yield (
            f"The engine takes {taken} steps an hour, {model.engine_steps_per_step} to each of the"
            f" plant's, because finite-difference conduction needs"
            f" {timing.FINITE_DIFFERENCE_STEPS}."
        )
    elif native != taken:
        yield (
            f"The engine takes {taken} steps an hour (plant.steps_per_hour), not the file's"
            f" {native}."
        )
    if taken > 1 and (override := timing.hourly_override(model.document)):
        yield (
            f"The file's PerformancePrecisionTradeoffs {override['override_mode']} is switched off,"
            " because it forces hourly steps. With plant.steps_per_hour = 1 it applies."
        )


def _load_centre_notes(model: UserModel) -> Iterator[str]:
    if not model.document.all("ElectricLoadCenter:Distribution"):
        return
    yield "The file's own generators and storage are on the meter."
    if not model.case.tariff.bill_base_load:
        yield "They serve the HVAC alone, as tariff.bill_base_load is off. Set it for a true bill."
    if not model.case.tariff.exports:
        yield "A surplus earns nothing and counts as curtailed. tariff.export_price pays for it."
    for name in load_centres.batteries(model.document):
        if name.upper() != (model.source.battery or "").upper():
            yield (
                f"The file runs its battery {name!r} itself. For controllers to run it, name it in"
                " idf.battery and give its size in [battery]."
            )


def _empty_share(found: Survey, stamps: pd.DatetimeIndex) -> float:
    """Of all zones' hours, those in which an empty zone is held tighter than its set-back."""
    eased = np.array(found.occupied_bounds_c(stamps)) != [found.lower_c, found.upper_c]
    return float(eased.any(axis=0).mean())


def _room_to_save(model: UserModel, found: Survey, stamps: pd.DatetimeIndex) -> str:
    shifting = "Within the file's set-points, the MPC can save only by moving energy in time."
    if not (share := _empty_share(found, stamps)):
        return f"{shifting} No zone is held tighter than its set-back while it is empty."
    hours = f"{100 * share:.1f} % of the zones' hours"
    if model.source.comfort_hours == "scheduled":
        return (
            f"{shifting} In {hours} they condition an empty zone; idf.comfort_hours = 'occupied'"
            " lets it save there."
        )
    return (
        f"While a zone is empty, only its set-back counts (idf.comfort_hours). That eases {hours}."
        " A saving may come from this alone, and a better schedule in the file would then give it"
        " too."
    )
