"""Fan coils, the heat pump or chiller, and the tank: their equations and their fitting."""

from typing import Any, Literal

import numpy as np
import scipy

from buildings.arrays import Floats
from models.data.experiment_log import ExperimentLog
from models.serialisation import Array, Serialisable


class FanCoils(Serialisable):
    """Bianchini eq. 5, with a γ that falls with the air flow u (0 to 1 of the largest):

    h = (T_supply - T)·full_kw_per_k·u·(1 + droop·(1 - u))
    """

    full_kw_per_k: Array  #: γ·v̄ of eq. 6
    droop: Array

    def kw_per_k(self, output: Floats) -> Floats:
        """Return each coil's heat for a kelvin between water and air, at an `output` of 0 to 1."""
        return self.full_kw_per_k * output * (1 + self.droop * (1 - output))

    def output_for(self, kw_per_k: Floats) -> Floats:
        """Return the output from 0 to 1 at which each coil gives `kw_per_k` (eq. 37)."""
        share = np.clip(kw_per_k / self.full_kw_per_k, 0, 1)
        slope = 1 + self.droop
        return 2 * share / (slope + np.sqrt(np.maximum(slope**2 - 4 * self.droop * share, 0)))

    @classmethod
    def fit(cls, log: ExperimentLog) -> "FanCoils":
        """Fit each zone's coil on `log`, by non-negative least squares."""
        output, heat_kw = log.flow("zone_output"), log.flow("zone_heat_kw")
        linear = output * (supply_c(log)[:, None] - log.midway("zone_temp_c"))
        columns = np.stack([linear, linear * (1 - output)], axis=2)
        full, extra = np.transpose(
            [scipy.optimize.nnls(columns[:, zone], kw)[0] for zone, kw in enumerate(heat_kw.T)]
        )
        full = np.maximum(full, 1e-6)
        return cls(full_kw_per_k=full, droop=np.minimum(extra / full, 1))


class HeatPumpModel(Serialisable):
    """Electricity for each kWh that reaches the tank, or that leaves the zones' air:

        base + per_lift_k·lift + per_wet_k·max(T_dew - T_supply, 0)

    The lift is from outdoor air to the supply in heating, and the other way in cooling. The last
    term is the latent load. With only `base`, this is Bianchini's eq. 10 and 15.
    """

    sign: float  #: +1 in heating, -1 in cooling
    base: float
    per_lift_k: float
    per_wet_k: float

    def kw_per_kw(self, supply_c: Any, outdoor_c: Any, dew_point_c: Any) -> Floats:
        """Return the kW of electricity for a kW of heat or cooling, at these temperatures."""
        lift_k, wet_k = _lift_and_wet_k(self.sign, supply_c, outdoor_c, dew_point_c)
        return np.maximum(self.base + self.per_lift_k * lift_k + self.per_wet_k * wet_k, 0.02)

    def predict_kw(self, log: ExperimentLog) -> Floats:
        """Return the electricity that the model predicts for each step of `log`."""
        weather = log.flow("outdoor_c"), log.flow("dew_point_c")
        return _output_kw(log) * self.kw_per_kw(supply_c(log), *weather)

    @classmethod
    def fit(cls, log: ExperimentLog, sign: float) -> "HeatPumpModel":
        """Fit on `log`. `sign` is +1 in heating and -1 in cooling."""
        terms = _lift_and_wet_k(sign, supply_c(log), log.flow("outdoor_c"), log.flow("dew_point_c"))
        columns = np.column_stack([np.ones(len(log)), *terms]) * _output_kw(log)[:, None]
        base, per_lift_k, per_wet_k = scipy.optimize.nnls(columns, log.flow("hvac_kw"))[0]
        return cls(sign=sign, base=base, per_lift_k=per_lift_k, per_wet_k=per_wet_k)


class TankModel(Serialisable):
    """Bianchini eq. 10 and 12 as a heat balance, with the tank's mean temperature T̄ in the step:

    Q = source_kw_per_k·max(T_set - T̄, 0)
    T(k+1) = T(k) + rise_k_per_kw·(Q - Σh - loss_kw_per_k·T̄ - loss_kw)
    """

    rise_k_per_kw: float
    source_kw_per_k: float
    loss_kw_per_k: float
    loss_kw: float

    def step(
        self, temp_c: Any, setpoint_c: Any, draw_kw: Any, max_kw: float, share: float = 1.0
    ) -> tuple[Any, Any]:
        """The temperature after `share` of a step, and the heat pump's output in it.

        The tank starts at `temp_c`, and the fan coils take `draw_kw` from it. The heat pump aims at
        `setpoint_c`, with a heat output of at most `max_kw`.
        """
        rise = self.rise_k_per_kw * share
        net_kw = -draw_kw - self.loss_kw_per_k * temp_c - self.loss_kw
        gap_k = setpoint_c - temp_c - rise * net_kw / 2
        heat_kw = gap_k / (1 / self.source_kw_per_k + rise / 2)
        if isinstance(heat_kw, float):  # a tenth of the time that NumPy takes for one number
            heat_kw = min(max(heat_kw, 0.0), max_kw)
        else:
            heat_kw = np.clip(heat_kw, 0, max_kw)
        return temp_c + rise * (heat_kw + net_kw), heat_kw

    @classmethod
    def fit(cls, log: ExperimentLog) -> "TankModel":
        """Fit the tank's heat balance and the heat pump's response on `log`."""
        mean_c, heat_kw = log.midway("tank_temp_c"), log.flow("heat_pump_heat_kw")
        lift_k = np.maximum(log.flow("supply_setpoint_c") - mean_c, 0)
        steady = (lift_k > 0) & (lift_k < 8)  # not where it may have run at full capacity
        source = lift_k[steady] @ heat_kw[steady] / (lift_k[steady] @ lift_k[steady])
        # Summed over six hours, so that the small standing loss shows above a step's errors.
        span = np.ones(round(6 / log.step_h))
        stored_kw = heat_kw - log.flow("zone_heat_kw").sum(axis=1)
        signals = (np.diff(log.state("tank_temp_c")), mean_c, np.ones(len(log)), stored_kw)
        *columns, target = (np.convolve(values, span, "valid") for values in signals)
        limits = ([1e-9, 0, -np.inf], np.inf)
        kw_per_k, loss_per_k, loss = scipy.optimize.lsq_linear(
            np.transpose(columns), target, limits
        ).x
        return cls(
            rise_k_per_kw=1 / kw_per_k,
            source_kw_per_k=source,
            loss_kw_per_k=loss_per_k,
            loss_kw=loss,
        )


class Hydronic(Serialisable):
    """Fan coils on one water loop."""

    kind: Literal["hydronic"] = "hydronic"
    fan_coils: FanCoils
    heat_pump: HeatPumpModel
    tank: TankModel | None = None

    @classmethod
    def fit(cls, log: ExperimentLog, sign: float) -> "Hydronic":
        """Fit all parts on `log`. `sign` is +1 in heating and -1 in cooling."""
        return cls(
            fan_coils=FanCoils.fit(log),
            heat_pump=HeatPumpModel.fit(log, sign),
            tank=TankModel.fit(log) if "tank_temp_c" in log else None,
        )

    def predictions(self, log: ExperimentLog) -> dict[str, tuple[Floats, Floats]]:
        """What was measured and what is predicted, for each signal that validation scores."""
        gap_k = supply_c(log)[:, None] - log.midway("zone_temp_c")
        heat_kw = self.fan_coils.kw_per_k(log.flow("zone_output")) * gap_k
        return {
            "fan_coil": (log.flow("zone_heat_kw"), heat_kw),
            "heat_pump": (log.flow("hvac_kw"), self.heat_pump.predict_kw(log)),
        }


def supply_c(log: ExperimentLog) -> Floats:
    """Return the mean supply temperature in each step. With no tank, it jumps at the start."""
    return log.midway("tank_temp_c") if "tank_temp_c" in log else log.state("supply_temp_c")[1:]


def _output_kw(log: ExperimentLog) -> Floats:
    if "tank_temp_c" in log:
        return log.flow("heat_pump_heat_kw")
    return abs(log.flow("zone_heat_kw")).sum(axis=1)


def _lift_and_wet_k(
    sign: float, supply_c: Any, outdoor_c: Any, dew_point_c: Any
) -> tuple[Any, Any]:
    return sign * (supply_c - outdoor_c), np.maximum(dew_point_c - supply_c, 0) * (sign < 0)
