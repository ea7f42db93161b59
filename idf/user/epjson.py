"""An epJSON, read as the engine reads it."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from buildings.errors import InputError, suggest
from idf.objects import Layout, Version, dotted, escaped, layouts
from idf.user.document import Document, parse_version

#: What the engine's own converter adds to each object.
_BOOKKEEPING = {"name", "idf_order", "idf_max_fields", "idf_max_extensible_fields"}
_TEXT_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_MAX_KEYS_NAMED = 4

Keys = dict[tuple[str, str], str]  #: by type and key, the name of the first object that has it


def read_epjson(text: str, origin: str, engine: Version) -> Document:
    """The model in an epJSON's `text`, for an `engine` of this release. `origin` names the file.

    The engine passes over comments and over keys that it does not know. So does this, with a note.
    """
    data = _parsed(text, origin)
    try:
        stated = (str(v.get("version_identifier")) for v in data.get("Version", {}).values())
        written = parse_version(next(stated, ""), origin)
        version, notes = _release_of_keys(data, written, engine, origin), []
        if version != written:
            data["Version"] = {"Version 1": {"version_identifier": dotted(version)}}
            notes.append(
                f"The file's Version is {dotted(written)}, but its keys are those of EnergyPlus"
                f" {dotted(version)}. It is read as that."
            )
        objects = list(_objects(data, version, origin))
        return Document(objects, origin, *notes, *_ignored(_unknown_keys(data, version), version))
    except (AttributeError, TypeError):
        raise InputError(
            f"{origin}: is JSON but not epJSON, which holds objects by type and then by name."
        ) from None


def _parsed(text: str, origin: str) -> Any:
    # Comments give way to their line ends, so that an error has the line of the file.
    bare = _TEXT_OR_COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    try:
        return json.loads(bare)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: is not valid JSON: {error}. Correct it.") from None


def _release_of_keys(data: Any, written: Version, engine: Version, origin: str) -> Version:
    """A key that the engine would read must not be passed over because the Version is stale."""
    if not (unknown := _unknown_keys(data, written)):
        return written
    unknown_now = _unknown_keys(data, engine)
    misfits = [
        key for key in unknown if key not in unknown_now and key[0].lower() in layouts(engine)
    ]
    if not misfits:
        return written
    if unknown_now.keys() <= unknown.keys():
        return engine
    kind, key = misfits[0]
    raise InputError(
        f"{origin}: {kind} {unknown[kind, key]!r} has no field {key!r} in EnergyPlus"
        f" {dotted(written)}, the file's Version. Correct the one or the other."
    )


def _unknown_keys(data: Any, version: Version) -> Keys:
    found: Keys = {}
    for kind, objects in data.items():
        if not (layout := layouts(version).get(kind.lower())):
            continue
        known = {*layout.fields, layout.groups_key, *_BOOKKEEPING}
        for name, given in objects.items():
            keys = [key for key in given if key not in known]
            for group in given.get(layout.groups_key, ()):
                keys += (key for key in group if key not in layout.repeating)
            for key in keys:
                found.setdefault((kind, key), name)
    return found


def _ignored(unknown: Keys, version: Version) -> Iterator[str]:
    for (kind, key), name in list(unknown.items())[:_MAX_KEYS_NAMED]:
        layout = layouts(version)[kind.lower()]
        yield (
            f"{kind} {name!r} has the key {key!r}, which EnergyPlus does not know. Its value is"
            f" not used. {suggest(key, [*layout.fields, *layout.repeating])}"
        )
    if others := list(unknown)[_MAX_KEYS_NAMED:]:
        yield f"These keys are not used either: {', '.join(sorted({key for _, key in others}))}."


def _objects(data: Any, version: Version, origin: str) -> Iterator[list[str]]:
    for kind, objects in data.items():
        if not (layout := layouts(version).get(kind.lower())):
            raise InputError(
                f"{origin}: {kind!r} is not a type of object in EnergyPlus {dotted(version)}."
                " Correct it."
            )
        for name, given in objects.items():
            values = _values(layout, given | {"name": name})
            for value in (value for value in values if not _is_field(value)):
                raise InputError(
                    f"{origin}: {kind} {name!r} holds {json.dumps(value)[:60]}, which is neither"
                    " text nor a number. Correct it, or leave the field out."
                )
            yield [kind, *(escaped(str(value)).strip() for value in values)]


def _values(layout: Layout, given: dict[str, Any]) -> list[Any]:
    values = [given.get(field, "") for field in layout.fields]
    groups = given.get(layout.groups_key, ())
    values += [group.get(field, "") for group in groups for field in layout.repeating]
    while values and values[-1] == "":
        values.pop()
    return values


def _is_field(value: Any) -> bool:
    """Written as text, a null would be the keyword None, and the engine would take a NaN."""
    return type(value) in (str, int) or (type(value) is float and math.isfinite(value))
