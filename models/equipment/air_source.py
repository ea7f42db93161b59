"""The house's air-source heat pump."""

from typing import Literal

import numpy as np

from buildings.arrays import Floats
from buildings.schema.house_table import House
from models.data.experiment_log import ExperimentLog
from models.serialisation import Serialisable

RATING_C = 7.0


class AirSource(Serialisable):
    """A heat pump that is commanded by its electric power: heat = COP(outdoors)·power (eq. 5)."""

    kind: Literal["air_source"] = "air_source"
    house: House

    def max_heat_kw(self, outdoor_c: Floats) -> Floats:
        """Return the heat at full electric power, at each outdoor temperature."""
        return self.house.heat_pump_kw * self.house.cop(outdoor_c)

    def full_kw(self, side: float) -> Floats:
        """Return the zone's full heat at 7 °C outdoors. It only heats, so `side` is ignored."""
        return self.max_heat_kw(np.array([RATING_C]))

    def heat_share_per_k(self, outdoor_c: Floats) -> Floats:
        """How much more heat a command gives if it is a kelvin warmer than expected."""
        return (self.house.cop(outdoor_c + 0.5) - self.house.cop(outdoor_c - 0.5)) / self.house.cop(
            outdoor_c
        )

    def predictions(self, log: ExperimentLog) -> dict[str, tuple[Floats, Floats]]:
        """Return the measured and the predicted electricity in `log`, in kW."""
        predicted_kw = log.flow("zone_heat_kw")[:, 0] / self.house.cop(log.flow("outdoor_c"))
        return {"electricity": (log.flow("hvac_kw"), predicted_kw)}
