"""Statistics over seeds. Runs are compared in pairs that lived through the same forecast errors."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from cosim.evaluation.summary import comfort_is_worse, saving_percent
from cosim.studies.variants import label

CONFIDENCE = 0.95

Entry = dict[str, Any]


def mean_interval(values: Sequence[float]) -> list[float] | None:
    """Return Student's confidence interval for the mean, or None for fewer than two values."""
    if len(values) < 2:
        return None
    quantile = scipy.special.stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)
    half = float(quantile * np.std(values, ddof=1) / np.sqrt(len(values)))
    return [float(np.mean(values)) + side * half for side in (-1, 1)]


def compare(runs: list[Entry], first_settings: dict[str, Any]) -> dict[str, list[Entry]]:
    """Return a study's statistics, in three lists.

    `groups` holds each controller under each setting, `savings` each of those against each
    baseline, and `excesses` each setting against `first_settings`.
    """
    grouped: dict[tuple[str, str], list[Entry]] = {}
    by_setting: dict[str, list[list[Entry]]] = {}
    for run in runs:
        grouped.setdefault((run["controller"], label(run["settings"])), []).append(run)
    for (_, setting), group in grouped.items():
        by_setting.setdefault(setting, []).append(group)
    savings = [
        _paired(group, other, 1) | {"baseline": other[0]["controller"]}
        for groups in by_setting.values()
        for group, other in itertools.permutations(groups, 2)
        if other[0]["baseline"]
    ]
    excesses = [
        _paired(group, first, -1)
        for (controller, _), group in grouped.items()
        if (first := grouped.get((controller, label(first_settings)))) and first is not group
    ]
    return {
        "groups": [_group(group) for group in grouped.values()],
        "savings": [each for each in savings if each["pairs"]],
        "excesses": [each for each in excesses if each["pairs"]],
    }


def _place(run: Entry) -> Entry:
    return {name: run[name] for name in ("controller", "settings", "label")}


def _group(runs: list[Entry]) -> Entry:
    group = _place(runs[0]) | {"seeds": len(runs), "baseline": runs[0]["baseline"]}
    seeded = len({run["folder"] for run in runs}) > 1
    for name in ("net_cost", "discomfort_kh", "worst_zone_violation_k", "soc_violation_min"):
        group[name] = _spread([run[name] for run in runs], seeded)
    return group


def _paired(runs: list[Entry], others: list[Entry], sign: int) -> Entry:
    """What `runs` save in net cost against `others`; with `sign` -1, what they cost more."""
    by_seed = {other["seed"]: other for other in others}
    pairs = [(run, by_seed[run["seed"]]) for run in runs if run["seed"] in by_seed]
    seeded = len({(run["folder"], other["folder"]) for run, other in pairs}) > 1
    shares = [share for pair in pairs if (share := saving_percent(*pair)) is not None]

    def change(name: str) -> list[float]:
        return [run[name] - other[name] for run, other in pairs]

    def mean_comfort(side: int) -> Entry:
        names = "discomfort_kh", "worst_zone_violation_k"
        return {name: float(np.mean([pair[side][name] for pair in pairs])) for name in names}

    return {
        **_place(runs[0]),
        "pairs": len(pairs),
        "amount": _spread([-sign * each for each in change("net_cost")], seeded),
        "percent": _spread([sign * each for each in shares], seeded)
        if len(shares) == len(pairs)
        else None,
        "comfort_is_worse": bool(pairs) and comfort_is_worse(mean_comfort(0), mean_comfort(1)),
        "extra_discomfort_kh": _spread(change("discomfort_kh"), seeded),
        "extra_violation_k": _spread(change("worst_zone_violation_k"), seeded),
        "extra_soc_violation_min": _spread(change("soc_violation_min"), seeded),
    }


def _spread(values: list[float], seeded: bool) -> Entry | None:
    """One run listed under many seeds is no sample, so it has no interval."""
    if not values:
        return None
    return {
        "mean": float(np.mean(values)) + 0.0,
        "interval": mean_interval(values) if seeded else None,
        "min": min(values) + 0.0,
        "max": max(values) + 0.0,
        "values": values,
    }
