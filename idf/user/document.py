"""A user's model as rows of text, with fields named by idfkit's schema.

idfkit's own documents are not used here: they convert values and refuse some files that the
engine runs, whereas the engine must get every field just as the user wrote it.
"""

import functools
import json
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from buildings.errors import InputError

Version = tuple[int, int]

#: What would end a field, an object or a line of an IDF. A name from an epJSON may hold these.
_ESCAPES = {mark: f"%{ord(mark):02X}" for mark in ",;!\r\n"}


def escaped(text: str) -> str:
    return text.translate(str.maketrans(_ESCAPES))


def unescaped(field: str) -> str:
    for mark, code in _ESCAPES.items():
        field = field.replace(code, mark)
    return field


@functools.cache
def schema_of(version: Version) -> Any:
    """idfkit's schema of this release, or of the last before it that idfkit knows."""
    import idfkit

    known = sorted(idfkit.ENERGYPLUS_VERSIONS)
    return idfkit.get_schema(max((v for v in known if v[:2] <= version), default=known[0]))


@functools.cache
def field_names(version: Version, kind: str) -> tuple[str, ...]:
    """An object's fields up to its repeating ones; none if the release has no such object."""
    schema = schema_of(version)
    known = schema.resolve_type_name(kind)
    return tuple(schema.get_object_schema(known)["legacy_idd"]["fields"]) if known else ()


def parse_version(text: str, origin: str) -> Version:
    if not (match := re.match(r"(\d{1,3})(?:\.(\d{1,3}))?", text)):
        raise InputError(
            f"{origin}: has no Version object, so it is not a whole EnergyPlus model. If it is"
            " one, add the release that it was written for, such as `Version, 25.2;`."
        )
    return int(match[1]), int(match[2] or 0)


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
        """A field that is no number is left for the engine to refuse."""
        try:
            value = float(self[name])
        except ValueError:
            return default
        return value if abs(value) < 1e9 else default


class Document:
    def __init__(self, objects: Iterable[list[str]], origin: str) -> None:
        objects = list(objects)
        stated = next((o[1] for o in objects if o[0].lower() == "version" and o[1:]), "")
        self.version = parse_version(stated, origin)
        self.rows = [Row(kind, fields, self.version) for kind, *fields in objects]

    @classmethod
    def of_idf(cls, text: str, origin: str) -> "Document":
        if macro := re.search(r"^##\w+", text, re.MULTILINE):
            raise InputError(
                f"{origin}: holds the macro {macro[0]}. Run EPMacro on it, and use the result."
            )
        *objects, rest = re.sub(r"![^\r\n]*", "", text).split(";")
        rows = ([field.strip() for field in each.split(",")] for each in objects if each.strip())
        document = cls(rows, origin)
        if rest := rest.strip(" \t\r\n\x1a"):
            raise InputError(
                f"{origin}: the last object, {rest.partition(',')[0][:60]!r}, does not end with a"
                " semicolon. The file may be cut short."
            )
        return document

    @classmethod
    def of_epjson(cls, data: Any, origin: str) -> "Document":
        try:
            stated = (str(v.get("version_identifier")) for v in data.get("Version", {}).values())
            version = parse_version(next(stated, ""), origin)
            return cls(_epjson_objects(data, version, origin), origin)
        except (AttributeError, TypeError):
            raise InputError(
                f"{origin}: is JSON but not epJSON, which holds objects by type and then by name."
            ) from None

    def all(self, *kinds: str) -> list[Row]:
        """The objects of these types. One that ends in a colon stands for its whole family."""
        exact = {kind.lower() for kind in kinds}
        families = tuple(kind for kind in exact if kind.endswith(":"))
        return [r for r in self.rows if (k := r.kind.lower()) in exact or k.startswith(families)]

    def named(self, *kinds: str) -> dict[str, Row]:
        """The same by name in upper case, as the engine compares names."""
        return {row["name"].upper(): row for row in self.all(*kinds)}

    def single(self, kind: str) -> Row:
        """The first object of this type, added if there is none."""
        if not self.all(kind):
            self.rows.append(Row(kind, [], self.version))
        return self.all(kind)[0]

    def remove(self, rows: Iterable[Row]) -> None:
        gone = set(map(id, rows))
        self.rows = [row for row in self.rows if id(row) not in gone]

    def text(self) -> str:
        """One field a line: ExpandObjects cuts long lines."""
        return "".join(",\n  ".join([row.kind, *row.fields]) + ";\n\n" for row in self.rows)


def _epjson_objects(data: Any, version: Version, origin: str) -> Iterator[list[str]]:
    schema = schema_of(version)
    for kind, objects in data.items():
        if kind not in schema:
            raise InputError(f"{origin}: {kind!r} is not a type of EnergyPlus object. Correct it.")
        layout = schema.get_object_schema(kind)["legacy_idd"]
        repeating, group_names = layout.get("extension"), layout.get("extensibles", ())
        known = {*layout["fields"], repeating, "idf_order", "idf_max_fields"}
        for name, given in objects.items():
            groups = given.get(repeating, ())
            unknown = given.keys() - known - {"idf_max_extensible_fields"}
            for field in unknown.union(*(group.keys() - set(group_names) for group in groups)):
                raise InputError(f"{origin}: {kind} {name!r} has no field {field!r}. Correct it.")
            values = [({"name": name} | given).get(field, "") for field in layout["fields"]]
            values += [group.get(field, "") for group in groups for field in group_names]
            for value in (value for value in values if not _is_field(value)):
                raise InputError(
                    f"{origin}: {kind} {name!r} holds {json.dumps(value)[:60]}, which is neither"
                    " text nor a number. Correct it, or leave the field out."
                )
            while values and values[-1] == "":
                values.pop()
            yield [kind, *(escaped(str(value)).strip() for value in values)]


def _is_field(value: Any) -> bool:
    """Written as text, a null would be the keyword None, and the engine would take a NaN."""
    return type(value) in (str, int) or (type(value) is float and math.isfinite(value))
