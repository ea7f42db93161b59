"""HVAC seen only from outside: the heat that each zone can get, and the fuel that it takes."""

from typing import Any, Literal

import numpy as np

from buildings.arrays import Floats
from models.data.experiment_log import ExperimentLog
from models.equipment.fuel import Duty, FuelUse
from models.equipment.local_loop import output_of
from models.equipment.modulation import Modulation, conditions_of
from models.equipment.part_load import SIDES, SUPPLY_TERMS, LoadHistory, side_loads
from models.equipment.thermostats import Conditions, Thermostats
from models.serialisation import Array, Serialisable

__all__ = ["BlackBoxHvac", "FuelUse"]


class BlackBoxHvac(Serialisable):
    """Zones heated and cooled up to a power each, which `modulation` may make vary."""

    kind: Literal["direct"] = "direct"
    most_heating_kw: Array  #: Each zone's maximum heating power.
    most_cooling_kw: Array  #: Each zone's maximum cooling power, as a positive number.
    electricity: FuelUse
    gas: FuelUse
    thermostats: Thermostats | None = None  #: the closer view of a plant that takes set-points
    #: The units that heat each zone and those that cool it, unless heat is in proportion to the
    #: command everywhere.
    modulation: tuple[tuple[Modulation, ...], tuple[Modulation, ...]] | None = None
    #: Whether the units' commands are given as set-points, as `local_loop.output_of` has it.
    through_loop: bool = False

    @property
    def sign(self) -> float:
        """It is -1 if the plant only cools, and else +1: the sign of a positive command's heat."""
        return -1.0 if self.most_cooling_kw.any() and not self.most_heating_kw.any() else 1.0

    def outputs(self, log: ExperimentLog) -> Floats:
        """Return each zone's command in each step of `log`, with cooling negative."""
        if not self.through_loop:
            return self.sign * log.flow("zone_output")
        setpoint_c = log.flow("heating_setpoint_c" if self.sign > 0 else "cooling_setpoint_c")
        return self.sign * output_of(setpoint_c, log.state("zone_temp_c")[:-1], self.sign)

    @property
    def is_proportional(self) -> bool:
        """Whether heat is in proportion to the command, and fuel to the heat."""
        return not (self.modulation or self.electricity.part_load or self.gas.part_load)

    @property
    def kept(self) -> Floats:
        """The share of each zone's heat that its emitter still gives off in the next step."""
        if not self.modulation:
            return np.zeros(len(self.most_heating_kw))
        return np.max([[unit.kept for unit in units] for units in self.modulation], axis=0)

    def units(self, index: int) -> tuple[Modulation, ...]:
        """Return the unit that heats each zone (`index` 0), or the one that cools it (1)."""
        if self.modulation:
            return self.modulation[index]
        full_kw = self.full_kw(SIDES[index])
        return tuple(Modulation.proportional(kw, 1 + SUPPLY_TERMS) for kw in full_kw)

    def made_kw(self, output: Floats, outdoor_c: Any, supply_terms: Floats) -> Floats:
        """Return the heat in kW that the units make, with zones along the last axis.

        In `output` and in the result, cooling is negative.
        """
        made_kw = np.zeros(output.shape)
        for index, side in enumerate(SIDES):
            conditions = conditions_of(outdoor_c, supply_terms[..., index, :])
            for zone, unit in enumerate(self.units(index)):
                if unit.heat_kw[-1] > 0:
                    made_kw[..., zone] += side * unit.made_kw(side * output[..., zone], conditions)
        return made_kw

    def duty(self, log: ExperimentLog) -> Duty:
        """Return what the plant made in each step of `log`, from the heat that was measured."""
        heat_kw, zone_c = log.flow("zone_heat_kw"), log.state("zone_temp_c")[:-1].mean(axis=1)
        history, load_kw = LoadHistory(log.step_h), side_loads(heat_kw)
        history.lags_kw[:] = load_kw[: round(24 / log.step_h)].mean(axis=0)[:, None]
        terms, outdoor_c = history.supply_terms(load_kw, zone_c), log.flow("outdoor_c")
        if self.kept.any():  # the emitter hides what was made
            made_kw = self.made_kw(self.outputs(log), outdoor_c, terms)
            heat_kw = np.where(self.kept > 0, made_kw, heat_kw)
        return Duty(heat_kw, outdoor_c, log.flow("gains_kw"), supply_terms=terms)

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
            duty = self.duty(log)
            fuels_kw = [fuel.for_duty(duty) for fuel in (self.electricity, self.gas)]
        measured = {"electricity": log.flow("hvac_kw"), "gas": log.flow("gas_kw")}
        return {
            label: (measured_kw, predicted_kw)
            for (label, measured_kw), predicted_kw in zip(measured.items(), fuels_kw, strict=True)
            if measured_kw.any()
        }
