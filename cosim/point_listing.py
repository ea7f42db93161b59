"""List the actuators and sensors that a case could name."""

import re
from collections import Counter
from collections.abc import Sequence

from buildings.errors import InputError
from buildings.points.named import OfferedPoint
from buildings.schema.commented_toml import inline_toml
from buildings.schema.loading import CaseLike, load_case
from models.plants.factory import load_inputs
from models.plants.registry import plant_kind


def points(case: CaseLike, text: str = "", *, use_cache: bool = True) -> list[OfferedPoint]:
    """List the actuators and sensors that the engine offers for a case's IDF or FMU.

    Args:
        case: The path of a case file, a mapping of keys, or a `Case`.
        text: Words that must all be in a point's names, in any letter case.
        use_cache: Whether a cached listing may be used.

    Returns:
        For each point its `table` in the case, the `keys` of its entry there, and its `unit`.

    Raises:
        InputError: The case has neither `[idf]` nor `[fmu]`, or cannot be used.
    """
    case = load_case(case)
    offer = plant_kind(case).plant.offered_points
    if offer is None:
        raise InputError(f"{case.name}: has no named points. They need an [idf] or an [fmu].")
    offered = offer(case, load_inputs(case, use_cache=use_cache))
    return [point for point in offered if point.matches(text)]


def as_toml(offered: Sequence[OfferedPoint]) -> str:
    """Return `offered` as tables to paste into a case, each point under a name of its own."""
    lines: list[str] = []
    for table in dict.fromkeys(point.table for point in offered):
        lines += [""] * bool(lines) + [f"[{table}]"]
        used = Counter[str]()
        for point in (each for each in offered if each.table == table):
            words = (point.keys.get(key, "") for key in ("key", "control", "variable", "meter"))
            name = "_".join(re.findall("[a-z0-9]+", " ".join(map(str, words)).lower())) or "point"
            used[name] += 1
            name += f"__{used[name]}" if used[name] > 1 else ""
            remark = " ".join("; ".join(filter(None, (point.unit, point.remark))).split())
            lines.append(f"{name} = {inline_toml(point.keys)}" + f"  # {remark}" * bool(remark))
    return "\n".join(lines)
