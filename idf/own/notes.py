"""What a user should know of how their model was read. These reach the results."""

from collections.abc import Iterator

import pandas as pd

from idf.own.location import SAME_CLIMATE_KM, distance_km, place_of
from idf.own.model import DISTRICT, OwnModel
from idf.own.release import Release, dotted
from idf.own.survey import Survey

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
    model: OwnModel, release: Release, found: Survey, stamps: pd.DatetimeIndex
) -> Iterator[str]:
    case, document, weather = model.case, model.document, model.inputs.weather
    yield (
        "Comfort is judged against the file's own thermostat schedules, in the"
        f" {len(model.zones)} of its {len(document.all('Zone'))} zones that have one."
    )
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
