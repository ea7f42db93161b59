"""Set-point commands on their way to the engine, and the check that it used them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from buildings.arrays import Flags, Floats
from buildings.contracts import Action
from buildings.errors import RunError
from idf.engine import IdfEngine
from idf.protocol import Actuator, IdfWiring
from idf.user.document import unescaped
from idf.user.thermostats.description import COOLING_ONLY, DUAL, HEATING_ONLY, SIDES
from idf.user.thermostats.layout import ControlledZone
from idf.user.thermostats.override import CommandPoints
from idf.user.thermostats.sensors import (
    NO_LOWER_C,
    NO_SETPOINTS_C,
    NO_UPPER_C,
    ThermostatSensors,
    ZoneValues,
    wiring_of,
)

#: A command this near the built-in set-points releases the zone to the built-in control.
SAME_K = 1e-6
#: The same where that control does more than follow a schedule. A difference that no thermostat
#: could show must not switch off an optimum start.
SAME_SUPERVISED_K = 0.01
READ_BACK_K = 0.005  #: The engine's set-point may differ from the command by this much.
#: A side is off while its set-point is this near NO_SETPOINTS_C, which leaves room for margins.
OFF_WITHIN_K = 10.0
_SINGLE = {(True, False): HEATING_ONLY, (False, True): COOLING_ONLY}


class SetpointCommands:
    """Commands the thermostats of `zones` through their `points`, and reads the commands back.

    Set-points are arrays of (heating and cooling, zones) in °C, and NaN in a released zone.
    """

    def __init__(self, zones: Sequence[ControlledZone], points: Sequence[CommandPoints]) -> None:
        self._zones, self._points, self.sensors = zones, points, ThermostatSensors(zones)
        thermostats = [zone.thermostat for zone in zones]
        supervised = [bool(each.supervisors or each.is_computed) for each in thermostats]
        self.same_k = np.where(supervised, SAME_SUPERVISED_K, SAME_K)
        self._deadband_k = np.array([each.min_deadband_k for each in thermostats])
        self._cutout_k = np.array([each.cutout_k for each in thermostats])
        self._throttling_k = np.array([each.throttling_k or (0, 0) for each in thermostats]).T
        self._staged = np.array([each.throttling_k is not None for each in thermostats])
        self._overcool = ZoneValues([each.overcool_k for each in thermostats])
        self._radiant = ZoneValues([each.radiant_temp or 0 for each in points])
        written = (
            a for each in points for a in (each.heating, each.cooling, each.control_type) if a
        )
        self.wiring = self.sensors.wiring | wiring_of(self._overcool, self._radiant)
        self.wiring |= IdfWiring(actuators=tuple(written))

    def wanted_c(self, action: Action, built_in_c: Floats) -> Floats:
        """Return the set-points for `action`. A side that it leaves out keeps `built_in_c`.

        Heating above cooling would be fatal, so a side that is left out gives way, or else heating.
        """
        given = action.heating_setpoint_c, action.cooling_setpoint_c
        if given[0] is None and given[1] is None:
            return np.full_like(built_in_c, np.nan)
        wanted_c = built_in_c.copy()
        for side, setpoint_c in enumerate(given):
            if setpoint_c is not None:
                wanted_c[side] = setpoint_c
        # Both sides are released together, or the built-in control could cross the one held.
        same = abs(wanted_c - built_in_c) < self.same_k
        if given[1] is None:
            wanted_c[1] = np.maximum(wanted_c[1], wanted_c[0] + self._deadband_k)
        else:
            wanted_c[0] = np.minimum(wanted_c[0], wanted_c[1] - self._deadband_k)
        return np.where(same[0] & same[1], np.nan, wanted_c)

    def actuator_values(self, wanted_c: Floats) -> dict[Actuator, float]:
        """Return what to write for the set-points `wanted_c`."""
        values = {}
        for zone, points, heating_c, cooling_c in zip(
            self._zones, self._points, *wanted_c.tolist(), strict=True
        ):
            if math.isnan(heating_c):
                continue
            values[points.heating], values[points.cooling] = heating_c, cooling_c
            if points.control_type:
                on = heating_c > NO_LOWER_C + OFF_WITHIN_K, cooling_c < NO_UPPER_C - OFF_WITHIN_K
                control = _SINGLE.get(on, DUAL)
                values[points.control_type] = (
                    control if control in zone.thermostat.setpoints else DUAL
                )
        return values

    def require_used(self, engine: IdfEngine, wanted_c: Floats, time: pd.Timestamp) -> None:
        """Raise a RunError unless the step of `engine` that began at `time` followed `wanted_c`."""
        if self.sensors.reports(engine, wanted_c, READ_BACK_K):
            return
        used_c = self.sensors.used_setpoints_c(engine, self._radiant.read(engine))
        # How far a thermostat's own logic may move each side, towards the other and away from it.
        outward_k = self._throttling_k / 2 + READ_BACK_K
        inward_k = outward_k + self._cutout_k
        inward_k[1] += self._overcool.read(engine)
        moved_k = (used_c - wanted_c) * [[1], [-1]]
        missed = (moved_k > inward_k) | (moved_k < -outward_k)
        # While a staged thermostat calls for one side, it reports that side's set-point for both.
        missed &= np.where(self._staged, missed.all(axis=0), _sides_on(wanted_c))
        for side, at in np.argwhere(missed):
            zone = self._zones[at]
            cause = " or ".join(zone.thermostat.supervisors) or zone.thermostat.label
            raise RunError(
                f"Zone {unescaped(zone.key)!r}: the {SIDES[side].lower()} set-point was commanded"
                f" to {wanted_c[side, at]:.2f} °C at {time:%Y-%m-%d %H:%M}, but EnergyPlus"
                f" used {used_c[side, at]:.2f} °C. It was overridden by {cause}. Take the zone out"
                " of that object's control in a copy of the model, or command only what it allows."
            )


def _sides_on(setpoints_c: Floats) -> Flags:
    return (setpoints_c - NO_SETPOINTS_C) * [[1], [-1]] > OFF_WITHIN_K
