"""What each kind of plant adds to the KPIs and conclusions that all kinds share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from buildings.boundary.conditions import BoundaryConditions
from buildings.schema.case import Case
from cosim.evaluation import kpis, structure_heat
from cosim.evaluation.battery import income
from cosim.evaluation.findings import Entry, Findings
from cosim.evaluation.fmus import fmu_kpis, service_kpis
from cosim.evaluation.markets import community_accounts, intraday_accounts, intraday_tables
from cosim.evaluation.user_idf import evaluation as user_idf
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


#: By the names of `models.plants.registry`.
EVALUATIONS = {
    "house": Evaluation(structure_heat.charge_for_structure),
    "fmu": Evaluation(fmu_kpis.adjust_kpis),
    "boptest": Evaluation(service_kpis.adjust_kpis, service_kpis.findings),
    "idf": Evaluation(user_idf.adjust_kpis, user_idf.findings),
    "battery": Evaluation(income.with_missed_targets, income.findings),
    "intraday": Evaluation(intraday_accounts.adjust_kpis, intraday_tables.findings),
    "community": Evaluation(community_accounts.adjust_kpis, community_accounts.findings),
}


def evaluation_of(case: Case) -> Evaluation:
    """Return the evaluation of the plant that `case` describes."""
    return EVALUATIONS.get(registration_of(case).name, Evaluation())


def compute_kpis(record: xr.Dataset, boundary: BoundaryConditions) -> dict[str, Any]:
    """Return a run's fields in `summary.json`, from its complete `record` under `boundary`."""
    common = kpis.common_kpis(record, boundary)
    return evaluation_of(boundary.case).adjust_kpis(record, boundary, common)
