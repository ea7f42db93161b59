"""The thermostat and the PI loop that an MPC has to beat."""

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation
from buildings.forecast import Forecast
from buildings.schema import Table, key
from controllers.base import BaseController, Briefing


class BaselineOptions(Table):
    preheat_minutes: float | None = key(
        None, "How early a tighter bound is aimed at. Default: commissioned.", ge=0
    )
    supply_temp_c: float | None = key(None, "The heat pump's set-point. Default: commissioned.")
    margin_k: float | None = key(
        None, "Distance of the set-point inside the bound. Default: commissioned."
    )
    max_violation_k: float = key(
        0.1, "Commissioning holds the worst zone's mean violation below this.", gt=0
    )


class ThermostatOptions(BaselineOptions):
    hysteresis_k: float = key(0.5, "Width of the switching band around the set-point.", ge=0)


class Baseline(BaseController):
    """A scheduled set-point with preheat, a fixed supply temperature, and the battery rule of
    Bianchini's section 5.1: store surplus PV, and draw on the battery before the grid."""

    needs_model = True  # for commissioning
    every_plant_step = True

    def __init__(self, briefing: Briefing, options: BaselineOptions | None = None) -> None:
        super().__init__(briefing, options)
        heat_pump = briefing.case.heat_pump
        assert heat_pump
        self._sign = heat_pump.sign
        # What is left open here holds comfort at some cost; commissioning finds cheaper values.
        chosen = self.options.model_dump(exclude_none=True)
        self._preheat_s = 60 * chosen.get("preheat_minutes", 120)
        self._margin_k = chosen.get("margin_k", 0.0)
        middle_c = sum(heat_pump.supply_range_c) / 2
        self.supply_c = heat_pump.outlet_c(chosen.get("supply_temp_c", middle_c))

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        step_s = self.briefing.case.step_s
        elapsed_s = (observation.time - self.briefing.timeline.start).total_seconds() % step_s
        ahead = slice(int((elapsed_s + self._preheat_s) // step_s) + 1)
        if self._sign > 0:
            error_k = forecast.lower_c[ahead].max(axis=0) - observation.zone_temp_c
        else:
            error_k = observation.zone_temp_c - forecast.upper_c[ahead].min(axis=0)
        output = self.output(error_k + self._margin_k, observation)
        return Action(output, supply_setpoint_c=self.supply_c, grid_target_kw=0.0)

    def output(self, error_k: Floats, observation: Observation) -> Floats:
        """Each zone's output, from how far it is on the wrong side of its set-point."""
        raise NotImplementedError


class Thermostat(Baseline):
    """On/off thermostats with hysteresis and preheat, switching at the plant's step."""

    Options = ThermostatOptions
    _on: Floats | float = 0.0

    def output(self, error_k: Floats, observation: Observation) -> Floats:
        self._on = np.where(abs(error_k) > self.options.hysteresis_k / 2, error_k > 0, self._on)
        return self._on


class Pi(Baseline):
    """Modulating PI loops with preheat, each tuned on its zone's identified response."""

    Options = BaselineOptions

    def __init__(self, briefing: Briefing, options: BaselineOptions | None = None) -> None:
        super().__init__(briefing, options)
        case, zones = briefing.case, self.model.zones
        # Skogestad's rules for a first-order room, with one plant step of delay and a closed loop
        # as fast as that.
        kept = np.clip(zones.a.diagonal()[: zones.zones], 1e-3, 1 - 1e-6)
        lag_s = -case.step_s / np.log(kept)
        gap_k = abs(self.supply_c - zones.typical_temp_c)
        full_k = zones.rise_k_per_kw / (1 - kept) * self.model.hvac.fan_coils.full_kw_per_k * gap_k
        delay_s = case.plant.step_s
        self._gain_per_k = np.maximum(lag_s, delay_s) / (2 * delay_s * np.maximum(full_k, 1e-3))
        self._reset_share = delay_s / np.clip(lag_s, delay_s, 8 * delay_s)
        self._integral = np.zeros(zones.zones)

    def output(self, error_k: Floats, observation: Observation) -> Floats:
        output = np.clip(self._gain_per_k * error_k + self._integral, 0, 1)
        # Integrating the clipped output, as a lag of it, cannot wind up.
        self._integral += self._reset_share * (output - self._integral)
        return output
