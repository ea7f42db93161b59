"""Converted models against the official ones of a later release, object by object.

    python benchmarks/older_idfs.py OLD_FOLDER NEW_FOLDER

The folders hold IDF or epJSON files of the same names, such as the example files of two releases.
Their authors also edit them between releases, so the fields that differ are listed for review.
"""

import argparse
import functools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from buildings.errors import InputError
from idf.objects import Row, Version, layouts, schema_of
from idf.upgrade.conversion import convert
from idf.upgrade.rules import NoRule
from idf.user.document import Document
from idf.user.epjson import read_epjson
from idf.user.release import Release


def read(path: Path) -> Document:
    text = path.read_text(encoding="utf-8", errors="replace")
    if path.suffix.lower() == ".epjson":
        return read_epjson(text, path.name, Release.find(None).version)
    return Document.of_idf(text, path.name)


@functools.cache
def defaults(version: Version) -> dict[str, dict[str, str]]:
    schema, found = schema_of(version), {}
    for kind in schema.object_types:
        (body,) = schema.get_object_schema(kind)["patternProperties"].values()
        fields = body.get("properties", {}).items()
        found[kind.lower()] = {name: str(rule.get("default", "")) for name, rule in fields}
    return found


def by_name(rows: list[Row]) -> dict[str, dict[str, Row]]:
    """Objects by name and then by type. One without a name counts if it is alone of its type."""
    found: dict[str, dict[str, Row]] = defaultdict(dict)
    counts = Counter(row.kind.lower() for row in rows)
    for row in rows:
        if row["name"] or counts[row.kind.lower()] == 1:
            found[row["name"].lower()][row.kind.lower()] = row
    return found


class Pair:
    """A converted model and the official one."""

    def __init__(self, old: Document, new: Document) -> None:
        self.old, self.official = by_name(old.rows), by_name(new.rows)
        self.ours = by_name(convert(old.rows, old.version, new.version).rows)

    def objects(self) -> Iterator[tuple[Row, Row, bool]]:
        """The objects that both have, and whether the conversion changed each."""
        for name, kinds in self.ours.items():
            for kind, ours in kinds.items():
                if official := self.official.get(name, {}).get(kind):
                    old = self.old.get(name, {}).get(kind)
                    yield ours, official, not old or old.fields != ours.fields

    def differences(self, ours: Row, official: Row) -> Iterator[tuple[str, str, str]]:
        layout, given = layouts(ours.version)[ours.kind.lower()], defaults(ours.version)
        for at in range(max(len(ours.fields), len(official.fields))):
            name = layout.name_at(at)
            default = given[ours.kind.lower()].get(name, "")
            one, other = (("".join(r.fields[at : at + 1]) or default) for r in (ours, official))
            if name != "name" and not self._same(one.lower(), other.lower()):
                yield name, one, other

    def _same(self, one: str, other: str) -> bool:
        """An object that the conversion added may have any name, if its contents agree."""
        if one == other:
            return True
        try:
            return math.isclose(float(one), float(other), rel_tol=1e-4, abs_tol=1e-12)
        except ValueError:
            added = self.ours.get(one, {}) if one not in self.old else {}
            theirs = self.official.get(other, {})
            shared = added.keys() & theirs.keys()
            return any(not any(self.differences(added[k], theirs[k])) for k in shared)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    parser.add_argument("new", type=Path)
    folders = parser.parse_args()
    totals: Counter[str] = Counter()
    fields: dict[tuple[bool, str, str], dict[str, tuple[str, str]]] = defaultdict(dict)
    for path in sorted(folders.old.iterdir()):
        if path.suffix.lower() not in (".idf", ".epjson") or not (folders.new / path.name).exists():
            continue
        totals["files"] += 1
        try:
            pair = Pair(read(path), read(folders.new / path.name))
        except (InputError, NoRule) as error:
            print(f"{path.name} is refused: {error}")
            continue
        totals["files converted"] += 1
        equal = True
        for ours, official, changed in pair.objects():
            found = [] if ours.kind == "Version" else list(pair.differences(ours, official))
            group = "objects that were changed" if changed else "other objects"
            totals[group] += 1
            totals[f"{group}, equal"] += not found
            equal &= not found
            for name, one, other in found:
                fields[changed, ours.kind, name][path.stem] = one, other
        totals["files converted, equal in all shared objects"] += equal
    for (changed, kind, name), files in sorted(fields.items(), reverse=True):
        file, (one, other) = next(iter(files.items()))
        mark = "changed" if changed else "as it was"
        print(f"{kind} ({mark}), {name}, in {len(files)}: {one!r} for {other!r} in {file}")
    for label, count in sorted(totals.items()):
        print(f"{count:9} {label}")


if __name__ == "__main__":
    main()
