"""HVAC behind zone thermostats: what it gives unasked, what it can give, and the fuel for that.

An air system moves heat even into a zone that asks for none: outdoor air, a VAV box's minimum flow.
That is the *ventilation load*. A thermostat decides only the *coil load*, which is the heat beyond
it, so a zone that is cooled by its minimum flow and then reheated counts as heated.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from buildings.arrays import Flags, Floats
from buildings.forecast import Forecast
from models.data.experiment_log import ExperimentLog
from models.equipment.fuel import FuelUse
from models.serialisation import Array, Serialisable
from models.thermal.reference import Reference
from models.zone_model import ZoneModel

FLOATING_K = 0.15  # a zone this far inside both set-points asks for nothing
MIN_ROWS = 8  # of floating, to learn the ventilation load from


@dataclass(frozen=True)
class Conditions:
    """What the HVAC works in, at one step or at several. Zones run along the last axis."""

    outdoor_c: Any
    gains_kw: Floats
    lower_c: Floats  #: The built-in control's heating set-points.
    upper_c: Floats  #: Its cooling set-points.

    @classmethod
    def of(cls, source: Forecast | ExperimentLog) -> "Conditions":
        """Return the conditions in each step of a forecast or a log."""
        if isinstance(source, ExperimentLog):
            return cls(*map(source.flow, ("outdoor_c", "gains_kw", "lower_c", "upper_c")))
        own_c = source.own_setpoints_c or (source.lower_c, source.upper_c)
        return cls(source.outdoor_c, source.gains_kw, *own_c)


class Thermostats(Serialisable):
    """ventilation load = c + g·T_out - G·T, with G ≥ g ≥ 0, for each zone in use and in set-back.

    A zone is in use while its bounds are narrow, which is when its fans are scheduled to run.
    """

    in_use_below_k: Array  #: the width of each zone's bounds that tells the two apart
    #: The ventilation load's coefficients, as (set-back and in use, c and g and G, zones).
    idle: Array
    most_kw: Array  #: The maximum coil load seen, as (heating and cooling, zones).
    electricity: FuelUse  #: of the coil load, and fitted with `in_use`
    gas: FuelUse
    #: How far a zone stays short of its set-point for each kW, as (heating and cooling, zones).
    droop_k_per_kw: Array | None = None

    def in_use(self, conditions: Conditions) -> Flags:
        """Return whether each zone is in use under `conditions`, and not in set-back."""
        return conditions.upper_c - conditions.lower_c <= self.in_use_below_k

    def ventilation_line(self, conditions: Conditions) -> tuple[Floats, Floats]:
        """Return the ventilation load in kW of a zone at 0 °C, and its fall in kW/K."""
        return _ventilation_line(self.idle, conditions, self.in_use(conditions))

    def coil_kw(self, heat_kw: Floats, temp_c: Floats, conditions: Conditions) -> Floats:
        """Return the coil load within `heat_kw`, for zones that end the step at `temp_c`.

        Cooling is negative.
        """
        at_zero_kw, kw_per_k = self.ventilation_line(conditions)
        return heat_kw - at_zero_kw + kw_per_k * temp_c

    def fuels_kw(self, heat_kw: Floats, temp_c: Floats, conditions: Conditions) -> list[Floats]:
        """Return the electricity and the gas for `heat_kw` into zones that end at `temp_c`."""
        coil_kw = self.coil_kw(heat_kw, temp_c, conditions)
        inputs = conditions.outdoor_c, conditions.gains_kw, self.in_use(conditions)
        return [fuel.predict_kw(coil_kw, *inputs) for fuel in (self.electricity, self.gas)]

    def reference(
        self,
        zones: ZoneModel,
        lowest: Reference,
        forecast: Forecast,
        keeps_own_comfort: bool,
    ) -> Reference:
        """Return `lowest`, the trajectory of least heat, as thermostats and ventilation make it.

        `zones` is simulated over `forecast`. With `keeps_own_comfort` the result is that of the
        built-in control: its set-points, with no look ahead and a limited coil load. No bound is
        then tighter than what that reaches. This holds for a cautious MPC's margins too, since a
        thermostat makes up for a wrong forecast by itself.
        """
        conditions = Conditions.of(forecast)
        lower_c, upper_c, max_kw = conditions.lower_c, conditions.upper_c, self.most_kw
        if not keeps_own_comfort:
            lower_c, upper_c = lowest.lower_c, lowest.upper_c
            max_kw = np.where(max_kw > 0, np.inf, 0)
        at_zero_kw, kw_per_k = self.ventilation_line(conditions)
        (a, b, _), rise = zones.closed, np.maximum(zones.rise_k_per_kw, 1e-9)
        heat_kw, temp_c = np.empty_like(lower_c), np.empty_like(lower_c)
        apart = np.zeros_like(lowest.end_state)  # the model is linear: only the difference is run
        for k in range(len(forecast)):
            apart = a @ apart
            unheated_c = lowest.temp_c[k] + apart[: zones.zones] - rise * lowest.heat_kw[k]
            heat_kw[k] = held_heat_kw(
                unheated_c, rise, (lower_c[k], upper_c[k]), (at_zero_kw[k], kw_per_k[k]), max_kw
            )
            apart += b @ (heat_kw[k] - lowest.heat_kw[k])
            temp_c[k] = lowest.temp_c[k] + apart[: zones.zones]
        if keeps_own_comfort:
            # Where the bounds tighten at a step's end, a plan may not store heat outside them.
            lower_c, upper_c = (
                np.minimum(lowest.lower_c, temp_c),
                np.maximum(lowest.upper_c, temp_c),
            )
        return Reference(heat_kw, temp_c, lower_c, upper_c, lowest.end_state + apart)

    @classmethod
    def fit(cls, log: ExperimentLog, sign: float) -> "Thermostats":
        """Fit on `log`. `sign` is +1 if the plant only heats, -1 if it only cools, and else 0."""
        conditions, borders_c = Conditions.of(log), log.state("zone_temp_c")
        heat_kw, temp_c = log.flow("zone_heat_kw"), borders_c[1:]
        width_k = conditions.upper_c - conditions.lower_c
        # The margin keeps bounds of constant width on one side, whatever their rounding.
        in_use_below_k = (width_k.min(axis=0) + width_k.max(axis=0)) / 2 + 0.5
        in_use = width_k <= in_use_below_k
        floating = np.ones_like(in_use)
        for border_c in (borders_c[:-1], temp_c):
            floating &= border_c > log.flow("heating_setpoint_c") + FLOATING_K
            floating &= border_c < log.flow("cooling_setpoint_c") - FLOATING_K
        idle = np.zeros((2, 3, heat_kw.shape[1]))
        for mode, zone in np.ndindex(2, heat_kw.shape[1]):
            rows = floating[:, zone] & (in_use[:, zone] == mode)
            if rows.sum() >= MIN_ROWS:
                idle[mode, :, zone] = _fit_ventilation(
                    heat_kw[rows, zone], temp_c[rows, zone], conditions.outdoor_c[rows]
                )
        at_zero_kw, kw_per_k = _ventilation_line(idle, conditions, in_use)
        coil_kw = heat_kw - at_zero_kw + kw_per_k * temp_c
        max_kw = [np.maximum(s * coil_kw, 0).max(axis=0) * (s * sign >= 0) for s in (1, -1)]
        electricity, gas = (
            FuelUse.fit(log.flow(name), coil_kw, conditions.outdoor_c, conditions.gains_kw, in_use)
            for name in ("hvac_kw", "gas_kw")
        )
        return cls(
            in_use_below_k=in_use_below_k,
            idle=idle,
            most_kw=np.array(max_kw),
            electricity=electricity,
            gas=gas,
        )


def held_heat_kw(
    unheated_c: Floats,
    rise_k_per_kw: Floats,
    setpoints_c: tuple[Floats, Floats],
    ventilation_line: tuple[Floats, Floats],
    max_kw: Floats,
    droop_k_per_kw: Floats | None = None,
) -> Floats:
    """One step's heat under thermostats, given where each zone would end with none at all.

    `setpoints_c`, the maximum coil load `max_kw` and `droop_k_per_kw` are for heating and then
    cooling. `ventilation_line` is as `Thermostats.ventilation_line` returns it.
    """
    at_zero_kw, kw_per_k = ventilation_line
    damping = 1 + rise_k_per_kw * kw_per_k
    idle_c, k_per_kw = (unheated_c + rise_k_per_kw * at_zero_kw) / damping, rise_k_per_kw / damping
    short_k = np.minimum(np.maximum(idle_c, setpoints_c[0]), setpoints_c[1]) - idle_c
    droop = 0.0 if droop_k_per_kw is None else np.where(short_k > 0, *droop_k_per_kw)
    coil_kw = np.minimum(np.maximum(short_k / (k_per_kw + droop), -max_kw[1]), max_kw[0])
    return at_zero_kw - kw_per_k * (idle_c + k_per_kw * coil_kw) + coil_kw


def _fit_ventilation(
    heat_kw: Floats, temp_c: Floats, outdoor_c: Floats
) -> tuple[float, float, float]:
    """Outdoor air and air at a fixed supply temperature, each with a flow that is not negative."""
    columns = np.column_stack([outdoor_c - temp_c, -temp_c])
    means = columns.mean(axis=0)
    outdoor, supplied = scipy.optimize.nnls(columns - means, heat_kw - heat_kw.mean())[0]
    return heat_kw.mean() - means @ (outdoor, supplied), outdoor, outdoor + supplied


def _ventilation_line(idle: Floats, conditions: Conditions, in_use: Flags) -> tuple[Floats, Floats]:
    constant, outdoor, own = (np.where(in_use, idle[1, n], idle[0, n]) for n in range(3))
    return constant + outdoor * np.asarray(conditions.outdoor_c)[..., None], own
