"""A case as TOML, with each key's meaning above it."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel

from buildings.schema.case import Case
from buildings.schema.loading import holds_named_tables, tables_in


def commented_toml(values: Mapping[str, Any]) -> str:
    """Return the case keys in `values` as TOML, each under its description from the schema."""
    return "\n".join(_lines(Case, values, "")) + "\n"


def _lines(schema: type[BaseModel], values: Mapping[str, Any], prefix: str) -> Iterator[str]:
    later = []
    for name, value in values.items():
        field = schema.model_fields[name]
        comment = [f"# {line}" for line in textwrap.wrap(field.description or "", 96)]
        table = next(tables_in(field.annotation), None)
        if value in ((), {}) and value == field.default:
            continue
        if table and holds_named_tables(field.annotation):
            for own, entry in value.items():
                place = f"{prefix}{name}.{_key(own)}"
                later += ["", *comment, f"[{place}]", *_lines(table, entry, f"{place}.")]
        elif table and isinstance(value, Mapping):
            later += ["", *comment, f"[{prefix}{name}]", *_lines(table, value, f"{prefix}{name}.")]
        elif table and value:
            for entry in value:
                later += [
                    "",
                    *comment,
                    f"[[{prefix}{name}]]",
                    *_lines(table, entry, f"{prefix}{name}."),
                ]
        else:
            yield from comment
            yield f"{name} = {inline_toml(value)}"
    yield from later


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def inline_toml(value: Any) -> str:
    """Return `value` as TOML on one line."""
    if isinstance(value, Mapping):
        pairs = (f"{_key(name)} = {inline_toml(each)}" for name, each in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
