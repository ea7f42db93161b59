"""The identified model of a whole building: fitting it from a log, and its file."""

import dataclasses
import json
from pathlib import Path

import pandas as pd
from pydantic import Field

from buildings.arrays import Floats
from buildings.contracts import Site
from buildings.errors import InputError
from buildings.plants.parts import HvacForm
from buildings.schema.case import Case
from buildings.schema.loading import validated
from models.data.experiment_log import ExperimentLog
from models.data.measurements import Measurements
from models.equipment.air_source import AirSource
from models.equipment.black_box import BlackBoxHvac
from models.equipment.hydronic import Hydronic
from models.equipment.loops.fitting import fit_loops, loop_predictions, without_lever_effects
from models.equipment.loops.model import LoopModel
from models.equipment.pv import Pvusa
from models.equipment.thermostats import Conditions, Thermostats
from models.identification.cross_validation import choose_daily_gains, fit_lags, fit_zones
from models.identification.equipment_form import fit_black_box
from models.identification.validation import (
    Trace,
    Validation,
    fit_percent,
    validate_tank,
    validate_zones,
)
from models.serialisation import Array, Serialisable
from models.thermal.daily_gains import hours_of
from models.thermal.three_state import zone_model
from models.zone_model import ZoneModel

FORMAT_VERSION = 1
MAIN_SHARE = 0.2  # of the energy bought, above which a fuel's model matters


class BuildingModel(Serialisable):
    """A building's identified zones, HVAC and PV at a step of `step_s`, as in model.json."""

    format_version: int = FORMAT_VERSION
    site: Site
    step_s: int
    zones: ZoneModel
    hvac: Hydronic | BlackBoxHvac | AirSource = Field(discriminator="kind")
    pv: Pvusa | None = None
    loops: LoopModel | None = None  #: What the levers do, if the case had any.
    validation: Validation
    source: dict[str, str] = {}  # noqa: RUF012 - pydantic copies it; says which data it is from

    #: Where no gains were stated, those learnt for each hour in UTC, as (hours, zones).
    daily_gains: Array | None = None

    def gains_at(self, time: pd.DatetimeIndex, stated_kw: Floats) -> Floats:
        """Return the gains to drive the model with at `time`: the learnt ones, or `stated_kw`."""
        return stated_kw if self.daily_gains is None else self.daily_gains[hours_of(time)]

    @classmethod
    def load(cls, path: Path) -> "BuildingModel":
        """Read the model that is saved at `path`, or raise InputError."""
        try:
            data = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read as a model: {error}") from None
        if not isinstance(data, dict) or not {"format_version", "zones"} <= data.keys():
            raise InputError(f"{path}: not a model; `cosim identify` writes one as model.json")
        if data["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path}: is from a later release; upgrade building-cosim")
        return validated(cls, data, str(path))


def with_daily_gains(log: ExperimentLog, daily_gains: Floats | None) -> ExperimentLog:
    """Return `log` with the gains of `BuildingModel.daily_gains`, if there are any."""
    if daily_gains is None:
        return log
    gains = daily_gains[hours_of(ExperimentLog.of(log.record).time)]
    return dataclasses.replace(log, record=log.record.assign(gains_kw=(("time", "zone"), gains)))


def fit_building(
    log: ExperimentLog, fit_rows: int, site: Site, case: Case, hvac_form: HvacForm
) -> BuildingModel:
    """Fit on the first `fit_rows` of `log` and validate on the rest.

    Of `site` it uses which zones touch, and of `case` the heat pump's nameplate. The model of
    a `[house]` is its own equations, which are only validated.
    """
    neighbours, daily_gains = [zone.neighbours for zone in site.zones], None
    if hvac_form == "black_box":
        early = log.split(fit_rows)[0]
        daily_gains = choose_daily_gains(Measurements.of(early), hours_of(early.time), neighbours)
    log = with_daily_gains(log, daily_gains)
    fitting, checking = log.split(fit_rows)
    hvac: Hydronic | BlackBoxHvac | AirSource
    loops = None
    if hvac_form == "air_source":
        assert case.house
        zones, hvac = zone_model(case.house, log.step_h), AirSource(house=case.house)
    else:
        # Fan coils heat the air at once; any other emitter may be slow.
        fit = fit_lags if hvac_form == "hydronic" else fit_zones
        zones = fit(Measurements.of(fitting), neighbours)
        if site.loops.air:
            in_use = Thermostats.fit(fitting, site.sign).in_use(Conditions.of(fitting))
            loops = fit_loops(fitting, site.loops, in_use, zones.rise_k_per_kw)
            fitting, checking = without_lever_effects(loops, log, zones.rise_k_per_kw).split(
                fit_rows
            )
        if hvac_form == "hydronic":
            hvac = Hydronic.fit(fitting, site.sign)
        else:
            hvac = fit_black_box(fitting, site, zones)
    pv = Pvusa.fit(fitting) if case.pv else None
    if site.has_own_pv:
        pv = Pvusa.fit_unknown_planes(fitting)

    validation = validate_zones(zones, log, fit_rows, site.zone_names)
    compared = hvac.predictions(checking)
    if loops:
        compared |= loop_predictions(loops, checking, zones.rise_k_per_kw)
    if pv:
        weather = checking.flow("sun_w_m2"), checking.flow("outdoor_c")
        compared["pv"] = checking.flow("pv_kw"), pv.available_kw(*weather)
    scores = {f"{name}_fit": float(fit_percent(*pair).mean()) for name, pair in compared.items()}
    traces: list[Trace] = []
    if isinstance(hvac, Hydronic) and hvac.tank and case.heat_pump:
        tank_scores, traces = validate_tank(hvac.tank, checking, case.heat_pump.capacity_kw)
        scores |= tank_scores
    used_kw = {"electricity": log.flow("hvac_kw").mean(), "gas": log.flow("gas_kw").mean()}
    validation = validation.model_copy(
        update={
            "scores": validation.scores | scores,
            "traces": (*validation.traces, *traces),
            "main_fuels": tuple(
                fuel for fuel, kw in used_kw.items() if kw > MAIN_SHARE * sum(used_kw.values())
            ),
        }
    )
    if loops:
        # Once validated, the loops are fitted on all days. In spring a chiller may first run on the
        # last of them, which are also the most like those to come.
        in_use = Thermostats.fit(log, site.sign).in_use(Conditions.of(log))
        loops = fit_loops(log, site.loops, in_use, zones.rise_k_per_kw)
    return BuildingModel(
        site=site,
        step_s=case.step_s,
        zones=zones,
        hvac=hvac,
        pv=pv,
        loops=loops,
        validation=validation,
        daily_gains=daily_gains,
    )
