"""The thermostat and the PI loop that an MPC has to beat."""

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Action, Observation, Site
from buildings.forecast import Forecast
from buildings.tables import Table, key
from controllers.base import BaseController, Briefing
from models.equipment.hydronic import Hydronic

LOOP_GAIN, RESET_STEPS = 0.7, 4


class BaselineOptions(Table):
    preheat_minutes: float | None = key(
        None, "How early a tighter bound is aimed at. Default: tuned.", ge=0
    )
    supply_temp_c: float | None = key(None, "The heat pump's set-point. Default: tuned.")
    margin_k: float | None = key(
        None, "Distance of the set-point inside the bound. Default: tuned."
    )
    max_violation_k: float = key(
        0.1, "Baseline tuning holds the worst zone's mean violation below this.", gt=0
    )


class ThermostatOptions(BaselineOptions):
    hysteresis_k: float = key(0.5, "Width of the switching band around the set-point.", ge=0)


class Baseline(BaseController):
    """Scheduled set-points with preheat, a fixed supply temperature, and the battery rule of
    Bianchini's section 5.1: store surplus PV, and draw on the battery before the grid.

    A plant that takes set-points holds them with its built-in control.
    """

    needs_model = True  # for baseline tuning
    every_plant_step = True
    is_baseline = True
    suits = ("building",)
    _aimed_with: tuple[Forecast | None, float] = (None, 0)

    def __init__(self, briefing: Briefing, options: BaselineOptions | None = None) -> None:
        super().__init__(briefing, options)
        sign, heat_pump = briefing.site.sign, briefing.case.heat_pump
        #: One loop a zone for each side: +1 heats and -1 cools.
        self.sides = [sign] if sign else [1.0, -1.0]
        # What is left open here holds comfort at some cost; baseline tuning finds cheaper values.
        chosen = self.options.model_dump(exclude_none=True)
        self._preheat_s = 60 * chosen.get("preheat_minutes", 120)
        self._margin_k = chosen.get("margin_k", 0.0)
        self.supply_c = None
        if heat_pump:
            middle_c = sum(heat_pump.supply_range_c) / 2
            self.supply_c = heat_pump.outlet_c(chosen.get("supply_temp_c", middle_c))

    @classmethod
    def has_settings(cls, site: Site) -> bool:
        """Return whether baseline tuning has anything to choose on this site."""
        return True

    def act(self, observation: Observation, forecast: Forecast) -> Action:
        site, step_s = self.briefing.site, self.briefing.case.step_s
        if not self.has_settings(site):
            return Action(grid_target_kw=0.0)
        elapsed_s = self.briefing.timeline.elapsed_s(observation.time) % step_s
        heating_c, cooling_c = self._setpoints_c(forecast, (elapsed_s + self._preheat_s) // step_s)
        if site.command == "setpoint":
            return Action(
                heating_setpoint_c=heating_c,
                cooling_setpoint_c=cooling_c,
                supply_setpoint_c=self.supply_c,
                grid_target_kw=0.0,
            )
        temp_c = observation.zone_temp_c
        errors_k = [heating_c - temp_c if side > 0 else temp_c - cooling_c for side in self.sides]
        outputs = self.output(np.array(errors_k))
        output = outputs[0] if site.sign else outputs[0] - outputs[1]
        return Action(output, supply_setpoint_c=self.supply_c, grid_target_kw=0.0)

    def _setpoints_c(self, forecast: Forecast, steps: float) -> tuple[Floats, Floats]:
        """The tightest bounds from now to `steps` ahead. They change only with the forecast."""
        if forecast is not self._aimed_with[0] or steps != self._aimed_with[1]:
            ahead = slice(int(steps) + 1)
            cooling_c = forecast.upper_c[ahead].min(axis=0) - self._margin_k
            heating_c = np.minimum(forecast.lower_c[ahead].max(axis=0) + self._margin_k, cooling_c)
            self._aimed_with, self._aims_c = (forecast, steps), (heating_c, cooling_c)
        return self._aims_c

    def output(self, error_k: Floats) -> Floats:
        """Return each loop's output, from 0 to 1, as (sides, zones).

        `error_k` has the same shape, and says how far each zone is short of its set-point.
        """
        raise NotImplementedError


class Thermostat(Baseline):
    """On/off thermostats with hysteresis and preheat; on your building, its built-in control."""

    Options = ThermostatOptions
    _on: Floats | float = 0.0

    @classmethod
    def has_settings(cls, site: Site) -> bool:
        return not site.has_own_control

    def output(self, error_k: Floats) -> Floats:
        self._on = np.where(abs(error_k) > self.options.hysteresis_k / 2, error_k > 0, self._on)
        return self._on


class Pi(Baseline):
    """Modulating PI loops with preheat, each tuned on its zone's identified response."""

    Options = BaselineOptions

    def __init__(self, briefing: Briefing, options: BaselineOptions | None = None) -> None:
        super().__init__(briefing, options)
        case, zones, hvac = briefing.case, self.model.zones, self.model.hvac
        if isinstance(hvac, Hydronic):
            assert self.supply_c is not None
            full_kw = hvac.fan_coils.full_kw_per_k * abs(self.supply_c - zones.typical_temp_c)
        else:
            full_kw = np.array([hvac.full_kw(side) for side in self.sides])
        # The room is a first-order lag. The proportional part closes LOOP_GAIN of an error in one
        # plant step; at 2 the loop would be unstable.
        kept = np.clip(zones.a.diagonal()[: zones.zones], 1e-3, 1 - 1e-6)
        lag_s, step_s = -case.step_s / np.log(kept), case.plant.step_s
        full_k = zones.rise_k_per_kw / (1 - kept) * full_kw
        self._gain_per_k = LOOP_GAIN * np.maximum(lag_s / step_s, 1) / np.maximum(full_k, 1e-3)
        self._reset_share = step_s / np.clip(lag_s, step_s, RESET_STEPS * step_s)
        # Behind a slow emitter the same rules hold for the time that it takes to react.
        steps, rise_k_per_kw = zones.reaction
        slow_gain_per_k = LOOP_GAIN / np.maximum(rise_k_per_kw * full_kw, 1e-3)
        slow_share = step_s / (RESET_STEPS * steps * case.step_s)
        self._gain_per_k = np.where(steps > 1, slow_gain_per_k, self._gain_per_k)
        self._reset_share = np.where(steps > 1, slow_share, self._reset_share)
        self._integral = np.zeros((len(self.sides), zones.zones))

    def output(self, error_k: Floats) -> Floats:
        output = np.minimum(np.maximum(self._gain_per_k * error_k + self._integral, 0), 1)
        # Integrating the clipped output, as a lag of it, cannot wind up.
        self._integral += self._reset_share * (output - self._integral)
        return output
