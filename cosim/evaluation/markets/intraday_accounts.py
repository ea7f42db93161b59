"""Each building's bill and violations (Tarnate eq. 30 and 31), from a run's record."""

import numpy as np
import xarray as xr

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions
from cosim.evaluation.findings import Entry
from models.plants.intraday.conditions import MarketBoundary

_SUMMED = (
    *("cost", "wear_cost", "stored_energy_cost", "net_cost", "soc_violation_min"),
    *("diesel_kwh", "imbalance_kwh"),
)
ROUNDING_KW = 1e-4  # the record holds a building's signals in single precision


def adjust_kpis(record: xr.Dataset, boundary: BoundaryConditions, kpis: Entry) -> Entry:
    """Return `kpis` with each building's account, and with their sums as the costs."""
    assert isinstance(boundary, MarketBoundary)
    scored, market = record.isel(time=record["scored"].to_numpy()), boundary.market
    batteries = [building.battery for building in market.buildings.values()]

    def signal(name: str) -> Floats:
        return scored[name].to_numpy().astype(float)

    def total(rate: Floats) -> Floats:
        return rate.sum(axis=0) * boundary.timeline.step_h

    price, export_price = signal("price")[:, None], signal("export_price")[:, None]
    peer_kw, imbalance_kw = signal("peer_kw"), signal("imbalance_kw")
    bill, paid = {}, np.nan_to_num(signal("trade_price"))
    for partner, kw in (("grid", signal("committed_kw") - peer_kw), ("peer", peer_kw)):
        bill[f"{partner}_purchases"] = total(np.maximum(kw, 0) * paid)
        bill[f"{partner}_sales"] = total(np.minimum(kw, 0) * paid)
    bill["fuel"] = total(signal("fuel_l_h")) * market.fuel_price_per_l
    rates = (market.lost_load_price, 0.0) if market.islanded else (price, export_price)
    bill["imbalance"] = total(imbalance_kw * np.where(imbalance_kw > 0, *rates))

    fall = signal("building_soc")[0] - signal("end_building_soc")
    discharged_kwh = total(np.maximum(-signal("building_battery_kw"), 0))
    charges = {
        "cost": np.sum(list(bill.values()), axis=0),
        "wear_cost": discharged_kwh * [each.wear_cost_per_kwh for each in batteries],
        "stored_energy_cost": fall * [each.capacity_kwh for each in batteries] * price.mean(),
    }
    columns = charges | {
        "net_cost": np.sum(list(charges.values()), axis=0),
        "soc_violation_min": 60 * total(signal("soc_outside")),
        "diesel_kwh": total(signal("building_diesel_kw")),
        "imbalance_kwh": total(abs(imbalance_kw)),
        "min_soc": np.array([each.min_soc for each in batteries]),
        "max_soc": np.array([each.max_soc for each in batteries]),
    }
    buildings = [
        {"name": name}
        | {field: float(values[n]) for field, values in columns.items()}
        | {"bill": {part: float(values[n]) + 0.0 for part, values in bill.items()}}
        for n, name in enumerate(market.buildings)
    ]
    return kpis | {
        **{field: float(columns[field].sum()) for field in _SUMMED},
        "peer_kwh": float(total(np.maximum(peer_kw, 0)).sum()),
        "load_coverage": _covered(signal("building_load_kw"), signal("load_forecast_kw")),
        "pv_coverage": _covered(signal("building_pv_available_kw"), signal("pv_forecast_kw")),
        "buildings": buildings,
    }


def _covered(outcome_kw: Floats, bounds_kw: Floats) -> float | None:
    return coverage(outcome_kw, bounds_kw[..., 0], bounds_kw[..., -1])


def coverage(outcome_kw: Floats, low_kw: Floats, high_kw: Floats) -> float | None:
    """The share of outcomes inside their interval. Zeros, such as PV at night, do not count."""
    inside = (low_kw - ROUNDING_KW <= outcome_kw) & (outcome_kw <= high_kw + ROUNDING_KW)
    return float(inside[outcome_kw > 0].mean()) if (outcome_kw > 0).any() else None
