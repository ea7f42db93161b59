"""Cases from bundled names and TOML files, with overrides, and back to TOML."""

import copy
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ValidationError

from buildings.errors import InputError, suggest
from buildings.schema.case import Case
from buildings.schema.fmu_scenario import with_scenario
from buildings.schema.intraday_table import with_common_equipment

BUNDLED = Path(__file__).parents[1] / "cases"
SERIES_KEYS = ("prices", "load", "pv_output", "carbon")
MAX_CASE_BYTES = 5_000_000

CaseLike = str | Path | Mapping[str, Any] | Case
Model = TypeVar("Model", bound=BaseModel)


def bundled_cases() -> list[str]:
    """Return the names of the cases that come with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def load_case(source: CaseLike, overrides: Mapping[str, Any] | None = None) -> Case:
    """Return a checked case, or raise InputError with each key that is wrong.

    `source` is the name of a bundled case, the path of a TOML file, a mapping with the keys of such
    a file, or another case. `overrides` maps dotted keys such as `battery.power_kw` to new values,
    and a value of None removes its key.

    Paths in a file are relative to that file, and other paths to the working folder.
    """
    if isinstance(source, Case):
        data, origin = source.model_dump(exclude_none=True), source.name
    elif isinstance(source, Mapping):
        data, origin = _extended(dict(source), Path.cwd(), ()), str(source.get("name", "case"))
    else:
        data, origin = _read(str(source), Path.cwd(), ()), str(source)
    for dotted, value in (overrides or {}).items():
        for part in reversed(dotted.split(".")):
            value = {part: str(value) if isinstance(value, Path) else value}
        data = _layered(data, _normalised(value, Path.cwd()))
    case = validated(type(source) if isinstance(source, Case) else Case, data, origin)
    return with_scenario(case, overrides or ())


def case_toml(case: Case) -> str:
    """Return `case` with every key resolved, as TOML that loads to the same case."""
    return tomli_w.dumps(case.model_dump(exclude_none=True))


def parse_value(text: str) -> Any:
    """Return the value typed after `KEY=`: TOML if it is that, None for `null`, else the text."""
    if text.strip() == "null":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def validated(schema: type[Model], data: Mapping[str, Any], origin: str, prefix: str = "") -> Model:
    """Return `data` as `schema`, or raise InputError with each wrong key and a suggestion.

    The message starts with `origin`, and puts `prefix` before each key.
    """
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        known = list(dotted_keys(schema))
        problems: dict[str, str] = {}
        for error in failure.errors():
            place, problem = _explained(error, known)
            problems.setdefault(place, f"{prefix}{place}: {problem}" if place else problem)
        raise InputError(f"{origin}: " + "\n  ".join(problems.values())) from None


def dotted_keys(schema: type[BaseModel]) -> Iterator[str]:
    """Yield the dotted name of every key of `schema`, with those of its inner tables."""
    for name, field in schema.model_fields.items():
        yield name
        for table in tables_in(field.annotation):
            if holds_named_tables(field.annotation):
                yield (name := f"{name}.NAME")
            yield from (f"{name}.{inner}" for inner in dotted_keys(table))


def holds_named_tables(annotation: Any) -> bool:
    """Whether a key holds tables under names of the user's, as `[intraday.buildings.NAME]` does."""
    return typing.get_origin(annotation) is dict and any(tables_in(annotation))


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The tables that a key's type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from tables_in(argument)


def _explained(error: Mapping[str, Any], known: list[str]) -> tuple[str, str]:
    names = [part for part in error["loc"] if isinstance(part, str)]
    for depth, name in enumerate(names[1:], start=1):
        parent = ".".join(names[:depth])
        known = [each.replace(f"{parent}.NAME", f"{parent}.{name}") for each in known]
    if error["type"] == "extra_forbidden":
        place = ".".join(names)
        siblings = [name for name in known if name.split(".")[:-1] == names[:-1]]
        elsewhere = [name for name in known if name.split(".")[-1] == names[-1]]
        if elsewhere:
            return place, f"no such key. Did you mean {' or '.join(map(repr, elsewhere[:3]))}?"
        leaves = [name.split(".")[-1] for name in siblings]
        longer = [leaf for leaf in leaves if leaf.startswith(names[-1] + "_")]
        hint = f"Did you mean {longer[0]!r}?" if longer else suggest(names[-1], leaves)
        return place, f"no such key. {hint}"
    while names and ".".join(names) not in known:  # drop pydantic's names for union members
        names.pop()
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] not in ("value_error", "missing"):
        message = f"{message[0].lower()}{message[1:]}, not {error['input']!r}"
    return ".".join(names), message


def _read(source: str, folder: Path, seen: tuple[Path, ...]) -> dict[str, Any]:
    path = BUNDLED / f"{source}.toml" if source in bundled_cases() else folder / source
    if not path.is_file():
        hint = suggest(source, bundled_cases())
        raise InputError(f"{source}: neither a bundled case nor a file. {hint}")
    path = path.resolve()
    if path in seen:
        raise InputError(f"{source}: `extends` leads back to this file; remove the loop")
    try:
        data = tomllib.loads(_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: not valid TOML: {error}. Text needs quotes, a Windows path single quotes,"
            " and a number a decimal point."
        ) from None
    return _extended({"name": path.stem} | data, path.parent, (*seen, path))


def _extended(data: dict[str, Any], folder: Path, seen: tuple[Path, ...]) -> dict[str, Any]:
    data = _normalised(data, folder)
    base = data.pop("extends", None)
    return _layered({} if base is None else _read(str(base), folder, seen), data)


def _text(path: Path) -> str:
    if path.stat().st_size > MAX_CASE_BYTES:
        raise InputError(f"{path}: larger than the {MAX_CASE_BYTES // 10**6} MB of a case file")
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    # Text copied from a web page has no-break spaces, which TOML takes only inside quotes.
    text = re.sub(r"(?m)^[^\"'#\n]+", lambda start: start[0].replace("\u00a0", " "), text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _normalised(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`data` with the short forms of tables written out and its paths anchored at `folder`."""
    # TOML has no null, and no top-level key is a flag, so there `false` removes a table.
    data = {name: None if value is False else value for name, value in copy.deepcopy(data).items()}
    for name in SERIES_KEYS:
        if isinstance(data.get(name), str | Path | list):
            data[name] = {"file": data[name]}
    if isinstance(data.get("forecast"), str):
        data["forecast"] = {"kind": data["forecast"]}
    for table in data.values():
        for name, value in table.items() if isinstance(table, dict) else ():
            if name == "file" or name.endswith(("_file", "_dir")):
                table[name] = _anchored(value, folder)
    weather = data.get("weather")
    if isinstance(weather, Path):
        weather = str(weather.resolve())
    if isinstance(weather, str) and (Path(weather).name != weather or (folder / weather).exists()):
        data["weather"] = _anchored(weather, folder)
    return data


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, list | tuple):
        return [_anchored(item, folder) for item in value]
    if isinstance(value, str | Path):
        return str((folder / Path(value).expanduser()).resolve())
    return value


def _layered(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """In a market, `[battery]` and `[pv]` change every building, and its own keys come after."""
    merged = with_common_equipment(_merged(base, changes))
    return _merged(merged, {name: changes[name] for name in changes.keys() & {"intraday"}})


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in changes.items():
        if value is None:
            merged.pop(name, None)
        elif isinstance(value, dict):
            table = merged.get(name)
            merged[name] = _merged(table if isinstance(table, dict) else {}, value)
        else:
            merged[name] = value
    return merged
