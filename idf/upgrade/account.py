"""What a conversion did, in words, and the converted model as a file that people can read."""

from collections import Counter
from collections.abc import Iterator

from idf.objects import Version, dotted, layouts
from idf.upgrade.conversion import Conversion

_HEAD = "! Converted from EnergyPlus"
_MAX_TYPES_NAMED = 8
_MAX_CAVEATS = 3


def summary(done: Conversion, copy_name: str) -> str:
    """A note for the results. `copy_name` is the file under which they keep `as_idf`'s text."""
    counts: dict[str, Counter[str]] = {
        "changed": Counter(),
        "added": Counter(),
        "removed": Counter(),
    }
    for (_, kind, what), count in done.changes.items():
        # One object may change in several releases.
        seen = counts[what][kind]
        counts[what][kind] = max(seen, count) if what == "changed" else seen + count
    parts = [f"{what.capitalize()}: {_listed(kinds)}." for what, kinds in counts.items() if kinds]
    return " ".join(
        [
            f"The file is written for EnergyPlus {dotted(done.written)}, and a copy was converted"
            f" to {dotted(done.version)}. The results keep it as {copy_name}.",
            *(parts or ["No object had to change."]),
            "The engine's own models change between releases too, so its energy may differ from"
            f" that of {dotted(done.written)}.",
        ]
    )


def caveats(done: Conversion) -> list[str]:
    """Notes on the first objects that no longer mean quite what they did. `as_idf` has them all."""
    left_out = len(done.caveats[_MAX_CAVEATS:])
    more = [f"The head of the converted copy names {left_out} more such objects."]
    return done.caveats[:_MAX_CAVEATS] + more * bool(left_out)


def _listed(kinds: Counter[str]) -> str:
    named = [f"{count} {kind}" for kind, count in kinds.most_common(_MAX_TYPES_NAMED)]
    others = len(kinds) - len(named)
    return ", ".join(named) + (f" and {others} more type{'s' * (others > 1)}" if others else "")


def as_idf(done: Conversion) -> str:
    """The converted model, headed by all changes, with each field's name beside it."""
    return "".join(f"{line}\n" for line in _lines(done))


def written_release(text: str) -> Version:
    """The release from which the model in a `text` of `as_idf` was converted."""
    major, minor = text.removeprefix(_HEAD).split(maxsplit=1)[0].split(".")
    return int(major), int(minor)


def _lines(done: Conversion) -> Iterator[str]:
    yield f"{_HEAD} {dotted(done.written)} to {dotted(done.version)} by cosim."
    for (version, kind, what), count in sorted(done.changes.items()):
        yield f"!   For {dotted(version)}: {count} {kind} {what}."
    yield from (f"! {caveat}" for caveat in done.caveats)
    for row in done.rows:
        layout = layouts(done.version)[row.kind.lower()]
        yield f"\n{row.kind}{',' if row.fields else ';'}"
        for at, value in enumerate(row.fields):
            text = value + ("," if at + 1 < len(row.fields) else ";")
            yield f"  {text:26} !- {layout.name_at(at).replace('_', ' ')}".rstrip()
