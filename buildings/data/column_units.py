"""Settle a column's unit from the user's keys and the file, or say which key is lacking."""

import re

import numpy as np

from buildings.data.layout.grid import fold, spaced
from buildings.data.spec import Quantity, how_to_set
from buildings.data.timed_rows import TimedRows
from buildings.data.units import EXAMPLES, Unit, parse_unit, unit_in_title
from buildings.errors import InputError

# Nearly everyone's unit, and the range outside which it cannot be.
USUAL: dict[Quantity | None, tuple[str, float, float]] = {
    "temperature": ("°C", -90, 150),
    "irradiance": ("W/m²", -100, 2000),
}
_HOURS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
}
_SHARE_OF = {"%": 0.01, "percent": 0.01, "fraction": 1.0}
_RUN_TIME = re.compile(r"\b((run|on|heating|cooling) ?time|duty|laufzeit)\b|\bsec(ond)?s?$")
_ASK_FOR_RATED = (
    "Give the power while it runs in kW, as in rated_kw = 12 (--rated-kw 12). For heat, that is "
    "the heat delivered, and it is negative for cooling."
)


def settle_unit(
    part: TimedRows,
    name: str,
    quantity: Quantity | None,
    given: str | None,
    rated_kw: float | None,
    notes: list[str],
) -> Unit | None:
    """Return the `given` unit, else the file's, else the one that nearly everyone uses.

    With `rated_kw`, the column says when or how long equipment of that power runs. The result is
    None only if there is no `quantity` either. Assumptions are added to `notes`.
    """
    if rated_kw is not None:
        return _running(part, name, quantity, given, rated_kw, notes)
    path, own = part.grid.path, part.unit(name, quantity)
    examples = EXAMPLES[quantity] if quantity else [units[0] for units in EXAMPLES.values()]
    unit = parse_unit(given) if given else own
    as_power = quantity == "power" or (unit is not None and unit.quantity == "power")
    timed = given and given.casefold() in _HOURS_IN | _SHARE_OF and quantity in (None, "power")
    if timed or (as_power and own is None and _tells_running(part, name)):
        raise InputError(
            f"{path}: the column {name!r} says when or how long something runs, which is no "
            f"power or energy. {_ASK_FOR_RATED}"
        )
    if given and unit is None:
        raise InputError(
            f"{path}: {given!r} is not a known unit. Use one like {', '.join(examples)}."
        )
    if given and own and own != unit:
        notes.append(f"The column {name!r} was read in {given}, although the file says otherwise.")
    if not given and own and own is unit_in_title(part.grid.title):
        notes.append(f"The column {name!r} was read in the unit that the title rows give.")
    if unit is None and quantity in USUAL:
        notes.append(f"The column {name!r} names no unit and was read in {USUAL[quantity][0]}.")
        return parse_unit(USUAL[quantity][0])
    if unit is None and quantity:
        raise InputError(
            f"{path}: the column {name!r} does not name its unit. "
            f"Set {how_to_set('unit', examples[0])}, or another such as {', '.join(examples[1:])}."
            + " If it is run time or on and off, set rated_kw (--rated-kw)."
            * as_power
        )
    if unit is None:
        notes.append(f"The column {name!r} names no unit, so its values are as written.")
    elif quantity and unit.quantity != quantity:
        raise InputError(
            f"{path}: the column {name!r} is in a unit of {unit.quantity}, not of {quantity}. "
            f"Choose another column, or set a unit such as {how_to_set('unit', examples[0])}."
        )
    elif as_power and own is None and _only_0_and_1(part, name):
        notes.append(
            f"The column {name!r} holds only 0 and 1, and was read in {given}. If it is on and "
            "off, set rated_kw (--rated-kw) in place of the unit."
        )
    return unit


def _tells_running(part: TimedRows, name: str) -> bool:
    """Whether the column's name or words show that it holds run time, or on and off."""
    # "(min)" alone may be a minimum, and "(10 sec)" is the step.
    words = fold(spaced(re.sub(r"\d+ ?sec", "", name, flags=re.IGNORECASE)))
    return part.is_switch(name) or bool(_RUN_TIME.search(words))


def _only_0_and_1(part: TimedRows, name: str) -> bool:
    values = part.values(name, [])
    return set(np.unique(values[np.isfinite(values)])) == {0, 1}


def _running(
    part: TimedRows,
    name: str,
    quantity: Quantity | None,
    given: str | None,
    rated_kw: float,
    notes: list[str],
) -> Unit:
    """The unit that turns run time, a share of the time or on and off into kW."""
    start = f"{part.grid.path}: the column {name!r}"
    own = None if given else part.unit(name, "power")
    if quantity not in (None, "power") or own or (given and parse_unit(given)):
        raise InputError(
            f"{start} is not read as run time or as on and off, so rated_kw (--rated-kw) does not "
            "apply. Leave it out, or give the unit as s, min, h or %."
        )
    if rated_kw == 0:
        raise InputError(f"{start} cannot have a rated power of 0. {_ASK_FOR_RATED}")
    in_name = "%" if "%" in name else (fold(spaced(name)).split() or [""])[-1]
    word = (given or in_name).strip().casefold()
    highest = np.nanmax(part.values(name, []), initial=0)
    if part.is_switch(name) or (not given and word not in _HOURS_IN | _SHARE_OF and highest <= 1):
        word = "fraction"
    if word not in _HOURS_IN | _SHARE_OF:
        raise InputError(
            f"{start} reaches {highest:g}, and its unit is not known. For run time in each row, "
            f"set {how_to_set('unit', 's')}, min or h; for a share of full power, % or fraction."
        )
    kind = f"run time in {word}" if word in _HOURS_IN else "a share of full power"
    notes.append(f"The column {name!r} was read as {kind}, at {rated_kw:g} kW while running.")
    factor = rated_kw * (_HOURS_IN | _SHARE_OF)[word]
    return Unit("power", "kW", factor, per_row=word in _HOURS_IN)
