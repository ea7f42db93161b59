"""EMS programs that put a command in the place of a node's set-point.

The set-point managers would overwrite a value that is written at a step's start. So a program runs
after them. It leaves them as they are, and without a command it does nothing.
"""

from collections.abc import Iterable, Sequence

from idf.protocol import Actuator, Variable
from idf.user.document import Document, Row

NODE_SETPOINT = "System Node Setpoint"
_EMS = "EnergyManagementSystem"
_RELEASED = -9999


class NodeOverride:
    """One program in `document`, whose objects' names start with `prefix`.

    Write the command to `command`. Call `finish` once the program has its lines.
    """

    def __init__(self, document: Document, prefix: str) -> None:
        self._document, self._prefix, self._count = document, f"cosim_{prefix}", 0
        schedule = self._add("Schedule:Constant", "", _RELEASED)
        self.command: Actuator = "Schedule:Constant", "Schedule Value", schedule
        self.value = self.sensor(schedule, "Schedule Value")  #: The command's name in expressions.
        self._always: list[str] = []
        self._targets: dict[str, str] = {}

    def sensor(self, key: str, variable: str = "System Node Setpoint Temperature") -> str:
        """Return the name of a new EMS variable that holds an output variable."""
        return self._add(f"{_EMS}:Sensor", key, variable)

    def set(self, node: str, expression: str, control: str = "Temperature Setpoint") -> None:
        """Set `node` to `expression` while there is a command."""
        self._targets[self._add(f"{_EMS}:Actuator", node, NODE_SETPOINT, control)] = expression

    def manage(self, nodes: Iterable[str], released: Sequence[str], first_c: float) -> str:
        """Add managers that set `nodes` to the command, or else to the built-in set-point.

        That is worked out by the expressions `released` in turn, in which {} stands for the result
        so far. Its EMS variable is returned. Until the program first runs, it is `first_c`.
        """
        schedule, own = (
            self._add("Schedule:Constant", "", first_c),
            self._add(f"{_EMS}:GlobalVariable"),
        )
        name = self._add(f"{_EMS}:Actuator", schedule, "Schedule:Constant", "Schedule Value")
        lines = [f"SET {own} = {expression.format(own)}" for expression in released]
        lines += [f"SET {name} = {own}", f"IF {self.value} > {_RELEASED + 1}"]
        program = self._add(f"{_EMS}:Program", *lines, f"SET {name} = {self.value}", "ENDIF")
        self._add(f"{_EMS}:ProgramCallingManager", "AfterPredictorBeforeHVACManagers", program)
        for node in nodes:
            self._add("SetpointManager:Scheduled", "Temperature", schedule, node)
        return own

    def keep(self, expression: str) -> Variable:
        """Return an output variable with `expression` as it is before the command acts."""
        kept = self._add(f"{_EMS}:GlobalVariable")
        self._always.append(f"SET {kept} = {expression}")
        return self._add(f"{_EMS}:OutputVariable", kept, "Averaged", "SystemTimestep"), "EMS"

    def finish(self) -> None:
        """Add the program, after the model's own."""
        lines: Sequence[str] = [
            *self._always,
            f"IF {self.value} > {_RELEASED + 1}",
            *(f"SET {name} = {expression}" for name, expression in self._targets.items()),
            "ELSE",
            *(f"SET {name} = Null" for name in self._targets),
            "ENDIF",
        ]
        program = self._add(f"{_EMS}:Program", *lines)
        self._add(f"{_EMS}:ProgramCallingManager", "AfterPredictorAfterHVACManagers", program)

    def _add(self, kind: str, *fields: object) -> str:
        self._count += 1
        name = f"{self._prefix}_{self._count}"
        self._document.rows.append(Row(kind, [name, *map(str, fields)], self._document.version))
        return name
