"""From a recording to a zone model: its timing, its structure, its scores and the final fit.

├──────── candidates are fitted ────────┼── one is chosen ──┼────── scored ──────┤
├───────────── the chosen one is fitted again ──────────────┤
├─────────────── and once more, on everything, to be saved ──────────────────────┤
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from buildings.errors import InputError
from models.data.measured_file import Recording, Timing
from models.data.measurements import Measurements
from models.identification.cross_validation import (
    CANDIDATE_SHARE,
    best_lag_hours,
    fit_lags,
    mean_error_k,
    simplest_good,
)
from models.identification.diagnosis import excitation_warnings, lopsided_warnings
from models.identification.validation import Validation, persistence, predictions, validate
from models.thermal.rc.fitting import RcFit, best_log_likelihood, fit_rc
from models.thermal.rc.network import Network
from models.zone_model import ZoneModel

Kind = Literal["arx", "rc"]

UNSCORED_SHARE = 0.75
DECISIVE = 10.0  # a difference of log-likelihoods
ORDERS = {"arx": (1, 2, 3, 4), "rc": (1, 2, 3)}
EXTRAS = {"arx": "lags of heat", "rc": "steady gain"}
MAX_ZONES = {"arx": 100, "rc": 16}


@dataclass(frozen=True)
class Structure:
    """A candidate structure of a zone model."""

    kind: Kind
    order: int  #: states for each zone's temperature
    extra: bool  #: see EXTRAS

    def __str__(self) -> str:
        return (
            f"{self.kind.upper()} of order {self.order}" + f" with {EXTRAS[self.kind]}" * self.extra
        )


@dataclass(frozen=True, eq=False)
class Identified:
    """A zone model fitted on measurements, with the choices behind it and its validation."""

    step_h: float
    timing: Timing
    evidence: dict[Timing, float]  #: log-likelihood above `start`; empty if the timing was known
    structure: Structure
    structure_errors_k: dict[Structure, float]
    lag_hours: list[float]  #: of an ARX model
    first_choosing: int  #: step
    first_scored: int
    validation: Validation
    persistence: Validation
    model: ZoneModel
    rc: RcFit | None
    warnings: list[str]


def structures(recording: Recording, kind: Kind, order: int | None) -> list[Structure]:
    """Return the candidates of `kind` from simple to large. An `order` of None allows all."""
    if order not in (None, *ORDERS[kind]):
        raise InputError(
            f"--order {order}: an {kind.upper()} model has an order from 1 to {ORDERS[kind][-1]}."
        )
    if (zones := len(recording.zone_names)) > MAX_ZONES[kind]:
        raise InputError(
            f"{recording.label}: {zones} zones are over the limit of {MAX_ZONES[kind]} for an"
            f" {kind.upper()} model. Give fewer{', or use --model arx' * (kind == 'rc')}."
        )
    orders = [order] if order else ORDERS[kind]
    return [Structure(kind, *each) for each in itertools.product(orders, (False, True))]


def identify_zones(
    recording: Recording,
    candidates: list[Structure],
    names: list[str],
    after_fit: Callable[[int, int], None] = lambda done, total: None,
) -> Identified:
    """Choose one of `candidates` for the zones `names`, fit it on `recording`, and validate it.

    The validation data have no part in any choice, or in the fit that is validated. `after_fit` is
    called with the number of fits done and the number in all.
    """
    first_scored = next(iter(recording.readings.values())).row_at(UNSCORED_SHARE)
    timing, evidence = _timing(recording, first_scored)
    data = recording.readings[timing]
    unscored = data.head(first_scored)
    first_choosing = unscored.row_at(CANDIDATE_SHARE)
    _check_scorable(recording, unscored, first_choosing)
    _check_scorable(recording, data, first_scored)
    fits, largest = itertools.count(1), candidates[-1]
    lags = largest.order - 1 if largest.kind == "arx" else 0
    lag_hours = best_lag_hours(data.head(first_choosing), lags)

    def fit(
        structure: Structure, part: Measurements, like: RcFit | None = None
    ) -> tuple[ZoneModel, RcFit | None]:
        if structure.kind == "rc":
            network = Network(data.zones, structure.order, recording.sun_column, structure.extra)
            like = fit_rc(network, part, like)
            model = like.model
        else:
            own_hours = lag_hours[: structure.order - 1]
            model = fit_lags(part, _all_others(data.zones), own_hours, structure.extra)
        after_fit(next(fits), len(candidates) + 2)
        return model, like

    tried = [fit(structure, data.head(first_choosing)) for structure in candidates]
    errors_k = [mean_error_k(model, unscored, first_choosing) for model, _ in tried]
    best = simplest_good(errors_k)
    scored, rc = fit(candidates[best], unscored, tried[best][1])
    model, rc = fit(candidates[best], data, rc)
    warnings = excitation_warnings(data, names, first_scored)
    warnings += [] if rc else lopsided_warnings(model, names)
    return Identified(
        data.step_h,
        timing,
        evidence,
        candidates[best],
        dict(zip(candidates, errors_k, strict=True)),
        lag_hours[: candidates[best].order - 1],
        first_choosing,
        first_scored,
        validate(scored, data, first_scored, names),
        validate(persistence(data), data, first_scored, names),
        model,
        rc,
        warnings,
    )


def _all_others(zones: int) -> list[list[int]]:
    """The data do not say which zones touch, so each may."""
    return [[other for other in range(zones) if other != zone] for zone in range(zones)]


def _timing(recording: Recording, rows: int) -> tuple[Timing, dict[Timing, float]]:
    """`start`, unless the first `rows` are far likelier with another, for the building as one zone.

    The network has an emitter, so that a slow one is not mistaken for a late stamp.
    """
    if len(recording.readings) == 1:
        return next(iter(recording.readings)), {}
    network = Network(1, 3, recording.sun_column, steady_gain=True)
    found = {
        timing: best_log_likelihood(network, data.head(rows).as_one_zone())
        for timing, data in recording.readings.items()
    }
    evidence = {timing: value - found["start"] for timing, value in found.items()}
    likeliest = max(evidence, key=evidence.__getitem__)
    return likeliest if evidence[likeliest] > DECISIVE else "start", evidence


def _check_scorable(recording: Recording, data: Measurements, first: int) -> None:
    steps = round(1 / data.step_h)
    pairs = predictions(persistence(data), data, first, steps)
    if sum(1 for _ in pairs) < steps:
        raise InputError(
            f"{recording.label}: from {recording.when(first)} to {recording.when(len(data))} there"
            " is no unbroken hour to check a model on. Give data with fewer long gaps."
        )
