"""A case's named points in a running engine."""

from collections.abc import Collection, Mapping

from buildings.points.named import IdfSensor
from buildings.schema.idf_table import IdfTable
from idf.engine import IdfEngine
from idf.protocol import Actuator, IdfWiring, Variable
from idf.user.document import Document, escaped
from idf.user.loops.override import NODE_SETPOINT, NodeOverride
from idf.user.points.checking import target_of

#: The engine gives out no handle for its first meter, and this variable is the same power.
_FACILITY = {"electricity:facility": ("Facility Total Electricity Demand Rate", "Whole Building")}


class NamedPoints:
    """Writes and reads the points of `table`. What they need is added to `document`.

    `by_zone_step` names the sensors that have their value only once a zone step has ended.
    """

    def __init__(self, document: Document, table: IdfTable, by_zone_step: Collection[str]) -> None:
        self._actuators: dict[str, Actuator] = {}
        for number, (name, actuator) in enumerate(table.actuators.items()):
            kind, control, key = self._actuators[name] = target_of(actuator)
            if kind.upper() == NODE_SETPOINT.upper():
                override = NodeOverride(document, f"point{number}")
                override.set(key, override.value, control)
                override.finish()
                self._actuators[name] = override.command
        self.wiring = IdfWiring(actuators=tuple(self._actuators.values()))
        self._sensors: dict[str, tuple[tuple[Variable | str], bool]] = {}
        for name, sensor in table.sensors.items():
            source, at_end = _source(sensor), sensor.sample == "end" or name in by_zone_step
            self._sensors[name] = (source,), at_end
            if isinstance(source, str):
                self.wiring |= IdfWiring(meters=(source,))
            else:
                self.wiring |= IdfWiring(states=(source,)) if at_end else IdfWiring(flows=(source,))

    def actuator_values(self, commands: Mapping[str, float]) -> dict[Actuator, float]:
        """Return the actuators' values for those of `commands` that name these points."""
        return {self._actuators[n]: value for n, value in commands.items() if n in self._actuators}

    def read(self, engine: IdfEngine) -> dict[str, float]:
        """Return each sensor's reading in the last step of `engine`."""
        return {
            name: float(engine.read(source, at_end)[0])
            for name, (source, at_end) in self._sensors.items()
        }


def _source(sensor: IdfSensor) -> Variable | str:
    if sensor.meter:
        return _FACILITY.get(sensor.meter.lower(), escaped(sensor.meter))
    assert sensor.variable and sensor.key
    # The engine ignores case. This keeps a sensor's mean apart from the plant's own reading of it.
    return sensor.variable.upper(), escaped(sensor.key)
