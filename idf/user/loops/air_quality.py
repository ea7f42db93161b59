"""The humidity of a model's zones, and the outdoor air that its air loops take in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from buildings.arrays import Floats
from idf.engine import IdfEngine
from idf.protocol import IdfWiring
from idf.user.document import Row, unescaped
from idf.user.loops.levers import LeverLoops
from idf.user.loops.topology import Loop, Topology, of_kind
from idf.user.model import UserModel

_QUANTITIES = (
    "Air System Outdoor Air Mass Flow Rate",
    "Air System Mixed Air Mass Flow Rate",
    "Air System Outdoor Air Minimum Flow Fraction",
    "Air System Outdoor Air Mechanical Ventilation Requested Mass Flow Rate",
)


class OutdoorAir:
    """Reads the outdoor air of `loops`, and the part of it that their controllers' minimum asks."""

    def __init__(self, topology: Topology, loops: Sequence[Loop]) -> None:
        self._flows = tuple((quantity, loop.name) for quantity in _QUANTITIES for loop in loops)
        controllers = {at: _controller(topology, loop) for at, loop in enumerate(loops)}
        fixed = {
            at: row
            for at, row in controllers.items()
            if row and row["minimum_limit_type"].lower() != "proportionalminimum"
        }
        self._fixed = np.array(list(fixed), dtype=np.int64)
        self._minimums = tuple(
            ("Outdoor Air Controller Minimum Mass Flow Rate", row["name"]) for row in fixed.values()
        )
        names = (row["minimum_outdoor_air_schedule_name"] for row in fixed.values())
        self._schedules = tuple(("Schedule Value", name or "no schedule") for name in names)
        self.wiring = IdfWiring(
            optional=self._schedules, internals=self._minimums, optional_flows=self._flows
        )

    def read(self, engine: IdfEngine) -> tuple[Floats, Floats]:
        """Return both in kg/s for the last step of `engine`. A loop that takes none has zeros."""
        outdoor, mixed, share, requested = engine.read(self._flows, zeros=True).reshape(4, -1)
        minimum = np.maximum(share * mixed, requested)
        if self._minimums:
            scheduled = engine.read(self._schedules)
            scheduled[np.isnan(scheduled)] = 1
            fixed = engine.read(self._minimums) * scheduled
            minimum[self._fixed] = np.maximum(minimum[self._fixed], fixed)
        return outdoor, np.minimum(minimum, outdoor)


class AirQuality:
    """Reads the humidity of the zones of `model`, their use, and its air loops' outdoor air."""

    def __init__(self, model: UserModel, loops: LeverLoops) -> None:
        self._humidity, self._people = (
            tuple((variable, zone.key) for zone in model.zones)
            for variable in ("Zone Air Relative Humidity", "Zone People Occupant Count")
        )
        air = [loop for loop in loops.topology.air_loops if _controller(loops.topology, loop)]
        self.names = [unescaped(loop.name) for loop in air]
        self._serves = np.zeros((len(air), len(model.zones)))
        for row, loop in zip(self._serves, air, strict=True):
            row[[loops.zone_at[t.zone] for t in loop.terminals if t.zone in loops.zone_at]] = 1
        self._outdoor_air = OutdoorAir(loops.topology, air)
        self.wiring = IdfWiring(optional=self._humidity + self._people) | self._outdoor_air.wiring

    def read(self, engine: IdfEngine) -> dict[str, Any]:
        """Return the fields of a `LoopObservation`, for the last step of `engine`."""
        occupied = (engine.read(self._people) > 0).astype(float)
        fields = {"zone_rh_percent": engine.read(self._humidity), "zone_occupied": occupied}
        if self.names:
            in_use = self._serves.dot(occupied) > 0
            outdoor, minimum = self._outdoor_air.read(engine)
            fields["outdoor_air_kg_s"], fields["ventilation_kg_s"] = (
                outdoor * in_use,
                minimum * in_use,
            )
        return fields


def _controller(topology: Topology, loop: Loop) -> Row | None:
    nodes = (mixer["mixed_air_node_name"] for mixer in of_kind(loop.supply, "OutdoorAir:Mixer"))
    return topology.outdoor_air_controllers.get(next(nodes, "").upper())
