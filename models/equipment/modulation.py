"""The heat that a command gives, where it is not in proportion to it."""

from typing import Any

import numpy as np
import scipy

from buildings.arrays import Floats
from models.serialisation import Array, Serialisable

#: Where a curve's points lie between the least and the largest command. Most bend near the least.
KNOTS = np.array([0.0, 0.1, 0.25, 0.5, 0.75, 1.0])
MIN_OUTPUTS = (1e-3, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
MIN_ROWS = 30  # with the unit running, to learn its curve from
MAX_KEPT = 0.95
REACH = 0.5  # of the range of a condition in the data, by which it may be left on either side
RIDGE = 0.3


def conditions_of(outdoor_c: Any, supply_terms: Floats) -> Floats:
    """Return the outdoor temperature and one side's supply terms, along the last axis."""
    return np.concatenate([np.expand_dims(outdoor_c, -1), supply_terms], axis=-1)


class Modulation(Serialisable):
    """One zone's heating or cooling, as a positive power, under a command u from 0 to 1:

        made = curve(u)·exp(sensitivity·(conditions - usual)),  or 0 below the least command
        heat(k) = kept·heat(k-1) + (1 - kept)·made(k)

    The curve rises in straight lines between its points. The conditions are those of
    `conditions_of`. `kept` is above zero if the heat is measured behind a slow emitter.
    """

    outputs: Array  #: The commands at the curve's points. Below the first the unit is off.
    heat_kw: Array  #: The curve's values there.
    sensitivity: Array
    usual: Array
    limits: Array  #: The lowest and the highest conditions to which the sensitivity is applied.
    kept: float = 0.0

    def factor(self, conditions: Floats) -> Floats:
        """Return the multiple of its curve that the unit makes under `conditions`."""
        return np.exp((np.clip(conditions, *self.limits) - self.usual) @ self.sensitivity)

    def made_kw(self, output: Any, conditions: Floats) -> Floats:
        """Return the heat in kW that the command `output` makes."""
        return np.interp(output, self.outputs, self.heat_kw, left=0) * self.factor(conditions)

    def output(self, made_kw: float, conditions: Floats) -> float:
        """Return the command of the running unit that comes nearest to making `made_kw`."""
        return float(np.interp(made_kw / self.factor(conditions), self.heat_kw, self.outputs))

    def predict_kw(self, output: Floats, conditions: Floats) -> Floats:
        """Return the heat in kW over consecutive steps, from the commands alone."""
        return scipy.signal.lfilter(
            [1 - self.kept], [1, -self.kept], self.made_kw(output, conditions)
        )

    @classmethod
    def proportional(cls, full_kw: float, conditions: int) -> "Modulation":
        """Return the unit that makes `full_kw` times its command, whatever the `conditions`."""
        none = np.zeros(conditions)
        return cls(
            outputs=[0, 1], heat_kw=[0, full_kw], sensitivity=none, usual=none, limits=[none, none]
        )

    @classmethod
    def fit(cls, output: Floats, heat_kw: Floats, conditions: Floats, slow: bool) -> "Modulation":
        """Fit on consecutive steps, of which MIN_ROWS must run. `slow` allows `kept` above zero."""
        runs = output > MIN_OUTPUTS[0]
        usual, spread = conditions[runs].mean(axis=0), conditions[runs].std(axis=0) + 1e-6
        low, high = conditions[runs].min(axis=0), conditions[runs].max(axis=0)
        limits = np.array([low - REACH * (high - low), high + REACH * (high - low)])
        scale_kw, top, points = max(heat_kw.max(), 1e-6), output.max(), len(KNOTS)

        def model(least: float, x: Floats) -> "Modulation":
            return cls.model_construct(
                outputs=least + (top - least) * KNOTS,
                heat_kw=scale_kw * np.cumsum(x[:points]),
                sensitivity=x[points:-1] / spread,
                usual=usual,
                limits=limits,
                kept=float(x[-1]) * slow,
            )

        def errors(x: Floats, least: float) -> Floats:
            error = (model(least, x).predict_kw(output, conditions) - heat_kw) / scale_kw
            # The supply terms move together, and large opposite weights would not carry over.
            return np.append(error, RIDGE * x[points:])

        def solved(least: float, start: Floats) -> Floats:
            lower = np.r_[0, np.full(points - 1, 1e-3), np.full(len(usual), -1), 0]
            upper = np.r_[np.full(points, np.inf), np.ones(len(usual)), MAX_KEPT]
            bounds = lower, upper
            return scipy.optimize.least_squares(
                errors, start, bounds=bounds, args=(least,), ftol=1e-4
            ).x

        least = MIN_OUTPUTS[0]
        x = solved(least, np.r_[0.01, np.diff(KNOTS), np.zeros(len(usual)), 0.3])
        curve = model(least, x)

        def started_at(command: float) -> Floats:
            values_kw = np.interp(command + (top - command) * KNOTS, curve.outputs, curve.heat_kw)
            steps = np.maximum(np.diff(values_kw, prepend=0) / scale_kw, 2e-3)
            return np.r_[steps, x[points:]]

        fits = [(c, solved(c, started_at(c))) for c in MIN_OUTPUTS if c < 0.7 * top]
        least, x = min(fits or [(least, x)], key=lambda fit: (errors(fit[1], fit[0]) ** 2).sum())
        return cls(**dict(model(least, x)))
