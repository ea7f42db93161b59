"""Where each field of a type of object goes from one release to the next."""

import itertools
from collections.abc import Iterator

from idf.objects import Layout, Row
from idf.upgrade.rules import NoRule, Rules, matches


class Move:
    """The way of one type from its `old` layout to its `new` one, under a release's rules."""

    def __init__(self, old: Layout, new: Layout, rules: Rules) -> None:
        self.old, self.new = old, new
        gone = "|".join(names for kind, names in rules.dropped.items() if matches(kind, old.kind))
        self.dropped = {name for name in old.fields if matches(gone, name)}
        self._in_order = any(matches(kind, old.kind) for kind in rules.relabelled)
        self._inserted = {n for n in new.fields if matches(rules.inserted, n)} - set(old.fields)
        self.stays = (
            (old.fields, old.repeating) == (new.fields, new.repeating)
            if old.repeating
            else old.fields == new.fields[: len(old.fields)]
        ) or (self._in_order and not self.dropped and not self._inserted)

    def targets(self) -> Iterator[int | None]:
        """The new position of each old field in turn, without end. None is no position."""
        free = (at for at in itertools.count() if self.new.name_at(at) not in self._inserted)
        for at in itertools.count():
            name = self.old.name_at(at)
            if name in self.dropped or not name:
                yield None
            elif self._in_order:
                yield next(free)
            elif at < len(self.old.fields):
                yield self.new.fields.index(name) if name in self.new.fields else None
            elif name in self.new.repeating:
                group = (at - len(self.old.fields)) // len(self.old.repeating)
                start = len(self.new.fields) + group * len(self.new.repeating)
                yield start + self.new.repeating.index(name)
            else:
                yield None

    def fields_of(self, row: Row) -> list[str]:
        """The row's values in their new places."""
        if self.stays:
            return list(row.fields)
        placed = {}
        for at, (value, target) in enumerate(zip(row.fields, self.targets(), strict=False)):
            if target is not None:
                placed[target] = value
            elif value and (name := self.old.name_at(at)) not in self.dropped:
                why = f"gives {name}, which is gone" if name else "has too many fields"
                raise NoRule(row, why)
        return [placed.get(at, "") for at in range(max(placed, default=-1) + 1)]
