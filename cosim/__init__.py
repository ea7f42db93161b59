"""Test building controllers against real building physics.

What this module exports is the public API. Each name is imported when first used, so that the
command line starts quickly.
"""

import functools
import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from buildings.contracts import Action, Observation
    from buildings.errors import InputError, RunError
    from buildings.forecast import Forecast
    from buildings.markets.bidding import Bid, Bids
    from buildings.markets.peers import CommunityAction
    from buildings.schema.case import Case
    from buildings.schema.loading import load_case
    from buildings.tables import Table as Options
    from controllers.base import BaseController as Controller
    from controllers.base import Briefing
    from controllers.blocks.device import Device, Plan, Situation
    from controllers.mpc.branch import Branch
    from controllers.mpc.deterministic import Mpc
    from controllers.mpc.uncertain import RobustMpc, ScenarioMpc, StochasticMpc
    from controllers.optimization.program import Program
    from cosim.benching import bench, identify
    from cosim.identification.measured import identify_data
    from cosim.inspection import inspect
    from cosim.load_billing import bill
    from cosim.point_listing import points
    from cosim.policy import Policy
    from cosim.report import write_report
    from cosim.results import Results
    from cosim.simulation import RunResult, Simulation, run
    from cosim.starter import init
    from cosim.studies import bench_year, study

__all__ = [
    "Action",
    "Bid",
    "Bids",
    "Branch",
    "Briefing",
    "Case",
    "CommunityAction",
    "Controller",
    "Device",
    "Forecast",
    "InputError",
    "Mpc",
    "Observation",
    "Options",
    "Plan",
    "Policy",
    "Program",
    "Results",
    "RobustMpc",
    "RunError",
    "RunResult",
    "ScenarioMpc",
    "Simulation",
    "Situation",
    "StochasticMpc",
    "bench",
    "bench_year",
    "bill",
    "identify",
    "identify_data",
    "init",
    "inspect",
    "load_case",
    "points",
    "run",
    "study",
    "write_report",
]

_HOMES = {
    "Action": "buildings.contracts",
    "Bid": "buildings.markets.bidding",
    "Bids": "buildings.markets.bidding",
    "Branch": "controllers.mpc.branch",
    "Briefing": "controllers.base",
    "Case": "buildings.schema.case",
    "CommunityAction": "buildings.markets.peers",
    "Controller": "controllers.base:BaseController",
    "Device": "controllers.blocks.device",
    "Forecast": "buildings.forecast",
    "InputError": "buildings.errors",
    "Mpc": "controllers.mpc.deterministic",
    "Observation": "buildings.contracts",
    "Options": "buildings.tables:Table",
    "Plan": "controllers.blocks.device",
    "Policy": "cosim.policy",
    "Program": "controllers.optimization.program",
    "Results": "cosim.results",
    "RobustMpc": "controllers.mpc.uncertain",
    "RunError": "buildings.errors",
    "RunResult": "cosim.simulation",
    "ScenarioMpc": "controllers.mpc.uncertain",
    "Simulation": "cosim.simulation",
    "Situation": "controllers.blocks.device",
    "StochasticMpc": "controllers.mpc.uncertain",
    "bench": "cosim.benching",
    "bench_year": "cosim.studies",
    "bill": "cosim.load_billing",
    "identify": "cosim.benching",
    "identify_data": "cosim.identification.measured",
    "init": "cosim.starter",
    "inspect": "cosim.inspection",
    "load_case": "buildings.schema.loading",
    "points": "cosim.point_listing",
    "run": "cosim.simulation",
    "study": "cosim.studies",
    "write_report": "cosim.report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    _require_own_packages()
    module, _, inner = _HOMES[name].partition(":")
    return getattr(importlib.import_module(module), inner or name)


@functools.cache
def _require_own_packages() -> None:
    """The product's other packages have common names, and a file beside a script comes first."""
    root = Path(__file__).parents[1]
    for name in ("buildings", "controllers", "fmu", "idf", "models"):
        origin = getattr(importlib.util.find_spec(name), "origin", None)
        if origin and Path(origin).parents[1] != root:
            raise ImportError(f"{origin} hides building-cosim's package {name!r}. Rename it.")


def __dir__() -> list[str]:
    return __all__
