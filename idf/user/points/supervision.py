"""All that a plant writes and reads beside its thermostats and its meters."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from idf.engine import IdfEngine
from idf.protocol import Actuator
from idf.user.document import Document
from idf.user.loops.air_quality import AirQuality
from idf.user.loops.levers import LeverCommands, LeverLoops
from idf.user.loops.signals import LoopSignals
from idf.user.model import UserModel
from idf.user.points.wiring import NamedPoints


class Supervision:
    """The named points, the levers and the loops' signals of `model`, which runs as `document`.

    `by_zone_step` names the sensors that have their value only once a zone step has ended.
    """

    def __init__(self, document: Document, model: UserModel, by_zone_step: Collection[str]) -> None:
        self._loops = loops = LeverLoops(model)
        self._named = NamedPoints(document, model.source, by_zone_step)
        self.levers = LeverCommands(document, loops)
        self._air, self._signals = AirQuality(model, loops), LoopSignals(model, loops)
        self.wiring = (
            self._named.wiring | self.levers.wiring | self._air.wiring | self._signals.wiring
        )

    def actuator_values(self, commands: Mapping[str, float]) -> dict[Actuator, float]:
        """Return the actuators' values for `commands`, which name points and levers."""
        return self._named.actuator_values(commands) | self.levers.actuator_values(commands)

    def read(self, engine: IdfEngine) -> dict[str, Any]:
        """Return the fields of a `LoopObservation`, for the last step of `engine`."""
        fields = self._air.read(engine) | self._signals.read(engine)
        if self._loops.layout.levers:
            fields["built_in_lever_c"] = self.levers.built_in_c(engine)
        return fields | {"points": self._named.read(engine) | self.levers.in_force_c(engine)}

    def labels(self) -> dict[str, Sequence[Any]]:
        """Return the record's coordinates for those fields."""
        return self._loops.layout.labels() | (
            {"air_loop": self._air.names} if self._air.names else {}
        )
