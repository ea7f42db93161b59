"""HVAC seen only from outside: the heat that each zone can get, and the fuel that it takes."""

from typing import Literal

import numpy as np

from buildings.arrays import Floats
from models.data.experiment_log import ExperimentLog
from models.equipment.fuel import FuelUse
from models.equipment.thermostats import Conditions, Thermostats
from models.serialisation import Array, Serialisable

__all__ = ["BlackBoxHvac", "FuelUse"]


class BlackBoxHvac(Serialisable):
    """Zones heated and cooled up to a fixed power each."""

    kind: Literal["direct"] = "direct"
    most_heating_kw: Array  #: Each zone's maximum heating power.
    most_cooling_kw: Array  #: Each zone's maximum cooling power, as a positive number.
    electricity: FuelUse
    gas: FuelUse
    thermostats: Thermostats | None = None  #: the closer view of a plant that takes set-points

    def full_kw(self, side: float) -> Floats:
        """Return each zone's maximum heating (`side` +1) or cooling (-1), in kW."""
        return self.most_heating_kw if side > 0 else self.most_cooling_kw

    @classmethod
    def fit(cls, log: ExperimentLog, sign: float) -> "BlackBoxHvac":
        """Fit on `log`. `sign` is +1 if the plant only heats, -1 if it only cools, and else 0."""
        heat_kw = log.flow("zone_heat_kw")
        max_kw = {}
        for side in (1, -1):
            delivered_kw = np.maximum(side * heat_kw, 0)
            max_kw[side] = delivered_kw.max(axis=0) * (side * sign >= 0)
            if "zone_output" in log:  # heat is in proportion to the command
                output = np.clip((sign or 1) * side * log.flow("zone_output"), 0, 1)
                max_kw[side] = (delivered_kw * output).sum(0) / ((output**2).sum(0) + 1e-9)
        by_setpoints = "heating_setpoint_c" in log and "cooling_setpoint_c" in log
        inputs = heat_kw, log.flow("outdoor_c"), log.flow("gains_kw")
        return cls(
            most_heating_kw=max_kw[1],
            most_cooling_kw=max_kw[-1],
            electricity=FuelUse.fit(log.flow("hvac_kw"), *inputs),
            gas=FuelUse.fit(log.flow("gas_kw"), *inputs),
            thermostats=Thermostats.fit(log, sign) if by_setpoints else None,
        )

    def predictions(self, log: ExperimentLog) -> dict[str, tuple[Floats, Floats]]:
        """What was measured and what is predicted, for each signal that validation scores."""
        heat_kw = log.flow("zone_heat_kw")
        if self.thermostats:
            temp_c = log.state("zone_temp_c")[1:]
            fuels_kw = self.thermostats.fuels_kw(heat_kw, temp_c, Conditions.of(log))
        else:
            inputs = heat_kw, log.flow("outdoor_c"), log.flow("gains_kw")
            fuels_kw = [fuel.predict_kw(*inputs) for fuel in (self.electricity, self.gas)]
        measured = {"electricity": log.flow("hvac_kw"), "gas": log.flow("gas_kw")}
        return {
            label: (measured_kw, predicted_kw)
            for (label, measured_kw), predicted_kw in zip(measured.items(), fuels_kw, strict=True)
            if measured_kw.any()
        }
