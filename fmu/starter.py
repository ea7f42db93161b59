"""A commented case for an FMU, with a proposed variable map."""

import dataclasses
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from buildings.errors import InputError
from buildings.schema.case import Case, Comfort
from buildings.schema.commented_toml import commented_toml
from buildings.schema.fmu_scenario import DAYS_FILE
from buildings.schema.fmu_table import UNKNOWN
from fmu.archive import RESOURCES, Archive, read_fmu
from fmu.description import Description, describe_fmu
from fmu.mapping.guess import Guess
from fmu.mapping.words import Clues
from fmu.resources.boptest import FUELS, Resources, read_json, read_resources
from fmu.resources.side_files import read_side_file, read_side_files
from fmu.resources.weather import weather_members
from fmu.setup import fitting_steps

MAX_LISTED = 40


def propose(path: str | Path, out: Path) -> str:
    """Return a case for the FMU at `path`, as text to be saved as `out`. The FMU is not run."""
    path = Path(path).expanduser().resolve()
    description, has_side_files = _described(path)
    interface = description.interface(None)
    description.library(interface)
    resources = read_resources(description.archive)
    guess = Guess(description, resources)
    table: dict[str, Any] = {"file": _seen_from(out, path)}
    if has_side_files:
        table["resources_dir"] = _seen_from(out, path.parent)
        guess.assumptions.append("BOPTEST's resources that the FMU lacks are read from beside it.")
    table |= guess.table
    if days := read_json(description.archive, RESOURCES + DAYS_FILE):
        guess.assumptions.append(f"fmu.scenario sets one of its periods: {', '.join(days)}.")
    area_m2 = resources.config.get("area")
    if isinstance(area_m2, int | float) and area_m2 > 0:
        for zone in table["zones"]:
            zone["area_m2"] = round(area_m2 / len(table["zones"]), 2)

    fixed_s = description.fixed_step_s() if interface == "co-simulation" else None
    if not (steps := fitting_steps(fixed_s)):
        raise InputError(
            f"{path}: takes fixed steps of {fixed_s:g} s. Export it with one that divides an hour."
        )
    values: dict[str, Any] = {
        "description": str(resources.config.get("name") or description.model.modelName or ""),
        **{name: Case.model_fields[name].default for name in ("start", "days", "settling_days")},
        "step_minutes": steps[1],
        "horizon_hours": 24.0,  # heat stored in a slab at night pays back the next evening
        "plant": {"kind": "fmu", "steps_per_hour": steps[0]},
        "fmu": table,
    }
    members = weather_members(description.archive)
    if len(members) > 1:
        table["weather_resource"] = UNKNOWN
    elif not members:
        values["weather"] = Case.model_fields["weather"].default
    if not any(name.startswith("LowerSetp") for name in resources.columns):
        comfort = Comfort()
        values["comfort"] = comfort.model_dump() | {"occupied": {"flat": comfort.occupied["flat"]}}
    values["tariff"], is_exact = _tariff(resources, guess)
    if not is_exact:
        table["own_fuel_prices"] = True
    header = "".join(f"# {line}".rstrip() + "\n" for line in _header(guess, members))
    return f"{header}\n{_said_once(commented_toml(values))}"


def _described(path: Path) -> tuple[Description, bool]:
    """The FMU, and whether it has side files: those whose kpis.json names its variables."""
    data = read_fmu(path)
    alone = describe_fmu(data, str(path))
    kpis, beside = RESOURCES + "kpis.json", path.parent / "kpis.json"
    # Several FMUs may share a folder, so a kpis.json beside this one is the test if there is one.
    probe = Archive(data, str(path), {kpis: read_side_file(beside)} if beside.is_file() else {})
    listed = [n for each in read_json(probe, kpis).values() if isinstance(each, list) for n in each]
    if 2 * sum(str(name) in alone.variables for name in listed) <= len(listed):
        return alone, False
    side_files = read_side_files(path.parent, alone.archive)
    archive = Archive(data, str(path), side_files)
    return dataclasses.replace(alone, archive=archive), bool(side_files)


def _seen_from(out: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, out.resolve().parent)).as_posix()
    except ValueError:  # another drive
        return str(path)


def _tariff(resources: Resources, guess: Guess) -> tuple[dict[str, float], bool]:
    """The FMU's mean price and emissions of its fuel, and whether one number each says it all."""
    fuels = [kpi for kpi in FUELS if resources.kpis.get(kpi)]
    tariff, is_exact = {}, True
    for key, prefix in (("gas_price", "Price"), ("gas_kg_per_kwh", "Emissions")):
        if names := [prefix + fuel for fuel in fuels if prefix + fuel in resources.columns]:
            values = resources.columns[names[0]].values
            tariff[key] = round(float(values.mean()), 6)
            if len(fuels) > 1 or values.min() < values.max():
                is_exact = False
                guess.assumptions.append(f"tariff.{key} is the mean of its {names[0]}.")
    if "gas_power" in guess.table:
        tariff.setdefault("gas_price", Case().tariff.gas_price)
    return tariff, is_exact


def _header(guess: Guess, members: list[str]) -> Iterator[str]:
    yield "The map under [fmu] is proposed from the FMU's names and units. Check it."
    yield from map(_one_line, dict.fromkeys(guess.assumptions))
    if len(members) == 1:
        yield _one_line(f"The FMU runs on its own weather, {members[0]}.")
    if len(members) > 1 or _is_open(guess.table):
        yield ""
        yield f'TO DO: replace each "{UNKNOWN}" below. The FMU offers:'
        yield from _listed("Inputs", _names(guess.inputs))
        yield from _listed("Outputs", _names(guess.outputs))
        for title, kind in (("Inner temperatures", "temperature"), ("Inner powers", "power")):
            yield from _listed(title, _names([c for c in guess.inner if c.unit and c.kind == kind]))
        yield from _listed("Weather files", members if len(members) > 1 else [])


def _is_open(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_is_open, value.values() if isinstance(value, dict) else value))
    return bool(value == UNKNOWN)


def _names(clues: Sequence[Clues]) -> list[str]:
    return [f"{clue.name} [{clue.unit}]" if clue.unit else clue.name for clue in clues]


def _listed(title: str, names: list[str]) -> list[str]:
    more = f", and {len(names) - MAX_LISTED} more" * (len(names) > MAX_LISTED)
    text = _one_line(f"{title}: {', '.join(names[:MAX_LISTED])}{more}")
    return textwrap.wrap(text, 96, initial_indent="  ", subsequent_indent="    ") if names else []


def _one_line(text: str) -> str:
    """A name from the FMU must not end the comment that it stands in."""
    return "".join(character if character.isprintable() else " " for character in text)


def _said_once(text: str) -> str:
    """Without the comments that a further zone would repeat."""
    lines = text.split("\n")
    first = {line: place for place, line in reversed(list(enumerate(lines)))}
    return "\n".join(
        line for place, line in enumerate(lines) if not line.startswith("#") or first[line] == place
    )
