"""What a fit on measured data comes to: its errors, tables, conclusions and notes."""

import dataclasses
from typing import Any

import numpy as np

from cosim.evaluation.summary import POOR_FIT_PERCENT
from models.building import BuildingModel
from models.data.measured_file import Recording
from models.identification.order_selection import Identified
from models.identification.validation import LEAD_HOURS
from models.thermal.rc.fitting import OUTLIER_SD, RcFit
from models.thermal.rc.network import UNITS

#: An interval whose ends are further apart than this factor says next to nothing.
UNDETERMINED = 10.0
PATTERNED = 0.3  # correlation of one one-step error with the next
_TIMINGS = {
    "start": "means over the interval that starts at their stamp",
    "instant": "readings at their stamp, joined by straight lines",
    "end": "means over the interval that ends at their stamp",
}


def findings(recording: Recording, found: Identified, model: BuildingModel) -> dict[str, Any]:
    """Return the fields of `summary.json` that describe the fit and its validation scores."""
    names, scores, naive = model.site.zone_names, found.validation.scores, found.persistence.scores
    leads = [hours for hours in LEAD_HOURS if f"fit_{hours}h" in scores]
    baseline = {f"persistence_rmse_{h}h_k": naive[f"rmse_{h}h_k"] for h in leads}
    parameters = _parameters(found.rc, names) if found.rc else []
    source = {name: text for name, text in model.source.items() if name != "warnings"}
    span = {"start": recording.edges[0].isoformat(), "end": recording.edges[-1].isoformat()}
    return (span if recording.dated else {}) | {
        "description": f"{found.structure}, in steps of {recording.step_s // 60} minutes,"
        f" fitted to {recording.label}",
        "identification": scores | baseline | source,
        "order": found.structure.order,
        "parameters": parameters,
        "verdicts": [
            *_conclusions(found, leads),
            *found.warnings,
            *_caveats(found.rc, parameters),
        ],
        "notes": [*recording.notes, *_notes(recording, found)],
        "tables": [table for table in _tables(found, leads, names, parameters) if table["rows"]],
    }


def _parameters(fit: RcFit, names: list[str]) -> list[dict[str, Any]]:
    return [
        {"name": kind, "zones": [names[zone] for zone in sorted(zones)]}
        | {"unit": UNITS[kind.partition("_")[0]]}
        | dataclasses.asdict(estimate)
        for (kind, zones), estimate in fit.estimates().items()
    ]


def _conclusions(found: Identified, leads: list[int]) -> list[str]:
    scores, naive = found.validation.scores, found.persistence.scores
    lost = [h for h in leads if scores[f"rmse_{h}h_k"] >= naive[f"rmse_{h}h_k"]]
    hours = ", ".join(map(str, lost or leads))
    conclusions = [
        f"The model is no better than persistence {hours} h ahead: do not rely on it there."
        if lost
        else f"The model beats persistence {hours} h ahead."
    ]
    if (fit := scores.get("fit_6h", 100)) < POOR_FIT_PERCENT:
        conclusions.append(
            f"The model is poor (FIT {f'{fit:.0f}' if fit > 0 else 'below 0'} % at 6 h). Try the"
            " other --model, a --solar column, or more data."
        )
    return conclusions


def _caveats(fit: RcFit | None, parameters: list[dict[str, Any]]) -> list[str]:
    if fit is None:
        return []
    caveats = [] if fit.converged else ["The search for the parameters did not come to rest."]
    main = ("heat_loss", "R_outer", "R_inner", "C_air", "C_wall")
    vague = [p["name"] for p in parameters if p["high"] > UNDETERMINED * p["low"]]
    if vague := [name for name in main if name in vague]:
        where = " for some of the zones" * (fit.network.zones > 1)
        caveats.append(f"The data leave {', '.join(vague)} open{where}: see the intervals.")
    errors = fit.errors()
    if (alike := np.nanmean(errors[1:] * errors[:-1]) / np.nanmean(errors**2)) > PATTERNED:
        caveats.append(
            f"Each one-step error resembles the last (correlation {alike:.2f}), so the network"
            " misses something and the intervals are too narrow."
        )
    return caveats


def _notes(recording: Recording, found: Identified) -> list[str]:
    notes = []
    if found.evidence:
        ahead = found.evidence[found.timing]
        why = f"fits far better than start (log-likelihood +{ahead:.0f})" if ahead else ""
        notes.append(
            f"Heat and weather were read as {_TIMINGS[found.timing]}, as"
            f" {f'that {why}' if why else 'nothing else fits far better'}. Set --stamp start,"
            " instant or end if you know."
        )
    choosing, scored = recording.when(found.first_choosing), recording.when(found.first_scored)
    notes.append(
        f"The candidates were fitted up to {choosing} and compared from there to {scored}. The"
        " scores are for the time after that, of a fit that had not seen it, given the measured"
        " heat and weather. The saved model was then fitted on all the data."
    )
    if found.lag_hours:
        hours = ", ".join(f"{each:g}" for each in sorted(found.lag_hours))
        notes.append(f"Temperatures and weather enter through lags of {hours} h.")
    if found.rc and found.rc.outliers.any():
        notes.append(
            f"The fit left out {found.rc.outliers.sum()} reading(s) over {OUTLIER_SD:g} standard"
            " deviations from their prediction, the first at"
            f" {recording.when(np.argwhere(found.rc.outliers)[0, 0])}. The scores keep them."
        )
    return notes


def _tables(
    found: Identified, leads: list[int], names: list[str], parameters: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    def table(title: str, columns: list[str], rows: list[list[str]], words: int) -> dict[str, Any]:
        return {"title": title, "columns": columns, "rows": rows, "words": words}

    def errors_k(hours: int, zones: slice) -> list[str]:
        ahead = round(hours / found.step_h) - 1
        pair = found.validation, found.persistence
        return [f"{each.rmse_k[ahead, zones].mean():.3f}" for each in pair]

    scores = found.validation.scores
    overall = [
        [f"{hours} h", *errors_k(hours, slice(None)), f"{scores[f'fit_{hours}h']:.1f}"]
        for hours in leads
    ]
    by_zone = [
        [name, *(cell for hours in leads[:2] for cell in errors_k(hours, slice(zone, zone + 1)))]
        for zone, name in enumerate(names)
        if len(names) > 1
    ]
    each_zone = [f"{who}\n{h} h, K" for h in leads[:2] for who in ("model", "persistence")]
    tried = [
        [str(structure), "chosen" * (structure == found.structure), f"{error_k:.3f}"]
        for structure, error_k in found.structure_errors_k.items()
    ]
    numbers = ("value", "standard_error", "low", "high")
    estimates = [
        [p["name"], " – ".join(p["zones"]), p["unit"], *(f"{p[each]:.4g}" for each in numbers)]
        for p in parameters
    ]
    interval = ["estimate", "standard\nerror", "95 %\nfrom", "95 %\nto"]
    compared = ["ahead", "model\nRMSE, K", "persistence\nRMSE, K", "model\nFIT, %"]
    return [
        table("Against persistence", compared, overall, 1),
        table("RMSE of each zone", ["zone", *each_zone], by_zone, 1),
        table("Choice of order", ["candidate", "", "held-out RMSE\nup to 6 h, K"], tried, 2),
        table("Parameters", ["parameter", "zone", "unit", *interval], estimates, 3),
    ]
