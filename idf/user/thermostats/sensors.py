"""What the zones' thermostats sense and aim at, from the engine's output variables."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from buildings.arrays import Floats
from idf.engine import IdfEngine
from idf.protocol import IdfWiring, Variable
from idf.user.thermostats.description import (
    COOLING_ONLY,
    DUAL,
    HEATING_ONLY,
    HEATING_OR_COOLING,
    SIDES,
    Quantity,
)
from idf.user.thermostats.layout import ControlledZone

#: The set-points of a side that a thermostat does not control.
NO_LOWER_C, NO_UPPER_C = -40.0, 60.0
NO_SETPOINTS_C = np.array([[NO_LOWER_C], [NO_UPPER_C]])
#: Whether a thermostat heats and whether it cools, for each of the engine's control types.
_ACTIVE_SIDES = np.array(
    [
        np.isin(range(DUAL + 2), (only, HEATING_OR_COOLING, DUAL))
        for only in (HEATING_ONLY, COOLING_ONLY)
    ]
)


class ZoneValues:
    """One value for each zone: a constant, a schedule's value or an output variable's."""

    def __init__(self, sources: Sequence[Quantity | Variable]) -> None:
        self._constants = np.array([s if isinstance(s, int | float) else 0 for s in sources], float)
        read = {
            at: ("Schedule Value", source) if isinstance(source, str) else source
            for at, source in enumerate(sources)
            if isinstance(source, str | tuple)
        }
        self._places, self.variables = list(read), tuple(read.values())

    def read(self, engine: IdfEngine) -> Floats:
        """Return the values in the last step of `engine`, whose states hold `variables`."""
        if len(self._places) == len(self._constants):
            return engine.read(self.variables)
        values = self._constants.copy()
        if self._places:
            values[self._places] = engine.read(self.variables)
        return values


def wiring_of(*values: ZoneValues) -> IdfWiring:
    """Return the wiring that reads all of `values`."""
    return IdfWiring(tuple(dict.fromkeys(name for each in values for name in each.variables)))


class ThermostatSensors:
    """Reads the thermostats of `zones`. Set-points are arrays of (heating and cooling, zones).

    A thermostat senses (1 - f)·(air temperature + offset) + f·mean radiant temperature, where f is
    its radiant share. The engine reports its set-points as air temperatures.
    """

    def __init__(self, zones: Sequence[ControlledZone]) -> None:
        thermostats = [zone.thermostat for zone in zones]
        self._air = ZoneValues([(zone.air_variable, zone.key) for zone in zones])
        self._radiant = ZoneValues(
            [
                ("Zone Mean Radiant Temperature", zone.key) if zone.thermostat.radiant_share else 0
                for zone in zones
            ]
        )
        self._share = ZoneValues([each.radiant_share for each in thermostats])
        self._offset_k = np.array([each.offset.kelvin for each in thermostats])
        self._severity = ZoneValues([each.offset.severity for each in thermostats])
        self._faulty = ZoneValues([each.offset.available for each in thermostats])
        self._control_type = ZoneValues(
            [
                DUAL if zone.thermostat.throttling_k else ("Zone Thermostat Control Type", zone.key)
                for zone in zones
            ]
        )
        self._setpoints = [
            ZoneValues([(f"Zone Thermostat {side} Setpoint Temperature", z.key) for z in zones])
            for side in SIDES
        ]
        self._both_setpoints = self._setpoints[0].variables + self._setpoints[1].variables
        self.senses_air = not any(each.radiant_share or each.offset.kelvin for each in thermostats)
        self.wiring = wiring_of(*(v for v in vars(self).values() if isinstance(v, ZoneValues)))
        self.wiring |= wiring_of(*self._setpoints)

    def air_temp_c(self, engine: IdfEngine) -> Floats:
        """Return the air temperature at each thermostat at the end of the last step."""
        return self._air.read(engine)

    def sensed_temp_c(self, engine: IdfEngine) -> Floats:
        """Return the temperature that each thermostat senses at the end of the last step."""
        air_c = self.air_temp_c(engine)
        return (
            air_c if self.senses_air else self._sensed_c(engine, air_c, self._radiant.read(engine))
        )

    def reports(self, engine: IdfEngine, setpoints_c: Floats, within_k: float) -> bool:
        """Return True if plain dual thermostats used `setpoints_c` in each zone that has them."""
        if not self.senses_air or set(self._control_type.read(engine).tolist()) != {DUAL}:
            return False
        apart_k = engine.read(self._both_setpoints) - setpoints_c.ravel()
        return not np.count_nonzero(abs(apart_k) > within_k)

    def used_setpoints_c(self, engine: IdfEngine, radiant_c: Floats | None = None) -> Floats:
        """Return the set-points that the engine used in its last step, as sensed temperatures.

        `radiant_c` is the mean radiant temperature that they were worked out with, if known.
        """
        air_c = np.array([side.read(engine) for side in self._setpoints])
        radiant_c = self._radiant.read(engine) if radiant_c is None else radiant_c
        active = _ACTIVE_SIDES.take(
            self._control_type.read(engine).astype(np.int64), 1, mode="clip"
        )
        return np.where(active, self._sensed_c(engine, air_c, radiant_c), NO_SETPOINTS_C)

    def _sensed_c(self, engine: IdfEngine, air_c: Floats, radiant_c: Floats) -> Floats:
        if self.senses_air:
            return air_c
        share = self._share.read(engine)
        offset_k = self._offset_k * self._severity.read(engine) * (self._faulty.read(engine) > 0)
        return (1 - share) * (air_c + offset_k) + share * radiant_c


class BuiltInSetpoints:
    """Reads the set-points of `zones` in a run without commands.

    They are the schedules' values, before any optimum start, demand limit or switching band. Only
    where no schedule holds them are they what the engine used. `probes` are the variables to read
    in place of some schedules, by the schedule's name.
    """

    def __init__(self, zones: Sequence[ControlledZone], probes: Mapping[str, Variable]) -> None:
        def values(sources: Iterable[Quantity]) -> ZoneValues:
            return ZoneValues([probes.get(str(source), source) for source in sources])

        thermostats = [zone.thermostat for zone in zones]
        self._sensors = ThermostatSensors(zones)
        self._computed = np.array([each.is_computed for each in thermostats])
        self._control_type = values(each.control_type for each in thermostats)
        self._schedules = {
            (control, side): values(
                each.setpoints.get(control, ("", ""))[side] or absent_c for each in thermostats
            )
            for control in {control for each in thermostats for control in each.setpoints}
            for side, absent_c in enumerate((NO_LOWER_C, NO_UPPER_C))
        }
        self.wiring = self._sensors.wiring | wiring_of(
            self._control_type, *self._schedules.values()
        )

    def read_c(self, engine: IdfEngine) -> Floats:
        """Return the heating and cooling set-points in the last step, as (2, zones)."""
        in_force = self._control_type.read(engine)
        setpoints_c = NO_SETPOINTS_C.repeat(len(in_force), axis=1)
        for (control, side), values in self._schedules.items():
            setpoints_c[side] = np.where(
                in_force == control, values.read(engine), setpoints_c[side]
            )
        if not self._computed.any():
            return setpoints_c
        return np.where(self._computed, self._sensors.used_setpoints_c(engine), setpoints_c)
