"""What the report reads of `summary.json` and `model.json`. Other fields are passed over."""

import datetime as dt
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from buildings.errors import InputError
from buildings.schema.loading import Model, validated
from cosim.evaluation import store
from cosim.results import Results
from models.identification.validation import Validation


class SavedRequest(BaseModel):
    start: dt.datetime
    end: dt.datetime
    cap_kwh: float
    drawn_kwh: float
    reward: float
    met: bool


class SavedPlace(BaseModel):
    """A controller under one setting of a study."""

    controller: str
    label: str = ""  #: in a study, the swept values


class SavedMonth(BaseModel):
    month: str
    net_cost: float | None = None  #: in a year's results


class SavedSteps(BaseModel):
    """The runs between which a saving is split."""

    as_it_is: str
    best_rule: str
    controller: str


class SavedRun(SavedPlace):
    """A run's KPIs and options."""

    net_cost: float
    cost: float
    energy_kwh: float
    peak_kw: float
    discomfort_kh: float
    worst_zone_violation_k: float
    dr_reward: float = 0
    demand_charge: float = 0
    fixed_charge: float = 0
    bill: dict[str, float] = {}
    months: list[SavedMonth] = []
    wear_cost: float = 0
    stored_energy_cost: float = 0
    export_kwh: float = 0
    gas_kwh: float = 0
    over_grid_limit_kwh: float = 0
    emissions_kg: float | None = None
    soc_violation_min: float = 0
    plan_median_s: float = 0
    plan_max_s: float = 0
    fallback_steps: int = 0
    tdis_tot: float | None = None
    ener_tot: float | None = None
    cost_tot: float | None = None
    emis_tot: float | None = None
    pele_tot: float | None = None
    idis_tot: float | None = None
    pgas_tot: float | None = None
    pdih_tot: float | None = None
    time_rat: float | None = None
    requests: list[SavedRequest] = []
    baseline: bool = False
    options: dict[str, Any] = {}
    saving_percent: dict[str, float | None] = {}
    seed: int | None = None


class Spread(BaseModel):
    """A figure's values over the seeds, with their mean and its confidence interval."""

    mean: float
    interval: tuple[float, float] | None
    values: list[float]  #: one a seed


class Pairing(SavedPlace):
    """A difference in net cost between runs with the same seed, as money and in percent."""

    baseline: str = ""
    amount: Spread
    percent: Spread | None


class Study(BaseModel):
    controllers: list[str]
    seeds: list[int]
    sweep: dict[str, list[Any]]
    savings: list[Pairing]
    excesses: list[Pairing]


class SavedTable(BaseModel):
    title: str = ""
    columns: list[str]  #: a line break sets off the unit
    rows: list[list[Any]]
    words: int = 1  #: leading columns that are text, not numbers


class Summary(BaseModel):
    case: str
    runs: list[SavedRun]
    kind: str = "building"
    description: str | None = None
    engine: str | None = None
    zones: int | None = None
    floor_area_m2: float | None = None
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    timezone: str | None = None
    weather: str | None = None
    prices: str | None = None
    forecast: str | None = None
    seed: int | None = None
    currency: str | None = None
    identification: dict[str, Any] | None = None
    cheapest_baseline: str | None = None
    saving_steps: SavedSteps | None = None
    months: list[str] = []  #: the subfolders of a year's results
    verdicts: list[str] = []
    notes: list[str] = []
    failures: dict[str, str] = {}
    tables: list[SavedTable] = []
    versions: dict[str, str] = {}
    input_hashes: dict[str, str] = {}
    study: Study | None = None

    @property
    def has_zones(self) -> bool:
        return self.kind == "building"


class SavedZone(BaseModel):
    name: str


class SavedSite(BaseModel):
    zones: list[SavedZone] = []


class SavedModel(BaseModel):
    site: SavedSite = SavedSite()
    validation: Validation | None = None


def read_summary(folder: Path) -> Summary:
    """Read the folder's summary. Raises InputError if it is damaged or of an unfinished study."""
    data = Results.open(folder).summary
    if not data.get("complete", True) and (folder / "runs").is_dir():
        raise InputError(f"{folder}: its study did not finish. The same command again goes on.")
    return _checked(Summary, data, folder / store.SUMMARY)


def read_model(folder: Path) -> SavedModel:
    """Read the folder's model, or return an empty one if there is none."""
    path = folder / store.MODEL
    return _checked(SavedModel, store.read_json(path), path) if path.exists() else SavedModel()


def _checked(schema: type[Model], data: dict[str, Any], path: Path) -> Model:
    try:
        return validated(schema, data, f"{path}: is damaged")
    except InputError as error:
        first = str(error).splitlines()[0][:400]
        raise InputError(f"{first}. Run the command that wrote it again.") from None
