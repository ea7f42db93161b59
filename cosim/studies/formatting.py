"""A study's statistics as sentences and tables, for the terminal and the report alike."""

from typing import Any

from cosim.studies.comparing import CONFIDENCE, Entry
from cosim.studies.variants import describe, label

INTERVAL = f"{100 * CONFIDENCE:.0f} % interval"


def conclusions(study: dict[str, Any], currency: str) -> list[str]:
    """Return sentences on each controller's saving, dearest setting and battery violations."""
    lines = []
    baselines = {group["controller"] for group in study["groups"] if group["baseline"]}
    for controller in study["controllers"]:
        by_setting: dict[str, list[Entry]] = {}
        for saving in study["savings"]:
            if saving["controller"] == controller:
                by_setting.setdefault(label(saving["settings"]), []).append(saving)
        # The smallest saving is the one against the cheapest baseline.
        lowest = [min(each, key=lambda s: s["amount"]["mean"]) for each in by_setting.values()]
        if lowest and controller not in baselines:
            lines.append(_saving_conclusion(lowest, currency, _has_zones(study)))
        excesses = [each for each in study["excesses"] if each["controller"] == controller]
        if any(each["amount"]["min"] or each["amount"]["max"] for each in excesses):
            lines.append(_excess_conclusion(excesses, study["sweep"], currency))
        own = (group for group in study["groups"] if group["controller"] == controller)
        areas = [area for group in own for area in group["soc_violation_min"]["values"]]
        if any(areas):
            lines.append(
                f"{controller} leaves a battery's limits in {sum(map(bool, areas))} of"
                f" {len(areas)} runs, by up to {max(areas):.3g} SoC·min."
            )
    return lines


def _has_zones(study: dict[str, Any]) -> bool:
    return study.get("thermal_zones", True)


def _saving_conclusion(savings: list[Entry], currency: str, zones: bool) -> str:
    saving = min(savings, key=lambda each: (each["percent"] or each["amount"])["mean"])
    spread, unit, digits = _preferred(saving, currency)
    size = f"{abs(spread['mean']):.{digits}f} {unit}"
    money = f"saves {size} against" if spread["mean"] > 0 else f"costs {size} more than"
    text = f"{saving['controller']} {money} {saving['baseline']}, the cheapest baseline"
    if len(savings) > 1:
        text += f", in its least favourable setting ({describe(saving['settings'])})"
    if interval := spread["interval"]:
        text += (
            f". That is the mean of {saving['pairs']} seeds; the {INTERVAL} of the saving is"
            f" {_range(spread, digits)} {unit}"
        )
        text += ", so the difference may be chance" if interval[0] < 0 < interval[1] else ""
    if not zones:
        return f"{text}."
    worse = sum(each["comfort_is_worse"] for each in savings)
    where = f" in {worse} of {len(savings)} settings" if len(savings) > 1 else ""
    return f"{text}. Comfort is worse{where}." if worse else f"{text}. Comfort is no worse."


def _excess_conclusion(excesses: list[Entry], sweep: dict[str, list[Any]], currency: str) -> str:
    dearest = max(excesses, key=lambda each: (each["percent"] or each["amount"])["max"])
    spread, unit, digits = _preferred(dearest, currency)
    first = describe({key: values[0] for key, values in sweep.items()})
    change = "more" if spread["max"] > 0 else "less"
    return (
        f"At worst, {dearest['controller']} costs {abs(spread['max']):.{digits}f} {unit} {change}"
        f" than with {first}; that is with {describe(dearest['settings'])}."
    )


def _preferred(pairing: Entry, currency: str) -> tuple[Entry, str, int]:
    return (pairing["percent"], "%", 1) if pairing["percent"] else (pairing["amount"], currency, 2)


def tables(study: dict[str, Any], currency: str) -> list[dict[str, Any]]:
    """Return the tables of costs and savings, each with the fields of a `ResultTable`."""
    order = {name: position for position, name in enumerate(study["controllers"])}
    excesses = {(each["controller"], label(each["settings"])): each for each in study["excesses"]}

    zones = _has_zones(study)
    limits = not zones or any(group["soc_violation_min"]["max"] for group in study["groups"])

    def table(title: str, entries: list[Entry], rows: list[dict[str, str]]) -> dict[str, Any]:
        named = [
            {"controller": entry["controller"]}
            | {key: label(value) for key, value in entry["settings"].items()}
            | row
            for entry, row in zip(entries, rows, strict=True)
        ]
        named.sort(key=lambda row: order[row["controller"]])
        columns = [name for name in named[0] if any(row[name] for row in named)]
        return {
            "title": title,
            "columns": columns,
            "rows": [[row[name] for name in columns] for row in named],
            "words": 1 + len(study["sweep"]) + ("baseline" in columns),
        }

    def count(seeds: int) -> str:
        """Only where failures make the counts differ."""
        whole = all(group["seeds"] == len(study["seeds"]) for group in study["groups"])
        return "" if whole else str(seeds)

    def cost_row(group: Entry) -> dict[str, str]:
        excess = excesses.get((group["controller"], label(group["settings"])), {}).get("percent")
        comfort = {
            "mean\ndiscomfort\nK·h": _figure(group["discomfort_kh"], "mean", 3),
            "worst\nviolation\nK": _figure(group["worst_zone_violation_k"], "max", 3),
        }
        areas = group["soc_violation_min"]
        violations = {
            "mean past\nlimits\nSoC·min": _figure(areas, "mean", 3),
            "worst past\nlimits\nSoC·min": _figure(areas, "max", 3),
            "past\nlimits\nseeds": str(sum(map(bool, areas["values"]))),
        }
        return {
            "seeds": count(group["seeds"]),
            f"mean\ncost\n{currency}": _figure(group["net_cost"], "mean", 2),
            f"worst\ncost\n{currency}": _figure(group["net_cost"], "max", 2),
            "mean\nexcess\n%": _figure(excess, "mean", 2),
            f"{INTERVAL}\n%": _range(excess, 2),
            "worst\nexcess\n%": _figure(excess, "max", 2),
            **(comfort if zones else {}),
            **(violations if limits else {}),
        }

    def saving_row(saving: Entry) -> dict[str, str]:
        return {
            "baseline": saving["baseline"],
            "seeds": count(saving["pairs"]),
            f"mean\nsaving\n{currency}": _figure(saving["amount"], "mean", 2),
            "mean\nsaving\n%": _figure(saving["percent"], "mean", 1),
            f"{INTERVAL}\n%": _range(saving["percent"], 1),
            "worst\nsaving\n%": _figure(saving["percent"], "min", 1),
            "extra\ndiscomfort\nK·h": _figure(saving["extra_discomfort_kh"], "mean", 3) * zones,
        }

    seeds = f" over {len(study['seeds'])} seeds" if len(study["seeds"]) > 1 else ""
    excess = ", and the excess over the first setting" if excesses else ""
    besides = "comfort" if zones else "battery limits"
    parts = (
        (f"Net cost and {besides}{seeds}{excess}", study["groups"], cost_row),
        ("Savings against the baselines, seed by seed", study["savings"], saving_row),
    )
    return [table(title, found, list(map(row, found))) for title, found, row in parts if found]


def _figure(spread: Entry | None, which: str, digits: int) -> str:
    return f"{spread[which]:z.{digits}f}" if spread else ""


def _range(spread: Entry | None, digits: int) -> str:
    interval = spread["interval"] if spread else None
    return " to ".join(f"{end:z.{digits}f}" for end in interval or ())
