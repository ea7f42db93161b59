"""What a user should know of how their model was read. These reach the results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from idf.user.location import SAME_CLIMATE_KM, distance_km, place_of
from idf.user.model import DISTRICT, UserModel
from idf.user.release import Release, dotted
from idf.user.survey import Survey

#: What follows for a model that has objects of these types.
_CAVEATS = {
    ("ZoneControl:Thermostat:OperativeTemperature",): (
        "Some thermostats sense operative temperature, but comfort is judged on air temperature."
    ),
    ("ZoneControl:Thermostat:ThermalComfort", "ZoneControl:Thermostat:StagedDualSetpoint"): (
        "Thermal-comfort and staged thermostats are not read. A zone with no other kind keeps its"
        " own control, and its comfort is not judged."
    ),
    ("ZoneHVAC:LowTemperatureRadiant:", "ZoneHVAC:HighTemperatureRadiant"): (
        "Radiant heating and cooling follow set-points of their own, which no controller moves."
        " Their energy is billed, but the model does not see the heat that they give to surfaces."
    ),
    ("ElectricLoadCenter:Distribution",): (
        "The file's own generators and storage are not on the meter; [pv] and [battery] are."
    ),
}


def notes_on(
    model: UserModel, release: Release, found: Survey, stamps: pd.DatetimeIndex
) -> Iterator[str]:
    case, document, weather = model.case, model.document, model.inputs.weather
    yield (
        "Comfort is judged against the file's own thermostat schedules, in the"
        f" {len(model.zones)} of its {len(document.all('Zone'))} zones that have one."
    )
    yield _room_to_save(model, found, stamps)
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
    for row in document.all("Timestep"):
        if (own := row.number("number_of_timesteps_per_hour", 6)) != case.plant.steps_per_hour:
            yield (
                f"The engine takes {case.plant.steps_per_hour} steps an hour"
                f" (plant.steps_per_hour), not the file's {own:g}."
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
    yield from (caveat for kinds, caveat in _CAVEATS.items() if document.all(*kinds))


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
