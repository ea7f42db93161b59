"""A short commented case for a user's IDF, epJSON or eppy model."""

import datetime as dt
import itertools
import os
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.boundary.conditions import Inputs, read_inputs
from buildings.errors import InputError
from buildings.runtime.files import write_text
from buildings.schema.case import Case
from buildings.schema.commented_toml import commented_toml
from buildings.schema.loading import validated
from buildings.tariff.tariff_table import Tariff
from buildings.timeline import Timeline
from buildings.weather import Weather
from idf.engine import package_folder
from idf.user.document import Document
from idf.user.energy import load_centres
from idf.user.location import SAME_CLIMATE_KM, nearest_weather, place_of
from idf.user.loops.finding import find_levers
from idf.user.model import UserModel
from idf.user.period.dates import DatedSchedules
from idf.user.period.timing import native_steps_per_hour
from idf.user.reading import MODEL, linked_files, read_model, reading_notes
from idf.user.release import Release
from idf.user.survey import Survey, survey
from idf.user.thermostats.sensors import NO_LOWER_C, NO_UPPER_C

STEP_MINUTES = 30  # set-points need no more, and schedules seldom change between half hours
MAX_GROUPS = 10

_TO_ADD = """
# Remove the marks to add a battery or PV. With them, set bill_base_load = true.
# [battery]
# capacity_kwh = {battery_kwh:g}
# power_kw = {power_kw:g}
#
# [pv]
# peak_kw = {power_kw:g}
"""


def propose(source: str | Path | Any, out: Path) -> str:
    """Return the text of a case for the model `source`, which is to be saved as `out`.

    `source` is a path or an eppy model. The latter is saved beside `out` for the case to point at.
    """
    if isinstance(source, str | Path):
        return _case_text(Path(source).expanduser().resolve(), out, [])
    saved = _saved(source, out)
    try:
        epw = getattr(source, "epw", None)
        return _case_text(saved, out, [Path(epw).resolve()] if epw else [])
    except BaseException:
        saved.unlink()
        raise


def _saved(model: Any, out: Path) -> Path:
    if not hasattr(model, "idfstr"):
        raise InputError(f"init takes a path or an eppy IDF object, not {type(model).__name__}")
    document = Document.of_idf(model.idfstr(), "the eppy model")
    origin = model.idfname
    folder = Path(origin).resolve().parent if isinstance(origin, str | Path) else Path.cwd()
    for row, field, path in linked_files(document, folder):
        row[field] = _relative(path, out)
    names = (f"{out.stem}-{n}.idf" if n > 1 else f"{out.stem}.idf" for n in itertools.count(1))
    path = next(out.with_name(name) for name in names if not out.with_name(name).exists())
    write_text(path, document.text())
    return path.resolve()


def _case_text(path: Path, out: Path, given_weather: list[Path]) -> str:
    files = read_model(path, Release.find(None))
    document = Document.of_idf(files[MODEL].decode(), str(path))
    weather, weather_remark = _weather(document, path.parent, given_weather)
    defaults = Case()
    values: dict[str, Any] = {
        "start": defaults.start,
        "days": defaults.days,
        "weather": weather,
        "compare": ("thermostat", "timer", "mpc"),
        **_steps(document),
        "idf": {"file": str(path)},
    }
    read = read_inputs(validated(Case, values, str(path)))
    values["start"], year_remarks = _start(defaults, read.weather), []
    if (dated := DatedSchedules(document, files)).rows:
        matching = dated.matching_start(values["start"], defaults.days, read.weather)
        if matching and matching != values["start"]:
            values["start"] = matching
            year_remarks = [f"The file's dated schedules have the weekdays of {matching.year}."]
    # The survey proves that the engine runs the file, and the bench finds it in the cache.
    case = validated(Case, values, str(path))
    model = UserModel(case, Inputs(read.weather, read.clock, building_files=files))
    timeline = Timeline.of_days(case.start, case.days, case.settling_days, read.clock, case.step_s)
    read.weather.require(timeline.start, timeline.end)
    found = survey(model, timeline)
    if found.changes_within_steps:
        values["step_minutes"] = case.plant.step_s // 60

    values["idf"] = {"file": _relative(path, out), "comfort_hours": model.source.comfort_hours}
    if Path(weather).is_absolute():
        values["weather"] = _relative(Path(weather), out)
    values["tariff"] = {"bill_base_load": False}
    if set(found.fuels) - {"Electricity"}:
        values["tariff"]["gas_price"] = Tariff().gas_price
    own_remarks = _levers(model, values) + _own_equipment(document, values)
    values["controllers"] = {"mpc": {"groups": min(len(model.zones), MAX_GROUPS)}}
    remarks = [f"{path.name!r}, as found on the case's dates:", *_findings(model, found)]
    remarks += [*own_remarks, *reading_notes(files), *year_remarks, weather_remark]
    remarks += ["Prices are synthetic until you give a file: prices = 'FILE'."]
    lines = (line for text in remarks for line in textwrap.wrap(text, 96, subsequent_indent="  "))
    power_kw = float(f"{max(np.mean(found.base_load_kw), 1):.1g}")
    to_add = _TO_ADD.format(battery_kwh=2 * power_kw, power_kw=power_kw)
    to_add *= "battery" not in values
    return "".join(f"# {line}\n" for line in lines) + "\n" + commented_toml(values) + to_add


def _levers(model: UserModel, values: dict[str, Any]) -> list[str]:
    """Add the model's levers to `values`, and return remarks."""
    levers, left_alone = find_levers(model.document, {zone.key.upper() for zone in model.zones})
    if levers:
        values["idf"]["levers"] = {name: lever.model_dump() for name, lever in levers.items()}
        values["compare"] = ("thermostat", "reset", *values["compare"][1:])
    found = [f"{len(levers)} of its loops can be reset. CHECK the limits in [idf.levers]."]
    return [f"- {text}" for text in (*found * bool(levers), *left_alone)]


def _own_equipment(document: Document, values: dict[str, Any]) -> list[str]:
    """Add the keys for the model's PV and battery to `values`, and return remarks."""
    remarks = []
    if document.all("ElectricLoadCenter:Distribution"):
        values["tariff"]["bill_base_load"] = True
        remarks.append("- Its own generators and storage are on the meter, with all of its load.")
    for name in load_centres.batteries(document):
        if "battery" not in values and (battery := load_centres.nameplate(document, name)):
            values["idf"]["battery"] = name
            values["battery"] = battery.model_dump(exclude_unset=True)
            remarks.append(f"- [battery] is its storage {name!r}, which controllers then run.")
            if not load_centres.is_rated(document, name):
                remarks.append("- CHECK [battery]: it is estimated from the file's cells.")
        else:
            remarks.append(f"- The file runs its storage {name!r} itself, and no controller does.")
    return remarks


def _start(defaults: Case, weather: Weather) -> dt.date:
    """The default, or for a file of other dates the first day that leaves room before it."""
    experiment = defaults.identification.fit_days + defaults.identification.validation_days
    before = dt.timedelta(days=experiment + defaults.settling_days + 1)
    if weather.covers(defaults.start - before, defaults.start + dt.timedelta(days=defaults.days)):
        return defaults.start
    return weather.period[0].date() + before


def _steps(document: Document) -> dict[str, Any]:
    """The file's own step, and the longest control step up to STEP_MINUTES that it divides."""
    per_hour = native_steps_per_hour(document)
    step = 60 // per_hour
    fitting = [m for m in range(step, STEP_MINUTES + 1, step) if 60 % m == 0]
    return {"step_minutes": max(fitting, default=step), "plant": {"steps_per_hour": per_hour}}


def _weather(document: Document, folder: Path, given: list[Path]) -> tuple[str, str]:
    """The case's `weather`, and a remark on it."""
    place = place_of(document)
    beside = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".epw")
    if given or (place is None and len(beside) == 1):
        return str((given or beside)[0]), "The weather is the file that came with the model."
    if place is None:
        return Case().weather, "CHECK the weather: the file has no Site:Location to choose it by."
    packaged = sorted((package_folder() / "data" / "weather").glob("*.epw"))
    nearest = nearest_weather(place, beside)
    if nearest is None or nearest[0] > SAME_CLIMATE_KM:
        nearest = nearest_weather(place, beside + packaged)
    assert nearest
    away_km, path = nearest
    remark = f"The weather is the nearest at hand, {away_km:.0f} km from the file's Site:Location."
    if away_km > SAME_CLIMATE_KM:
        remark = f"CHECK the weather. {remark} Give `weather` a local EPW file."
    return str(path) if path in beside else path.name, remark


def _findings(model: UserModel, found: Survey) -> Iterator[str]:
    zones = model.zones
    pairs = sum(len(zone.neighbours) for zone in zones) // 2
    yield (
        f"- {len(zones)} of {len(model.document.all('Zone'))} zones have a thermostat:"
        f" {sum(found.area_m2):.0f} m², {pairs} pair{'s' * (pairs != 1)} of neighbours, up to"
        f" {max(found.people):.0f} people."
    )
    for use, count in Counter(zone.use for zone in zones).items():
        ours = [zone.use == use for zone in zones]
        heating = _span("heating", np.array(found.lower_c)[:, ours], NO_LOWER_C)
        cooling = _span("cooling", np.array(found.upper_c)[:, ours], NO_UPPER_C)
        yield f"- Comfort in {count} of them, from {use!r}: {heating}, {cooling}."
    yield f"- The HVAC uses {', '.join(found.fuels) or 'no metered energy'}."


def _span(side: str, setpoints_c: Floats, absent_c: float) -> str:
    used_c = setpoints_c[setpoints_c != absent_c]
    if not used_c.size:
        return f"no {side}"
    ends = dict.fromkeys(f"{value:.3g}" for value in (used_c.min(), used_c.max()))
    return f"{side} {' to '.join(ends)} °C"


def _relative(path: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(path, out.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
