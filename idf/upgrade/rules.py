"""The terms in which a release's changes are stated, and the model that a rule works on."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from idf.objects import Row, Version


class NoRule(Exception):
    """An object that cannot be converted without a guess. The text names it and says why."""

    def __init__(self, row: Row, reason: str) -> None:
        super().__init__(f"{row.kind} {row['name']!r} {reason}".replace(" '' ", " ", 1))


class Step:
    """A model on its way from one release to the next.

    `pairs` holds each object as it was and as it now is, with its fields in their new places.
    """

    def __init__(self, version: Version, pairs: list[tuple[Row, Row]]) -> None:
        self.version, self.pairs = version, pairs
        self.added: list[Row] = []
        self.removed: set[int] = set()  #: the ids of new rows
        self.caveats: list[str] = []  #: where the model no longer means quite what it did
        self._names: set[str] = set()

    def all(self, *kinds: str) -> list[tuple[Row, Row]]:
        """The pairs of old and new row whose old type is one of these."""
        wanted = {kind.lower() for kind in kinds}
        return [pair for pair in self.pairs if pair[0].kind.lower() in wanted]

    def add(self, kind: str, name: str, *fields: object, **named: object) -> Row:
        """A new object, whose name is `name` unless that is taken.

        `fields` follow the name in order, and `named` are set by their names.
        """
        row = Row(kind, [self.unused(name), *map(str, fields)], self.version)
        for key, value in named.items():
            row[key] = value
        self.added.append(row)
        return row

    def unused(self, name: str) -> str:
        """The name, with a number after it if an object has it already. It is then taken."""
        self._names = self._names or {old.fields[0].upper() for old, _ in self.pairs if old.fields}
        free, count = name, 1
        while free.upper() in self._names:
            count += 1
            free = f"{name} {count}"
        self._names.add(free.upper())
        return free

    def remove(self, new: Row) -> None:
        """Leave this object out of the converted model."""
        self.removed.add(id(new))


def number(row: Row, text: str, default: float | None = None) -> float:
    """A field of `row` that a rule computes with. An empty one is `default`, if there is one."""
    if not text and default is not None:
        return default
    try:
        return float(text.lower().replace("d", "e"))  # Fortran's exponent, as old files have it
    except ValueError:
        raise NoRule(row, f"has {text!r} where a number belongs") from None


def matches(pattern: str, text: str) -> bool:
    """Whether the regular expression covers the whole text, in any case."""
    return bool(re.fullmatch(pattern, text, re.IGNORECASE))


@dataclass(frozen=True)
class Rules:
    """What one release changed, beyond fields that kept their name and only moved.

    Types and fields are given as regular expressions that match a whole name, in any case, except
    in `renamed` and `filled`.
    """

    #: Types that have another name. Fields that give an object's type follow.
    renamed: Mapping[str, str] = field(default_factory=dict)
    #: Types whose fields have other names but the same order, but for `inserted` and `dropped`.
    relabelled: tuple[str, ...] = ()
    #: The new fields of the relabelled types.
    inserted: str = ""
    #: By type, the fields that are gone: either without effect, or taken over by a rewrite.
    dropped: Mapping[str, str] = field(default_factory=dict)
    #: By field, old words and their new ones. They apply where the field allows the new word.
    choices: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: By type and field, a value for an empty field whose new default is not the old behaviour.
    filled: Mapping[tuple[str, str], str] = field(default_factory=dict)
    #: By type and field, substitutions in free text.
    reworded: Mapping[tuple[str, str], Mapping[str, str]] = field(default_factory=dict)
    #: Substitutions in the names of output variables and meters, wherever a field holds one.
    outputs: Mapping[str, str] = field(default_factory=dict)
    #: Types that rewrites replace altogether.
    replaced: tuple[str, ...] = ()
    #: Changes that span several objects or need arithmetic.
    rewrites: tuple[Callable[[Step], None], ...] = ()
