"""EnergyPlus objects as rows of text, and how each release lays out their fields."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Version = tuple[int, int]

#: What would end a field, an object or a line of an IDF. A name from an epJSON may hold these.
_ESCAPES = {mark: f"%{ord(mark):02X}" for mark in ",;!\r\n"}


def escaped(text: str) -> str:
    """The text in a form that fits into one field of an IDF."""
    return text.translate(str.maketrans(_ESCAPES))


def unescaped(field: str) -> str:
    """The text that `escaped` was given."""
    for mark, code in _ESCAPES.items():
        field = field.replace(code, mark)
    return field


def dotted(version: Version) -> str:
    """The release as people write it, such as "9.6"."""
    return "{}.{}".format(*version)


def known_release(version: Version) -> tuple[int, int, int]:
    """This release, or the last before it for which idfkit has a schema."""
    import idfkit

    known = sorted(idfkit.ENERGYPLUS_VERSIONS)
    return max((v for v in known if v[:2] <= version), default=known[0])


def schema_of(version: Version) -> Any:
    """idfkit's whole schema of `known_release(version)`."""
    import idfkit

    # idfkit would keep 20 MB for each release, and an upgrade passes through up to fifteen.
    manager = idfkit.SchemaManager()
    schema = manager.get_schema(known_release(version))
    manager.clear_cache()
    return schema


@dataclass(frozen=True)
class Layout:
    """The fields of one type of object in one release, by their names in epJSON."""

    kind: str
    fields: tuple[str, ...]  #: up to the repeating ones
    repeating: tuple[str, ...]  #: one group of those that follow any number of times
    groups_key: str  #: under which an epJSON lists these groups
    choices: Mapping[str, frozenset[str]]  #: the words that a field allows, in lower case

    def name_at(self, position: int) -> str:
        """The name of the field at this position, counted from 0. It is empty past the last."""
        if position < len(self.fields):
            return self.fields[position]
        beyond = position - len(self.fields)
        return self.repeating[beyond % len(self.repeating)] if self.repeating else ""


@functools.cache
def layouts(version: Version) -> Mapping[str, Layout]:
    """All types of object that the release has, by their names in lower case."""
    schema = schema_of(version)
    return {k.lower(): _layout(k, schema.get_object_schema(k)) for k in schema.object_types}


def _layout(kind: str, schema: dict[str, Any]) -> Layout:
    order = schema["legacy_idd"]
    (body,) = schema["patternProperties"].values()
    rules, groups_key = body.get("properties", {}), order.get("extension", "")
    rules = rules | rules.get(groups_key, {}).get("items", {}).get("properties", {})
    choices = {
        name: frozenset(str(word).lower() for word in rule["enum"] if word != "")
        for name, rule in rules.items()
        if "enum" in rule
    }
    repeating = tuple(order.get("extensibles", ()))
    return Layout(kind, tuple(order["fields"]), repeating, groups_key, choices)


def field_names(version: Version, kind: str) -> tuple[str, ...]:
    """An object's fields up to its repeating ones; none if the release has no such object."""
    layout = layouts(version).get(kind.lower())
    return layout.fields if layout else ()


@dataclass
class Row:
    """One object. `row["zone_name"]` is that field's text, and empty if it is not given."""

    kind: str
    fields: list[str]
    version: Version

    def __getitem__(self, name: str) -> str:
        names = field_names(self.version, self.kind)
        given = name in names and names.index(name) < len(self.fields)
        return self.fields[names.index(name)] if given else ""

    def __setitem__(self, name: str, value: object) -> None:
        at = field_names(self.version, self.kind).index(name)
        self.fields += [""] * (at + 1 - len(self.fields))
        self.fields[at] = escaped(str(value))

    def number(self, name: str, default: float) -> float:
        """The field as a number. One that is no number is left for the engine to refuse."""
        try:
            value = float(self[name])
        except ValueError:
            return default
        return value if abs(value) < 1e9 else default

    def positions(self, name: str) -> range:
        """Where in `fields` a repeating field stands, once for each of its groups."""
        layout = layouts(self.version)[self.kind.lower()]
        first = len(layout.fields) + layout.repeating.index(name)
        return range(first, len(self.fields), len(layout.repeating))
