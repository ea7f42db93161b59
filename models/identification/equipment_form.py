"""Choosing the form of a black-box plant's model, by how it predicts steps it was not fitted on."""

from typing import Any

import numpy as np

from buildings.arrays import Floats
from buildings.contracts import Site
from models.data.experiment_log import ExperimentLog
from models.equipment.black_box import BlackBoxHvac
from models.equipment.fuel import Duty, FuelUse
from models.equipment.local_loop import fit_droop
from models.equipment.modulation import MIN_OUTPUTS, MIN_ROWS, Modulation, conditions_of
from models.equipment.part_load import SIDES, SUPPLY_TERMS, side_loads
from models.equipment.thermostats import Conditions
from models.identification.cross_validation import CANDIDATE_SHARE, simplest_good
from models.identification.validation import rmse
from models.zone_model import ZoneModel

#: The least loads that are tried, as shares of the largest load.
MIN_LOAD_SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6)
#: An error below this share of the signal's spread counts as none, so that a simple form that is
#: all but exact is kept.
NEGLIGIBLE = 0.025


def fit_black_box(log: ExperimentLog, site: Site, zones: ZoneModel) -> BlackBoxHvac:
    """Fit the simplest forms that no other clearly beats on the end of `log`.

    `zones` is the zone model of the same data, which says whether the emitters are slow.
    """
    hvac = BlackBoxHvac.fit(log, site.sign)
    if (
        hvac.thermostats
        and site.sign
        and not site.keeps_own_comfort
        and zones.reaction[0].min() > 1
    ):
        # No thermostat holds a set-point behind a slow emitter, so the plan steers its loop.
        looped = hvac.model_copy(update={"thermostats": None, "through_loop": True})
        if modulation := _fit_modulation(log, looped):
            hvac = looped.model_copy(update={"modulation": modulation})
    fuels_kw = {"electricity": log.flow("hvac_kw"), "gas": log.flow("gas_kw")}
    if thermostats := hvac.thermostats:
        now, temp_c = Conditions.of(log), log.state("zone_temp_c")[1:]
        coil_kw = thermostats.coil_kw(log.flow("zone_heat_kw"), temp_c, now)
        duty = Duty(coil_kw, now.outdoor_c, now.gains_kw, thermostats.in_use(now))
        found: dict[str, Any] = {name: fit_fuel(kw, duty) for name, kw in fuels_kw.items()}
        if not site.keeps_own_comfort:  # else the bounds are set-points, droop and all
            setpoints_c = np.array([log.flow(f"{s}_setpoint_c") for s in ("heating", "cooling")])
            found["droop_k_per_kw"] = fit_droop(setpoints_c, log.state("zone_temp_c"), coil_kw)
        return hvac.model_copy(update={"thermostats": thermostats.model_copy(update=found)})
    if "zone_output" in log:
        hvac = hvac.model_copy(update={"modulation": _fit_modulation(log, hvac)})
    duty = hvac.duty(log)
    least_kw = None
    if "zone_output" in log:  # the commands have shown how low the units go without cycling
        least_kw = np.array([min(unit.heat_kw[0] for unit in hvac.units(i)) for i in range(2)])
    fuels = {name: fit_fuel(kw, duty, least_kw) for name, kw in fuels_kw.items()}
    return hvac.model_copy(update=fuels)


def fit_fuel(fuel_kw: Floats, duty: Duty, least_kw: Floats | None = None) -> FuelUse:
    """Fit `fuel_kw` in proportion to `duty`, or with a `PartLoad` if that is clearly better.

    `least_kw` is the heating and the cooling load above which the plant is known not to cycle.
    """
    min_kw = np.outer(MIN_LOAD_SHARES, np.maximum(side_loads(duty.heat_kw).max(axis=0), 1e-6))
    if least_kw is not None:
        min_kw = np.unique(np.minimum(min_kw, np.maximum(least_kw, min_kw[0])), axis=0)

    def fit(rows: slice, part_load: bool) -> FuelUse:
        measured_kw, part = fuel_kw[rows], duty.rows(rows)
        if not part_load:
            return FuelUse.fit_duty(measured_kw, part)
        fits = (FuelUse.fit_duty(measured_kw, part, each) for each in min_kw)
        return min(fits, key=lambda fuel: float(rmse(measured_kw, fuel.for_duty(part))))

    if not fuel_kw.any():
        return fit(slice(None), False)
    first = int(CANDIDATE_SHARE * len(fuel_kw))
    predictions = [fit(slice(first), form).for_duty(duty) for form in (False, True)]
    return fit(slice(None), bool(_simplest_good(fuel_kw, predictions, first)))


def _fit_modulation(
    log: ExperimentLog, hvac: BlackBoxHvac
) -> tuple[tuple[Modulation, ...], ...] | None:
    """Each side's and zone's curve, or None if heat is in proportion to the command in all."""
    supply_terms, first = hvac.duty(log).supply_terms, int(CANDIDATE_SHARE * len(log))
    assert supply_terms is not None
    found, curved = [], False
    for index, side in enumerate(SIDES):
        conditions = conditions_of(log.flow("outdoor_c"), supply_terms[:, index])
        outputs = np.clip(side * hvac.outputs(log), 0, 1)
        heats_kw = np.maximum(side * log.flow("zone_heat_kw"), 0)
        units = []
        for output, heat_kw, full_kw in zip(outputs.T, heats_kw.T, hvac.full_kw(side), strict=True):
            unit = Modulation.proportional(full_kw, 1 + SUPPLY_TERMS)
            if full_kw > 0 and (output[:first] > MIN_OUTPUTS[0]).sum() >= MIN_ROWS:
                early = output[:first], heat_kw[:first], conditions[:first]
                forms = [unit, *(Modulation.fit(*early, slow) for slow in (False, True))]
                predictions = [form.predict_kw(output, conditions) for form in forms]
                if best := _simplest_good(heat_kw, predictions, first):
                    unit, curved = Modulation.fit(output, heat_kw, conditions, best == 2), True
            units.append(unit)
        found.append(tuple(units))
    return tuple(found) if curved else None


def _simplest_good(measured: Floats, predictions: list[Floats], first: int) -> int:
    floor = NEGLIGIBLE * measured.std()
    errors = [float(rmse(measured[first:], each[first:])) for each in predictions]
    return simplest_good([max(error, floor) for error in errors])
