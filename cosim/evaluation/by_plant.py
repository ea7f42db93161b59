"""What each kind of plant adds to the KPIs and conclusions that all kinds share."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.schema.case import Case
from cosim.evaluation import kpis
from cosim.evaluation.findings import Entry, Findings
from models.plants.registry import registration_of


@dataclass(frozen=True)
class Evaluation:
    """How the runs on one kind of plant are evaluated. The defaults suit one meter."""

    #: Gives a run's KPIs from its record, its boundary conditions and the KPIs of one meter.
    adjust_kpis: Callable[[xr.Dataset, BoundaryConditions, Entry], Entry] = (
        lambda record, boundary, common: common
    )
    #: Gives the tables and conclusions that take all of a bench's runs to work out.
    findings: Callable[[BoundaryConditions, list[Entry]], Findings] = lambda boundary, runs: (
        Findings(runs)
    )
    #: Whether `findings` takes nothing from the period, and so also serves a year's joined runs.
    serves_a_year: bool = False


def _on_demand(module: str, name: str) -> Callable[..., Any]:
    """A function of this package, imported when it is called: some take a second to load."""
    return lambda *given: getattr(import_module(f"{__package__}.{module}"), name)(*given)


def _in_module(module: str, serves_a_year: bool = False) -> Evaluation:
    return Evaluation(
        _on_demand(module, "adjust_kpis"), _on_demand(module, "findings"), serves_a_year
    )


#: By the names of `models.plants.registry`.
EVALUATIONS = {
    "house": Evaluation(_on_demand("structure_heat", "charge_for_structure")),
    "fmu": Evaluation(_on_demand("fmus.fmu_kpis", "adjust_kpis")),
    "boptest": _in_module("fmus.service_kpis"),
    "idf": _in_module("user_idf.evaluation", serves_a_year=True),
    "battery": Evaluation(
        _on_demand("battery.income", "with_missed_targets"),
        _on_demand("battery.income", "findings"),
    ),
    "intraday": Evaluation(
        _on_demand("markets.intraday_accounts", "adjust_kpis"),
        _on_demand("markets.intraday_tables", "findings"),
    ),
    "community": _in_module("markets.community_accounts"),
}


def evaluation_of(case: Case) -> Evaluation:
    """Return the evaluation of the plant that `case` describes."""
    return EVALUATIONS.get(registration_of(case).name, Evaluation())


def compute_kpis(record: xr.Dataset, boundary: BoundaryConditions) -> dict[str, Any]:
    """Return a run's fields in `summary.json`, from its complete `record` under `boundary`."""
    common = kpis.common_kpis(record, boundary)
    return evaluation_of(boundary.case).adjust_kpis(record, boundary, common)
