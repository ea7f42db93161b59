"""The electricity or gas that HVAC takes for its zones' heating and cooling."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from buildings.arrays import Flags, Floats
from models.equipment.part_load import BALANCE_C, SUPPLY_TERMS, PartLoad, side_loads
from models.serialisation import Array, Serialisable

ECONOMISER_C = 10.0
LEVEL_WEIGHT = 0.3


@dataclass(frozen=True)
class Duty:
    """What a plant did in each step. Arrays by zone are (steps, zones)."""

    heat_kw: Floats  #: Cooling is negative.
    outdoor_c: Floats
    gains_kw: Floats
    in_use: Flags | None = None  #: The zones whose fans are scheduled to run, if that is known.
    supply_terms: Floats | None = None  #: As `LoadHistory.supply_terms` returns them.

    def rows(self, rows: slice | Flags) -> "Duty":
        """Return the duty of some of the steps."""
        parts: list[Any] = [None if part is None else part[rows] for part in vars(self).values()]
        return Duty(*parts)


class FuelUse(Serialisable):
    """One fuel's power, with cold = max(18 °C - T_out, 0) and hot = max(T_out - 18 °C, 0):

    (h₀ + h₁·cold)·Σ heating + (c₀ + c₁·hot)·Σ cooling + b₀ + b₁·cold + b₂·hot + b₃·Σ gains

    One that is fitted with `in_use`, the zones whose fans are scheduled to run, must be given that
    too. It has further terms for fans and an economiser, and a rate for each zone: in set-back
    hours heat costs extra, because it starts fans that would otherwise rest.

    `part_load` adds what is not in proportion to the heat.
    """

    heating: Array
    cooling: Array
    base: Array
    part_load: PartLoad | None = None

    def rates(
        self, outdoor_c: Any, gains_kw: Floats, in_use: Flags | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return the kW of fuel for a kW of heating, for one of cooling, and regardless of both.

        They leave out `part_load`.
        """
        heating, cooling, base = _terms(outdoor_c, gains_kw, in_use)
        return heating @ self.heating, cooling @ self.cooling, base @ self.base

    def rates_near(self, duty: Duty) -> tuple[Floats, Floats, Floats]:
        """Return `rates` with the tangent of `part_load` at `duty`, which must have `in_use`."""
        heating, cooling, base = self.rates(duty.outdoor_c, duty.gains_kw, duty.in_use)
        if self.part_load is None:
            return heating, cooling, base
        slope, at_zero_kw = self.part_load.tangent(side_loads(duty.heat_kw), duty.outdoor_c)
        return heating + slope[:, :1], cooling + slope[:, 1:], base + at_zero_kw

    def for_duty(self, duty: Duty) -> Floats:
        """Return the fuel's power in kW in each step of `duty`."""
        return self.predict_kw(**vars(duty))

    def predict_kw(
        self,
        heat_kw: Floats,
        outdoor_c: Any,
        gains_kw: Floats,
        in_use: Flags | None = None,
        supply_terms: Floats | None = None,
    ) -> Floats:
        """Return the fuel's power for `heat_kw`, whose last axis is zones. Cooling is negative."""
        weights = np.concatenate([self.heating, self.cooling, self.base])
        fuel_kw = np.concatenate(_columns(heat_kw, outdoor_c, gains_kw, in_use), axis=-1) @ weights
        if self.part_load is None:
            return fuel_kw
        more_kw = self.part_load.fuel_kw(side_loads(heat_kw), outdoor_c, supply_terms)
        return np.maximum(fuel_kw + more_kw, 0)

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
        return cls.fit_duty(fuel_kw, Duty(heat_kw, outdoor_c, gains_kw, in_use))

    @classmethod
    def fit_duty(cls, fuel_kw: Floats, duty: Duty, min_kw: Floats | None = None) -> "FuelUse":
        """Fit as `fit` does. Given each side's least load `min_kw`, it fits a `part_load` too."""
        columns = _columns(duty.heat_kw, duty.outdoor_c, duty.gains_kw, duty.in_use)
        ends = np.cumsum([each.shape[1] for each in columns])
        if min_kw is not None:
            terms = duty.supply_terms
            terms = np.zeros((len(fuel_kw), 2, SUPPLY_TERMS)) if terms is None else terms
            more = PartLoad.columns(side_loads(duty.heat_kw), duty.outdoor_c, min_kw, terms)
            columns.append(more.reshape(len(more), -1))
        table = np.column_stack([*columns, fuel_kw])
        if duty.in_use is not None:
            # A plan needs the cost of *more* heat. Changes from step to step, which the set-points
            # cause, show that; levels mix it with whatever else follows the time of day.
            table = np.vstack([np.diff(table, axis=0), LEVEL_WEIGHT * table])
        weights = scipy.optimize.nnls(table[:, :-1], table[:, -1], maxiter=1000)[0]
        heating, cooling, base, more = np.split(weights, ends)
        part_load = None if min_kw is None else PartLoad.of_weights(min_kw, more.reshape(2, -1))
        return cls(heating=heating, cooling=cooling, base=base, part_load=part_load)


def _terms(outdoor_c: Any, gains_kw: Floats, in_use: Flags | None) -> list[Floats]:
    """Those of the heating rate, of the cooling rate and of the base, along the last axis."""
    cold, hot = np.maximum(BALANCE_C - outdoor_c, 0), np.maximum(outdoor_c - BALANCE_C, 0)
    steps, base = np.shape(outdoor_c), [1, cold, hot, gains_kw.sum(axis=-1)]
    if in_use is None:
        return [_side_by_side(steps, terms) for terms in ([1, cold], [1, hot], base)]
    share, resting = in_use.sum(axis=-1) / in_use.shape[-1], ~in_use
    warm = np.maximum(outdoor_c - ECONOMISER_C, 0)
    return [
        _side_by_side(in_use.shape, [1, cold[..., None], resting]),
        _side_by_side(in_use.shape, [1, hot[..., None], warm[..., None], resting]),
        _side_by_side(steps, [*base, share, share * cold, share * hot]),
    ]


def _side_by_side(shape: tuple[int, ...], terms: list[Any]) -> Floats:
    stacked = np.empty((*shape, len(terms)))
    for place, term in enumerate(terms):
        stacked[..., place] = term
    return stacked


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
