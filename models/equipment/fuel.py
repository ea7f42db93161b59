"""The electricity or gas that HVAC takes for its zones' heating and cooling."""

from typing import Any

import numpy as np
from scipy import optimize

from buildings.arrays import Flags, Floats
from models.serialisation import Array, Serialisable

BALANCE_C, ECONOMISER_C = 18.0, 10.0
LEVEL_WEIGHT = 0.3


class FuelUse(Serialisable):
    """One fuel's power, with cold = max(18 °C - T_out, 0) and hot = max(T_out - 18 °C, 0):

    (h₀ + h₁·cold)·Σ heating + (c₀ + c₁·hot)·Σ cooling + b₀ + b₁·cold + b₂·hot + b₃·Σ gains

    One that is fitted with `in_use`, the zones whose fans are scheduled to run, must be given that
    too. It has further terms for fans and an economiser, and a rate for each zone: in set-back
    hours heat costs extra, because it starts fans that would otherwise rest.
    """

    heating: Array
    cooling: Array
    base: Array

    def rates(
        self, outdoor_c: Any, gains_kw: Floats, in_use: Flags | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return the kW of fuel for a kW of heating, for one of cooling, and regardless of both."""
        heating, cooling, base = _terms(outdoor_c, gains_kw, in_use)
        return heating @ self.heating, cooling @ self.cooling, base @ self.base

    def predict_kw(
        self, heat_kw: Floats, outdoor_c: Any, gains_kw: Floats, in_use: Flags | None = None
    ) -> Floats:
        """Return the fuel's power for `heat_kw`, whose last axis is zones. Cooling is negative."""
        weights = np.concatenate([self.heating, self.cooling, self.base])
        return np.concatenate(_columns(heat_kw, outdoor_c, gains_kw, in_use), axis=-1) @ weights

    @classmethod
    def fit(
        cls,
        fuel_kw: Floats,
        heat_kw: Floats,
        outdoor_c: Floats,
        gains_kw: Floats,
        in_use: Flags | None = None,
    ) -> "FuelUse":
        """Fit non-negative weights to the measured `fuel_kw`. Arrays by zone are (steps, zones)."""
        columns = _columns(heat_kw, outdoor_c, gains_kw, in_use)
        table = np.column_stack([*columns, fuel_kw])
        if in_use is not None:
            # A plan needs the cost of *more* heat. Changes from step to step, which the set-points
            # cause, show that; levels mix it with whatever else follows the time of day.
            table = np.vstack([np.diff(table, axis=0), LEVEL_WEIGHT * table])
        weights = optimize.nnls(table[:, :-1], table[:, -1], maxiter=1000)[0]
        heating, cooling, base = np.split(weights, np.cumsum([c.shape[1] for c in columns[:2]]))
        return cls(heating=heating, cooling=cooling, base=base)


def _terms(outdoor_c: Any, gains_kw: Floats, in_use: Flags | None) -> list[Floats]:
    """Those of the heating rate, of the cooling rate and of the base, along the last axis."""
    one = np.ones_like(outdoor_c)
    cold, hot = np.maximum(BALANCE_C - outdoor_c, 0), np.maximum(outdoor_c - BALANCE_C, 0)
    heating, cooling, base = [one, cold], [one, hot], [one, cold, hot, gains_kw.sum(axis=-1)]
    if in_use is not None:
        base += [in_use.mean(axis=-1) * term for term in (one, cold, hot)]
        heating, cooling = (
            [*(np.expand_dims(term, -1) * np.ones(in_use.shape) for term in terms), ~in_use]
            for terms in (heating, [*cooling, np.maximum(outdoor_c - ECONOMISER_C, 0)])
        )
    return [np.stack(terms, axis=-1) for terms in (heating, cooling, base)]


def _columns(
    heat_kw: Floats, outdoor_c: Any, gains_kw: Floats, in_use: Flags | None
) -> list[Floats]:
    """What each weight multiplies."""
    *sides, base = _terms(outdoor_c, gains_kw, in_use)
    sides = [terms[..., None, :] if in_use is None else terms for terms in sides]
    heating, cooling = (
        (terms * np.maximum(side * heat_kw, 0)[..., None]).sum(axis=-2)
        for side, terms in zip((1, -1), sides, strict=True)
    )
    return [heating, cooling, base]
