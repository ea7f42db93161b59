"""A case as TOML, with each key's meaning above it."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel

from buildings.case import Case
from buildings.loading import tables_in


def commented_toml(values: Mapping[str, Any]) -> str:
    """The keys of a case that `values` holds, each under its description from the schema."""
    return "\n".join(_lines(Case, values, "")) + "\n"


def _lines(schema: type[BaseModel], values: Mapping[str, Any], prefix: str) -> Iterator[str]:
    later = []
    for name, value in values.items():
        field = schema.model_fields[name]
        comment = [f"# {line}" for line in textwrap.wrap(field.description or "", 96)]
        table = next(tables_in(field.annotation), None)
        if value in ((), {}):
            continue
        if table and isinstance(value, Mapping):
            later += ["", *comment, f"[{prefix}{name}]", *_lines(table, value, f"{prefix}{name}.")]
        elif table:
            for entry in value:
                later += ["", *comment, f"[[{prefix}{name}]]", *_lines(table, entry, "")]
        else:
            yield from comment
            yield f"{name} = {inline_toml(value)}"
    yield from later


def inline_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{tomli_w.dumps({k: 0}).removesuffix(' = 0' + chr(10))} = {inline_toml(v)}"
            for k, v in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
