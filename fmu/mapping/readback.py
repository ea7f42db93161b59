"""The check that an FMU used the commands that it was given."""

from collections.abc import Mapping

import pandas as pd

from buildings.errors import RunError
from buildings.schema.fmu_table import FmuTable
from fmu.description import Variable
from fmu.mapping.units import unit_named
from fmu.mapping.wiring import Command

#: How far the value in use may be from a set-point in K, and from an output in its range.
SAME_K, SAME_SHARE = 0.01, 0.005


def require_used(
    table: FmuTable,
    command: Command,
    written: float,
    values: Mapping[Variable, float],
    time: pd.Timestamp,
) -> None:
    """Raise RunError unless the FMU shows `written` as the value in use for `command`.

    `written` is in the input's own unit, and `values` are those read after the step from `time`.
    """
    if not (shown := command.readback):
        return
    used, unit = values[shown], unit_named(table.units.get(shown.name, shown.unit))
    if unit and command.unit and unit.kind == command.unit.kind:
        used = command.unit.to_theirs(unit.to_ours(used))
    if not command.variable.is_real:
        allowed = 0.5  # it was rounded as it was written
    elif command.span:
        allowed = SAME_SHARE * abs(command.span[1] - command.span[0])
    else:
        allowed = SAME_K / command.unit.factor if command.unit else SAME_K
    if abs(used - written) > allowed:
        side = "heating" if command.side > 0 else "cooling"
        raise RunError(
            f"{table.file}: zone {table.zones[command.zone].name}: {command.variable.name} was set"
            f" to {written:g} at {time}, but the FMU used {used:g}, as {shown.name} shows."
            " Something in the FMU overrides or limits the command: turn that off in fmu.values, or"
            f" map another input. If {shown.name} is not the value in use, set"
            f' {side}_readback = "".'
        )
