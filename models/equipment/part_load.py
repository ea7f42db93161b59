"""What a central plant takes beyond a fixed rate: for running at all, and for running hard.

A heat pump's COP falls as its supply temperature rises. That is seldom measured, but it is the
zones' temperature plus what the emitter needs to give off the load and what its mass has kept of
earlier loads. So those stand in for it, and are called the *supply terms*.
"""

from typing import Any

import numpy as np
import scipy

from buildings.arrays import Floats
from models.serialisation import Array, Serialisable

BALANCE_C = 18.0
SIDES = np.array([1.0, -1.0])  # heating, cooling
SUPPLY_LAG_HOURS = np.array([0.5, 2.0, 8.0])  # from a radiator's water to a slab
NOISE_SHARE = 0.01
SUPPLY_TERMS = 1 + len(SUPPLY_LAG_HOURS)


def side_loads(heat_kw: Floats) -> Floats:
    """Return the total heating and the total cooling in kW, in place of the last axis of zones."""
    return np.maximum(heat_kw[..., None, :] * SIDES[:, None], 0).sum(axis=-1)


def lift_k(outdoor_c: Any) -> Floats:
    """Return how cold it is outdoors for heating and how hot for cooling, along a new last axis."""
    return np.maximum(SIDES * (BALANCE_C - np.expand_dims(outdoor_c, -1)), 0)


class LoadHistory:
    """The lags of the heating and the cooling load, for steps of `step_h` hours."""

    def __init__(self, step_h: float) -> None:
        self.rates = 1 - np.exp(-step_h / SUPPLY_LAG_HOURS)
        self.lags_kw = np.zeros((2, len(self.rates)))

    def advance(self, load_kw: Floats) -> None:
        """Take in one step's loads, as `side_loads` returns them."""
        self.lags_kw += self.rates * (load_kw[:, None] - self.lags_kw)

    def present_terms(self, zone_c: float) -> Floats:
        """Return the supply terms now, as (2, terms), with the zones at a mean of `zone_c`."""
        return np.column_stack([SIDES * (zone_c - BALANCE_C), self.lags_kw])

    def supply_terms(self, load_kw: Floats, zone_c: Floats) -> Floats:
        """Return the supply terms at the start of each coming step, as (steps, 2, terms).

        `load_kw` is (steps, 2), and `zone_c` is the zones' mean temperature at each step's start.
        """
        lags = [
            scipy.signal.lfilter([0, rate], [1, rate - 1], load_kw - start, axis=0) + start
            for rate, start in zip(self.rates, self.lags_kw.T, strict=True)
        ]
        return np.stack([SIDES * (zone_c[:, None] - BALANCE_C), *lags], axis=-1)


class PartLoad(Serialisable):
    """For heating and for cooling, with Q the load of all zones together:

        steady(Q) = f₀ + f₁·lift + s₂·Q² + s₃·Q³
        fuel = min(Q / Q_min, 1)·steady(max(Q, Q_min)) + Q·m·supply terms

    The terms in f are fans, pumps and losses that come with running at all. Those in s are the COP
    that falls with the load, and fans and pumps that speed up. Below its least load Q_min the unit
    cycles. Every array has one row for heating and one for cooling.
    """

    min_kw: Array  #: Q_min
    running: Array  #: f₀ in kW and f₁ in kW/K
    powers: Array  #: s₂ and s₃
    supply: Array  #: m

    def steady_kw(self, load_kw: Floats, outdoor_c: Any) -> Floats:
        """Return steady(Q) of each side, for `load_kw` with the two sides along the last axis."""
        running_kw = self.running[:, 0] + self.running[:, 1] * lift_k(outdoor_c)
        return running_kw + load_kw**2 * (self.powers[:, 0] + self.powers[:, 1] * load_kw)

    def supply_rate(self, supply_terms: Floats) -> Floats:
        """Return the kW of fuel that `supply_terms` add to each kW of each side's load."""
        return (supply_terms * self.supply).sum(axis=-1)

    def fuel_kw(self, load_kw: Floats, outdoor_c: Any, supply_terms: Floats | None) -> Floats:
        """Return the fuel of the class's equation for `load_kw`, with both sides added up."""
        running_kw = np.maximum(load_kw, self.min_kw)
        rate = self.steady_kw(running_kw, outdoor_c) / running_kw
        if supply_terms is not None:
            rate = rate + self.supply_rate(supply_terms)
        return (load_kw * rate).sum(axis=-1)

    def tangent(self, load_kw: Floats, outdoor_c: Any) -> tuple[Floats, Floats]:
        """Return each side's fuel for one kW more than `load_kw`, and the line's value at no load.

        The supply terms are left out.
        """
        cycling = self.steady_kw(self.min_kw, outdoor_c) / self.min_kw
        modulating = load_kw * (2 * self.powers[:, 0] + 3 * self.powers[:, 1] * load_kw)
        slope = np.where(load_kw < self.min_kw, cycling, modulating)
        return slope, self.fuel_kw(load_kw, outdoor_c, None) - (slope * load_kw).sum(axis=-1)

    @staticmethod
    def columns(load_kw: Floats, outdoor_c: Floats, min_kw: Floats, supply_terms: Floats) -> Floats:
        """Return what each weight multiplies, as (steps, 2, weights), in the fields' order."""
        # A side that shows only rounding errors would get weights of any size.
        load_kw = load_kw * (load_kw.max(axis=0) > NOISE_SHARE * load_kw.max())
        running_kw = np.maximum(load_kw, min_kw)
        steady = np.ones_like(load_kw), lift_k(outdoor_c), running_kw**2, running_kw**3
        own = np.stack(steady, axis=-1) * (load_kw / running_kw)[..., None]
        return np.concatenate([own, load_kw[..., None] * supply_terms], axis=-1)

    @classmethod
    def none(cls) -> "PartLoad":
        """Return the model that adds nothing."""
        return cls.of_weights(np.ones(2), np.zeros((2, 4 + SUPPLY_TERMS)))

    @classmethod
    def of_weights(cls, min_kw: Floats, weights: Floats) -> "PartLoad":
        """Return the model with the `weights` of `columns`, given as (2, weights)."""
        return cls(
            min_kw=min_kw, running=weights[:, :2], powers=weights[:, 2:4], supply=weights[:, 4:]
        )
