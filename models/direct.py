"""HVAC seen only from outside: the heat that each zone can get, and the fuel that it takes."""

from typing import Any, Literal

import numpy as np
from scipy import optimize

from buildings.arrays import Floats
from models.log import Log
from models.plain import Array, Plain
from models.thermostats import BALANCE_C, Conditions, Thermostats


class FuelUse(Plain):
    """One fuel's power, with cold = max(18 °C - T_out, 0) and hot = max(T_out - 18 °C, 0):

    (h₀ + h₁·cold)·Σ heating + (c₀ + c₁·hot)·Σ cooling + b₀ + b₁·cold + b₂·hot + b₃·Σ gains
    """

    heating: Array
    cooling: Array
    base: Array

    def rates(self, outdoor_c: Any, gains_kw: Any) -> tuple[Floats, Floats, Floats]:
        """Fuel for a kW of heating, for a kW of cooling, and regardless of both."""
        heating, cooling, base = _terms(outdoor_c, gains_kw)
        return heating @ self.heating, cooling @ self.cooling, base @ self.base

    def predict_kw(self, heat_kw: Floats, outdoor_c: Any, gains_kw: Floats) -> Floats:
        heating, cooling, base = self.rates(outdoor_c, gains_kw)
        return heating * _total(heat_kw) + cooling * _total(-heat_kw) + base

    @classmethod
    def fit(cls, log: Log, name: str) -> "FuelUse":
        heating, cooling, base = _terms(log.flow("outdoor_c"), log.flow("gains_kw"))
        heat_kw = log.flow("zone_heat_kw")
        columns = [heating * _total(heat_kw)[:, None], cooling * _total(-heat_kw)[:, None], base]
        solution = optimize.nnls(np.hstack(columns), log.flow(name))[0]
        return cls(heating=solution[:2], cooling=solution[2:4], base=solution[4:])


class Direct(Plain):
    """Zones heated and cooled up to a fixed power each."""

    kind: Literal["direct"] = "direct"
    most_heating_kw: Array
    most_cooling_kw: Array
    electricity: FuelUse
    gas: FuelUse
    thermostats: Thermostats | None = None  #: the closer view of a plant that takes set-points

    def full_kw(self, side: float) -> Floats:
        """Each zone's largest heating (`side` +1) or cooling (-1)."""
        return self.most_heating_kw if side > 0 else self.most_cooling_kw

    @classmethod
    def fit(cls, log: Log, sign: float) -> "Direct":
        heat_kw = log.flow("zone_heat_kw")
        most_kw = {}
        for side in (1, -1):
            delivered_kw = np.maximum(side * heat_kw, 0)
            most_kw[side] = delivered_kw.max(axis=0) * (side * sign >= 0)
            if "zone_output" in log:  # heat is in proportion to the command
                output = np.clip((sign or 1) * side * log.flow("zone_output"), 0, 1)
                most_kw[side] = (delivered_kw * output).sum(0) / ((output**2).sum(0) + 1e-9)
        by_setpoints = "heating_setpoint_c" in log and "cooling_setpoint_c" in log
        return cls(
            most_heating_kw=most_kw[1],
            most_cooling_kw=most_kw[-1],
            electricity=FuelUse.fit(log, "hvac_kw"),
            gas=FuelUse.fit(log, "gas_kw"),
            thermostats=Thermostats.fit(log, sign) if by_setpoints else None,
        )

    def predictions(self, log: Log) -> dict[str, tuple[Floats, Floats]]:
        """What was measured and what is predicted, for each signal that validation scores."""
        heat_kw = log.flow("zone_heat_kw")
        if self.thermostats:
            temp_c = log.state("zone_temp_c")[1:]
            fuels_kw = self.thermostats.fuels_kw(heat_kw, temp_c, Conditions.of(log))
        else:
            inputs = heat_kw, log.flow("outdoor_c"), log.flow("gains_kw")
            fuels_kw = [fuel.predict_kw(*inputs) for fuel in (self.electricity, self.gas)]
        measured = {"electricity": log.flow("hvac_kw"), "gas": log.flow("gas_kw")}
        return {
            label: (measured_kw, predicted_kw)
            for (label, measured_kw), predicted_kw in zip(measured.items(), fuels_kw, strict=True)
            if measured_kw.any()
        }


def _total(heat_kw: Floats) -> Floats:
    return np.maximum(heat_kw, 0).sum(axis=-1)


def _terms(outdoor_c: Any, gains_kw: Any) -> tuple[Floats, Floats, Floats]:
    one = np.ones_like(outdoor_c)
    cold, hot = np.maximum(BALANCE_C - outdoor_c, 0), np.maximum(outdoor_c - BALANCE_C, 0)
    base = np.stack([one, cold, hot, gains_kw.sum(axis=-1)], axis=-1)
    return base[..., [0, 1]], base[..., [0, 2]], base
