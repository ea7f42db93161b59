"""Signs that measurements do not show how a building answers heat."""

import numpy as np

from buildings.arrays import Floats
from models.data.measurements import Measurements
from models.zone_model import GAINS, OUTDOOR, ZoneModel

SHORT_HOURS = 72
STEADY_HEAT = 0.1  # standard deviation, as a share of the mean
STEADY_ZONE_K, STEADY_OUTDOOR_K = 0.3, 1.0  # standard deviations
LOPSIDED = 2.0
EXPLAINED = 0.9  # share of a heat's variance; ten times the variance in its coefficient


def excitation_warnings(data: Measurements, names: list[str], first_scored: int) -> list[str]:
    """Return a warning for each way in which `data` excite the building too little.

    Each says what is lacking, what follows from that, and what data would do. `names` are the
    zones', and validation starts at the step `first_scored`.
    """
    rows = data.complete
    heat_kw, weather = data.heat_kw[rows], data.disturbances[rows, : GAINS.start]
    temp_c, zones = data.temp_c[:-1][rows], range(data.zones)
    steady = heat_kw.std(axis=0) <= STEADY_HEAT * abs(heat_kw).mean(axis=0)
    by_weather = ~steady & [_explained(heat_kw[:, zone], weather) for zone in zones]
    others = (np.hstack([weather, np.delete(heat_kw, zone, axis=1)]) for zone in zones)
    by_others = ~steady & ~by_weather & list(map(_explained, heat_kw.T, others))
    findings = {
        "the heat of {} hardly varies, so its effect cannot be told from steady gains. Record"
        " some days with the heating switched on and off.": steady,
        "the heat of {} follows the weather, so their effects cannot be told apart. Record some"
        " days with changing set-points.": by_weather,
        "the heat of {} moves with that of other zones, so their effects cannot be told apart."
        " Heat the zones at different times, or fit them as one.": by_others,
        "the temperature of {} hardly moves, so the data say little of the heat that can be"
        " stored. Record some days with a setback of 2 K.": temp_c.std(axis=0) < STEADY_ZONE_K,
    }
    warnings = [
        text.format(", ".join(repr(names[zone]) for zone in np.flatnonzero(found)))
        for text, found in findings.items()
        if found.any()
    ]
    if weather[:, OUTDOOR].std() < STEADY_OUTDOOR_K:
        warnings.append(
            "the outdoor temperature hardly varies, so the model may be wrong in other weather."
        )
    total_kw = np.abs(data.heat_kw).sum(axis=1)
    if not steady.all() and np.nanstd(total_kw[first_scored:]) < STEADY_HEAT * np.nanstd(total_kw):
        warnings.append(
            "the heat hardly varies in the scored part, so the scores do not test its effect."
        )
    if (hours := rows.sum() * data.step_h) < SHORT_HOURS:
        warnings.append(
            f"{hours:.0f} hours of data do not show the slow answer of walls and floors. Record"
            " a week or more."
        )
    return [f"Poor excitation: {warning}" for warning in warnings]


def lopsided_warnings(model: ZoneModel, names: list[str]) -> list[str]:
    """Return a warning if heat in one of the zones `names` warms the building far more than most.

    Nothing makes an ARX model conserve energy between zones, and a planner finds that out.
    """
    a, b, _ = model.closed
    settled = np.linalg.solve(np.eye(a.shape[0]) - a.toarray(), b.toarray())
    k_per_kw = settled[: model.zones].mean(axis=0)
    best, usual = k_per_kw.argmax(), np.median(k_per_kw)
    if k_per_kw[best] <= LOPSIDED * usual:
        return []
    return [
        f"In this model a kW in {names[best]!r} warms the building by {k_per_kw[best]:.2g} K and a"
        f" kW in a typical zone by {usual:.2g} K. An MPC will exploit that and show savings that"
        " may not be real. The rc model conserves energy."
    ]


def _explained(values: Floats, by: Floats) -> bool:
    rest = values - by @ np.linalg.lstsq(by, values)[0]
    return bool(rest.var() < (1 - EXPLAINED) * values.var())
