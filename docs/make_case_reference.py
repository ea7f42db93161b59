"""Write case-reference.md from the schema: python docs/make_case_reference.py"""

import inspect
import typing
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from buildings.schema.case import Case
from buildings.schema.commented_toml import inline_toml
from buildings.schema.loading import holds_named_tables, tables_in
from cosim.runs.controller_registry import installed_controllers

PAGE = Path(__file__).with_name("case-reference.md")
TABLE_HEAD = ("", "| Key | Default | Meaning |", "|---|---|---|")
INTRODUCTION = """\
# Case reference

<!-- Written by docs/make_case_reference.py from the schema. Edit the descriptions there. -->

A case is a TOML file. `cosim init tower --out case.toml` writes one with every key commented, or
start a file with `extends = "tower"` (a bundled name or another file) and list only what differs.
`car = false` removes a table of that other case. Paths are relative to the file.
A misspelt key is an error with a suggestion.

```toml
extends = "tower"
start = 2018-02-05
weather = "turin.epw"
prices = "prices.csv"  # short for [prices] with file = "prices.csv"

[battery]
capacity_kwh = 50

[controllers.smpc]
alpha = 0.1
```

`--set KEY=VALUE` sets any key from the command line, as in `--set battery.capacity_kwh=50`. The
value is read as TOML, else as text, and `null` removes a key or a table. The defaults below are the
schema's; a bundled case sets some of its own.
"""


def sections(
    schema: type[BaseModel], title: str, about: str, prefix: str, seen: dict[type, str]
) -> Iterator[str]:
    yield from ("", f"## {title}", "", about)
    if schema in seen:
        yield f"The keys are those of {seen[schema]}."
        return
    seen[schema], inner = title, []
    yield from TABLE_HEAD
    for name, field in schema.model_fields.items():
        description = (field.description or "").replace("|", "\\|")
        if table := next(tables_in(field.annotation), None):
            name += ".NAME" * holds_named_tables(field.annotation)
            many = typing.get_origin(field.annotation) in (tuple, list)
            heading = f"`[[{prefix}{name}]]`" if many else f"`[{prefix}{name}]`"
            inner.append((table, heading, description, f"{prefix}{name}."))
            continue
        if typing.get_origin(field.annotation) is typing.Literal:
            choices = ", ".join(f"`{choice}`" for choice in typing.get_args(field.annotation))
            description += f" One of {choices}."
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        shown = (
            "required"
            if field.is_required()
            else ""
            if default is None
            else f"`{inline_toml(default)}`"
        )
        yield f"| `{name}` | {shown} | {description} |"
    for table in inner:
        yield from sections(*table, seen)


def without_repeats(section: list[str], title: str, first_under: dict[str, str]) -> list[str]:
    """Replace the rows that an earlier controller has too by a pointer to that controller."""
    rows = [line for line in section if line.startswith("| `")]
    earlier: dict[str, list[str]] = {}
    for row in rows:
        if first_under.setdefault(row, title) != title:
            earlier.setdefault(first_under[row], []).append(row.split()[1])
    new = [row for row in rows if first_under[row] == title]
    pointers = [f"It takes {', '.join(keys)} as in {other}." for other, keys in earlier.items()]
    if not rows:
        pointers = ["It has no options."]
    return [*section[:4], *pointers, *([*TABLE_HEAD, *new] if new else [])]


def page() -> str:
    seen: dict[type, str] = {}
    lines = list(sections(Case, "Top level", inspect.getdoc(Case) or "", "", seen))
    first_under: dict[str, str] = {}
    for name, entry in sorted(installed_controllers().items(), key=lambda e: ("." in e[0], e[0])):
        if entry.dist and entry.dist.name == "building-cosim":
            kind, (case, _, name) = entry.load(), name.rpartition(".")
            title = f"`[controllers.{name}]`" + (f" in {case} cases" if case else "")
            about = (inspect.getdoc(kind) or "").partition("\n\n")[0]
            section = list(sections(kind.Options, title, about, "", {}))
            lines += without_repeats(section, title, first_under)
    return INTRODUCTION + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
