"""The commands that go past an FMU's own loop, straight to the machine that makes the heat."""

from collections.abc import Sequence

from fmu.description import Description
from fmu.mapping.wiring import default_span, switch_of
from fmu.mapping.words import COOLING, HEATING, Clues

_MACHINE = frozenset({"compressor", "boiler", "boi", "burner", "heater", "chiller", "hp"})
#: These pass on or move heat that something else must be told to make.
_AUXILIARY = frozenset({"valve", "val", "damper", "dam", "fan", "circulation", "emission"})


def machine_commands(inputs: Sequence[Clues]) -> list[Clues]:
    """Return those of `inputs` that set the output of a heat pump, boiler, heater or chiller."""
    return [
        clue
        for clue in inputs
        if clue.kind in (None, "power")
        and clue.variable.is_real
        and default_span(clue.variable, -1 if clue.cools else 1)
        and (clue.named & (HEATING | COOLING) or "compressor" in clue.named)
        and (clue.says(_MACHINE) or (clue.named & {"hea", "heat"} and clue.named & {"pum", "pump"}))
        and not clue.says(_AUXILIARY)
        and not (clue.named & {"pum", "pump"} and clue.named & {"boi", "boiler", "chi", "chiller"})
    ]


def replaces(description: Description, commands: list[Clues], setpoints: list[Clues]) -> bool:
    """Return whether one zone's `commands` can do all that its `setpoints` do.

    Each must have a switch that overrides the FMU's own loop. Without one it is not known how the
    two inputs combine.
    """
    sides = sorted(clue.cools for clue in commands)
    switched = all(switch_of(description, clue.variable) for clue in commands)
    return bool(sides) and switched and sides == sorted({clue.cools for clue in setpoints})
