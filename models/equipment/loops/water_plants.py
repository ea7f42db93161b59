"""Chillers and boilers with their pumps and towers: power against load and water temperature."""

import numpy as np

from buildings.arrays import Flags, Floats
from models.data.experiment_log import ExperimentLog
from models.equipment.loops.regression import weighted, weights_of
from models.serialisation import Array, Serialisable

#: The fuel for a kW of load where the experiment saw none: a chiller's, and a boiler's.
DEFAULT_ELECTRIC, DEFAULT_GAS = 0.25, 1.25
SETTLED_K = 0.3
_KNEES = (0.002, 0.1, 0.3)  # shares of the largest load; a plant is least efficient near none


class WaterPlants(Serialisable):
    """Each fuel's power is a sum, with weights that are not negative, of these terms in the load Q:

    Q,  Q²,  Q up to each knee,  Q·(T_out - 10 °C),  Q·(dew point - 5 °C),
    lift·Q,  lift·(Q up to each knee),  ease·Q,  ease·Q²

    The lift is how much colder (in heating, hotter) the water is than the mildest seen, which
    costs efficiency. The ease is how much milder it is than the hardest seen, which costs pumping.
    """

    mildest_c: Array
    hardest_c: Array
    max_load_kw: Array
    electricity: Array
    gas: Array

    def fuels_kw(
        self, load_kw: Floats, water_c: Floats, outdoor_c: Floats, dew_point_c: Floats
    ) -> tuple[Floats, Floats]:
        """Return the electricity and the gas for `load_kw` at `water_c`, with loops last."""
        terms = self._terms(load_kw, water_c, outdoor_c, dew_point_c)
        return weighted(terms, self.electricity), weighted(terms, self.gas)

    def _terms(
        self, load_kw: Floats, water_c: Floats, outdoor_c: Floats, dew_point_c: Floats
    ) -> list[Floats]:
        side = np.sign(self.hardest_c - self.mildest_c)
        lift_k = np.maximum(side * (water_c - self.mildest_c), 0)
        ease_k = np.maximum(side * (self.hardest_c - water_c), 0)
        low_kw = [np.minimum(load_kw, knee * self.max_load_kw) for knee in _KNEES]
        square_kw = load_kw * np.minimum(load_kw / np.maximum(self.max_load_kw, 1e-6), 1)
        return [
            *(load_kw, square_kw, *low_kw),
            *(load_kw * np.maximum(outdoor_c - 10, 0), load_kw * np.maximum(dew_point_c - 5, 0)),
            *(lift_k * kw for kw in (load_kw, *low_kw)),
            *(ease_k * kw for kw in (load_kw, square_kw)),
        ]

    @classmethod
    def fit(cls, log: ExperimentLog, water_c: Floats, cools: list[bool]) -> "WaterPlants":
        """Fit on `log`, with the loops at `water_c`. `cools` tells chilled from hot water."""
        load_kw, nothing = log.flow("water_load_kw"), np.zeros(0)
        low_c, high_c = water_c.min(axis=0), water_c.max(axis=0)
        blank = cls(
            mildest_c=np.where(cools, high_c, low_c),
            hardest_c=np.where(cools, low_c, high_c),
            max_load_kw=load_kw.max(axis=0),
            electricity=nothing,
            gas=nothing,
        )
        weather = (log.flow(name)[:, None] for name in ("outdoor_c", "dew_point_c"))
        terms, rows = blank._terms(load_kw, water_c, *weather), settled(log, water_c)
        rows &= load_kw > 0.1
        weights = {}
        for fuel, signal, of_cooling, of_heating in (
            ("electricity", "plant_electric_kw", DEFAULT_ELECTRIC, 0),
            ("gas", "plant_gas_kw", 0, DEFAULT_GAS),
        ):
            chilled, hot = (
                weights_of(terms, log.flow(signal), rows, [rate])
                for rate in (of_cooling, of_heating)
            )
            weights[fuel] = np.where(cools, chilled, hot)
        return blank.model_copy(update=weights)


def settled(log: ExperimentLog, water_c: Floats) -> Flags:
    """Return the steps in which each loop's water is neither storing heat nor giving it back.

    A set-point that eases spares the plant for a while, but that is paid for when it goes back.
    """
    supply_c = log.flow("supply_water_c")
    steady = abs(np.diff(supply_c, axis=0, prepend=supply_c[:1])) < SETTLED_K
    idle = log.flow("plant_electric_kw") + log.flow("plant_gas_kw") + log.flow("water_load_kw") == 0
    return idle | (steady & (abs(supply_c - water_c) < 3 * SETTLED_K))
