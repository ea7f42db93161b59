"""A model taken through the releases' rules, with an account of what changed."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from idf.objects import Layout, Row, Version, dotted, layouts
from idf.upgrade.moves import Move
from idf.upgrade.releases import OLDEST, RELEASES
from idf.upgrade.rules import NoRule, Rules, Step, matches

#: The fields that name an output variable or a meter, and the objects that define one.
_OUTPUT_FIELDS = r"(\w+_)?(variable|meter)(_\d+)?_name(_\w+)?|output_variable_or_output_meter_name"
_OUTPUT_USERS = (
    "Output:.*|Meter:.*|EnergyManagementSystem:Sensor|DemandManagerAssignmentList"
    "|UtilityCost:Tariff|ElectricLoadCenter:Distribution|ExternalInterface:.*:From:Variable"
)
_OUTPUT_DEFINITIONS = (
    *("Meter:Custom", "Meter:CustomDecrement", "PythonPlugin:OutputVariable"),
    *("EnergyManagementSystem:OutputVariable", "EnergyManagementSystem:MeteredOutputVariable"),
)

Edit = Callable[[str], str]


@dataclass
class Conversion:
    """A converted model."""

    written: Version  #: the release that the file was written for
    version: Version  #: and the one that `rows` are for
    rows: list[Row]
    #: The number of objects by release, type, and "changed", "added" or "removed".
    changes: Counter[tuple[Version, str, str]] = field(default_factory=Counter)
    caveats: list[str] = field(default_factory=list)


def has_rules(written: Version) -> bool:
    """Whether a model of this release can be converted."""
    return written == OLDEST or written in RELEASES


def convert(rows: list[Row], written: Version, target: Version) -> Conversion:
    """Convert a model as far towards `target` as there are rules. `rows` stay as they are.

    Args:
        rows: The model's objects.
        written: The release that they are written for. `has_rules` must hold for it.
        target: The release of the engine.

    Raises:
        NoRule: An object cannot be converted without a guess.
    """
    done = Conversion(written, written, rows)
    # A file that was edited after its Version was set may hold types of a later release.
    later = {row.kind.lower(): row for row in rows if row.kind.lower() not in layouts(written)}
    for version, rules in RELEASES.items():
        if written < version <= target:
            _advance(done, version, rules, later)
    for row in done.rows:
        if row.kind.lower() not in layouts(done.version):
            raise NoRule(row, f"is no type of object in EnergyPlus {dotted(written)} or later")
    return done


def _advance(done: Conversion, version: Version, rules: Rules, later: Mapping[str, Row]) -> None:
    before, after = layouts(done.version), layouts(version)
    renamed = {old.lower(): new for old, new in rules.renamed.items()}
    replaced = {kind.lower() for kind in rules.replaced}
    moves = {}
    for kind, row in {row.kind.lower(): row for row in reversed(done.rows)}.items():
        if kind not in before or kind in replaced:
            continue
        if (layout := after.get(renamed.get(kind, kind).lower())) is None:
            raise NoRule(row, f"is of a type that EnergyPlus {dotted(version)} removed")
        moves[kind] = Move(before[kind], layout, rules)
        if kind in later and not moves[kind].stays:
            raise NoRule(row, "is of a later release than the file's Version says")

    step = Step(version, [])
    for old in done.rows:
        kind = old.kind.lower()
        fields = moves[kind].fields_of(old) if kind in moves else list(old.fields)
        step.pairs.append((old, Row(renamed.get(kind, old.kind), fields, version)))
    own_outputs = frozenset(old["name"].upper() for old, _ in step.all(*_OUTPUT_DEFINITIONS))
    edits = {kind: _edits(move.new, rules, own_outputs) for kind, move in moves.items()}
    for old, new in step.pairs:
        if by_field := edits.get(old.kind.lower()):
            layout = moves[old.kind.lower()].new
            for at, value in enumerate(new.fields):
                for edit in by_field.get(layout.name_at(at), ()):
                    new.fields[at] = value = edit(value)
    for (kind, name), value in rules.filled.items():
        for _, new in step.all(kind):
            new[name] = new[name] or value
    for rewrite in rules.rewrites:
        rewrite(step)
    _require_allowed(step, moves)
    _record(done, step)


def _edits(layout: Layout, rules: Rules, own_outputs: frozenset[str]) -> dict[str, list[Edit]]:
    """What is done to the text of each field of a type."""
    edits: dict[str, list[Edit]] = {}
    uses_outputs = rules.outputs and matches(_OUTPUT_USERS, layout.kind)
    for name in (*layout.fields, *layout.repeating):
        found: list[Edit] = []
        for fields, words in rules.choices.items():
            if (allowed := layout.choices.get(name)) and matches(fields, name):
                usable = {old: new for old, new in words.items() if new.lower() in allowed}
                found.append(functools.partial(_chosen, usable))
        if rules.renamed and "object_type" in name:
            found.append(functools.partial(_chosen, rules.renamed))
        for (kinds, fields), words in rules.reworded.items():
            if matches(kinds, layout.kind) and matches(fields, name):
                found.append(functools.partial(_substituted, words, frozenset()))
        is_meter_output = name in ("name", "key_name") and matches("Output:Meter.*", layout.kind)
        if uses_outputs and (is_meter_output or matches(_OUTPUT_FIELDS, name)):
            found.append(functools.partial(_substituted, rules.outputs, own_outputs))
        if found:
            edits[name] = found
    return edits


def _chosen(words: Mapping[str, str], value: str) -> str:
    return next((new for old, new in words.items() if matches(old, value)), value)


def _substituted(words: Mapping[str, str], kept: frozenset[str], value: str) -> str:
    if value.upper() not in kept:
        for old, new in words.items():
            value = re.sub(old, new, value, flags=re.IGNORECASE)
    return value


def _require_allowed(step: Step, moves: Mapping[str, Move]) -> None:
    """A word that was valid and is no longer must have been replaced by now."""
    lost = {
        kind: {
            name: gone
            for name, words in move.old.choices.items()
            if (gone := words - move.new.choices.get(name, words))
        }
        for kind, move in moves.items()
    }
    for old, new in step.pairs:
        if by_field := lost.get(old.kind.lower()):
            for at, value in enumerate(new.fields):
                name = moves[old.kind.lower()].new.name_at(at)
                if value.lower() in by_field.get(name, ()):
                    removed = f"which EnergyPlus {dotted(step.version)} removed"
                    raise NoRule(old, f"has the {name} {value!r}, {removed}")


def _record(done: Conversion, step: Step) -> None:
    def count(row: Row, what: str) -> None:
        kind = layouts(row.version)[row.kind.lower()].kind
        done.changes[step.version, kind, what] += 1

    done.rows = []
    for old, new in step.pairs:
        if id(new) in step.removed:
            count(old, "removed")
            continue
        done.rows.append(new)
        if old.kind.lower() == "version":
            new.fields = [dotted(step.version)]
        elif (old.kind, old.fields) != (new.kind, new.fields):
            count(old, "changed")
    for row in step.added:
        count(row, "added")
    done.rows += step.added
    done.caveats += step.caveats
    done.version = step.version
