"""The cost of a model's systems by end use, and where a saving comes from."""

import re

import xarray as xr

from cosim.evaluation.findings import Entry, ResultTable


def end_use_kpis(scored: xr.Dataset, gas_price: float) -> Entry:
    """Return `end_use_cost`: each end use at the import price of the `scored` steps, or as gas."""
    if "end_use_electric_kw" not in scored:
        return {}
    per_hour = (
        scored["end_use_electric_kw"] * scored["price"] + scored["end_use_gas_kw"] * gas_price
    )
    cost = per_hour.astype(float).sum("time") * scored.attrs["step_s"] / 3600
    return {"end_use_cost": {use: float(c) for use, c in cost.to_series().items() if c}}


def table(runs: list[Entry], built_in: Entry, currency: str) -> ResultTable:
    """Return the cost of each end use under `built_in`, and what each other of `runs` saves."""
    others = [run for run in runs if run is not built_in]
    own, rows = built_in["end_use_cost"], []
    for use in dict.fromkeys(use for run in runs for use in run["end_use_cost"]):
        saved = (own.get(use, 0) - run["end_use_cost"].get(use, 0) for run in others)
        words = re.sub("(?<=.)(?=[A-Z])", " ", use).lower()
        rows.append([words, *(f"{amount:z.2f}" for amount in (own.get(use, 0), *saved))])
    columns = [f"{built_in['controller']} costs", *(f"{run['controller']} saves" for run in others)]
    return ResultTable(
        "Saving by end use, with each kWh at the price of an import",
        ["end use", *(f"{c}\n{currency}" for c in columns)],
        rows,
    )
