"""The identified model of a whole building: fitting it from a log, and its file."""

import json
from pathlib import Path

from buildings.case import Case
from buildings.contracts import Site
from buildings.errors import InputError
from buildings.loading import validated
from models.arx import fit_arx
from models.hydronic import Hydronic
from models.log import Log
from models.plain import Plain
from models.pv import Pvusa
from models.validation import Validation, validate_hydronic, validate_pv, validate_zones
from models.zones import ZoneModel

FORMAT_VERSION = 1


class BuildingModel(Plain):
    format_version: int = FORMAT_VERSION
    site: Site
    step_s: int
    zones: ZoneModel
    hvac: Hydronic
    pv: Pvusa | None = None
    validation: Validation
    source: dict[str, str] = {}  # noqa: RUF012 - pydantic copies it; says which data it is from

    @classmethod
    def load(cls, path: Path) -> "BuildingModel":
        try:
            data = json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read as a model: {error}") from None
        if not isinstance(data, dict) or not {"format_version", "zones"} <= data.keys():
            raise InputError(f"{path}: not a model; `cosim identify` writes one as model.json")
        if data["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{path}: is from a later release; upgrade building-cosim")
        return validated(cls, data, str(path))


def fit_building(log: Log, fit_rows: int, site: Site, case: Case) -> BuildingModel:
    """Fit on the first `fit_rows` of `log` and validate on the rest.

    Of `site` it uses which zones touch, and of `case` the heat pump's nameplate.
    """
    assert case.heat_pump
    fitting, checking = log.split(fit_rows)
    zones = fit_arx(
        fitting.state("zone_temp_c"),
        fitting.flow("zone_heat_kw"),
        fitting.disturbances(),
        [zone.neighbours for zone in site.zones],
        log.step_h,
    )
    hvac = Hydronic.fit(fitting, case.heat_pump.sign)
    pv = Pvusa.fit(fitting) if case.pv else None

    validation = validate_zones(zones, log, fit_rows, site.zone_names)
    scores, traces = validate_hydronic(hvac, checking, case.heat_pump.capacity_kw)
    scores |= validate_pv(pv, checking) if pv else {}
    validation = validation.model_copy(
        update={"scores": validation.scores | scores, "traces": (*validation.traces, *traces)}
    )
    return BuildingModel(
        site=site, step_s=case.step_s, zones=zones, hvac=hvac, pv=pv, validation=validation
    )
