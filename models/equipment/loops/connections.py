"""How zones, air handlers, water loops and levers are connected, as arrays to compute with."""

from collections.abc import Sequence

import numpy as np

from buildings.arrays import Floats
from buildings.points.levers import HvacLoops, Source


class Feed:
    """The `sources` of some coils. Each array has a row for each coil."""

    def __init__(self, sources: Sequence[Source | None], water_loops: int) -> None:
        self.electric, self.gas = (
            np.array([source == fuel for source in sources], dtype=float)
            for fuel in ("electricity", "gas")
        )
        self.water = np.array(
            [[source == loop for loop in range(water_loops)] for source in sources], dtype=float
        ).reshape(len(sources), water_loops)
        self._dry = np.where(self.water.any(axis=1), 0, np.nan)

    def water_c(self, loops_c: Floats) -> Floats:
        """Return each coil's water temperature from the loops', and NaN where it takes none."""
        return loops_c @ self.water.T + self._dry


class Connections:
    """The connections of `layout`, in a building of so many `zones`."""

    def __init__(self, layout: HvacLoops, zones: int) -> None:
        handlers, loops = len(layout.air), len(layout.water)
        self.serves = np.zeros((zones, handlers))  #: It is 1 where an air handler serves a zone.
        reheat: list[Source | None] = [None] * zones
        for at, handler in enumerate(layout.air):
            self.serves[list(handler.zones), at] = 1
            for zone, source in zip(handler.zones, handler.reheat, strict=True):
                reheat[zone] = source
        self.served = self.serves.any(axis=1)
        self.reheat = Feed(reheat, loops)
        self.cooling = Feed([handler.cooling for handler in layout.air], loops)
        self.heating = Feed([handler.heating for handler in layout.air], loops)
        #: Each lever's position among the air handlers and then the water loops.
        self.of_lever = np.array(
            [each.loop + handlers * (each.kind != "supply_air") for each in layout.levers],
            dtype=int,
        )

    def water_load_kw(self, cooling_kw: Floats, heating_kw: Floats, reheat_kw: Floats) -> Floats:
        """Return the load of the air handlers' coils and of the reheat on each water loop."""
        central_kw = cooling_kw @ self.cooling.water + heating_kw @ self.heating.water
        return central_kw + reheat_kw @ self.reheat.water
