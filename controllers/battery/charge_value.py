"""What stored energy is worth when prices, load and PV are uncertain.

This is stochastic dynamic programming on the marginal value m(e): the worth of one more kWh when
the battery holds e. It falls as e rises. A step offers a few trades, each of up to L kWh of stored
energy at c for each kWh, and going back over one changes m to

    max(m(e), min(c, m(e - L)))    for a discharge,
    min(m(e), max(c, m(e + L)))    for a charge,

where m is +∞ below the reserve and -∞ above a full battery. Trades can be taken in any order, so
no search over actions is needed. Between steps, m is averaged over what may come next.
"""

from dataclasses import dataclass

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.devices.battery import Battery

CELLS = 64  # into which the usable energy is divided


@dataclass(frozen=True)
class Prospects:
    """What the steps after the present one may bring. Each array has a row for each of them.

    A step's price state and scenario are known when it begins, and are independent of each other.
    """

    price: Floats  #: The price of a kWh imported, as (steps, states).
    export_price: Floats  #: What a kWh exported earns, as (steps, states).
    #: The probability of each state given that of the step before, as (steps, states, states). All
    #: rows of the first matrix are the same, as the present state is known.
    transitions: Floats
    net_load_kw: Floats  #: The load less the PV in equally likely scenarios, as (steps, scenarios).
    lasts: Flags  #: Whether the scenario of the step before goes on. Otherwise it is drawn anew.
    max_import_kw: Floats  #: The import above which a kWh costs `excess_price` more.
    excess_price: Floats  #: What is added to the price of a kWh above `max_import_kw`.
    max_export_kw: float  #: The export above which PV is curtailed.


def marginal_values(
    battery: Battery,
    prospects: Prospects,
    step_h: float,
    final: Floats,
    charge_cost: float = 0.0,
    discharge_cost: float = 0.0,
) -> Floats:
    """Return the expected worth of a kWh stored at the end of the present step, for each cell.

    The cells divide the energy between `min_soc` and `max_soc` evenly, from the lowest up.

    Args:
        battery: The battery's nameplate.
        prospects: The prices and loads of the later steps.
        step_h: The length of a step in hours.
        final: The worth of a kWh in each cell after the last step. It must not rise.
        charge_cost: What is added to the price of each kWh charged.
        discharge_cost: What is taken from the earnings of each kWh discharged, such as wear.
    """
    cells, (steps, scenarios) = len(final), prospects.net_load_kw.shape
    cell_kwh = (battery.max_soc - battery.min_soc) * battery.capacity_kwh / cells
    trades = []
    for power_kw, price in _trades(battery, prospects):
        charges = bool(power_kw.max(initial=0) > 0)
        gain = battery.efficiency if charges else 1 / battery.efficiency
        worth = (price + (charge_cost if charges else -discharge_cost)) / gain
        # Rounding the running total keeps loads smaller than a cell from being lost.
        total = np.rint(np.cumsum(power_kw, axis=0) * gain * step_h / cell_kwh).astype(np.intp)
        shifts = np.diff(total, axis=0, prepend=0)
        trades.append((charges, worth, shifts[:, :, None], np.asarray(shifts.any(axis=1))))

    # Each scenario has a row of cells, with one more at either end that cannot be traded into.
    padded = np.empty((scenarios, cells + 2, prospects.price.shape[1]))
    padded[:, 0], padded[:, 1:-1], padded[:, -1] = np.inf, final[:, None], -np.inf
    values, flat = padded[:, 1:-1], padded.reshape(-1, padded.shape[2])
    lowest = (cells + 2) * np.arange(scenarios)[:, None]
    own, highest = lowest + 1 + np.arange(cells), lowest + cells + 1
    for step in reversed(range(steps)):
        for charges, worth, shifts, offered in trades:
            if offered[step] and charges:
                fuller = flat.take(np.minimum(own + shifts[step], highest), axis=0)
                np.minimum(values, np.maximum(fuller, worth[step], out=fuller), out=values)
            elif offered[step]:
                emptier = flat.take(np.maximum(own + shifts[step], lowest), axis=0)
                np.maximum(values, np.minimum(emptier, worth[step], out=emptier), out=values)
        known = values if prospects.lasts[step] else values.sum(axis=0) / scenarios
        values[:] = known @ prospects.transitions[step].T
    return values[:, :, 0].mean(axis=0)


def _trades(battery: Battery, prospects: Prospects) -> list[tuple[Floats, Floats]]:
    """Return the power of each trade, with charging positive, and its price at the meter."""
    net_kw, price = prospects.net_load_kw, prospects.price
    max_kw, min_kw = prospects.max_import_kw[:, None], -prospects.max_export_kw
    # Above the import's price, an export would be traded against an import in the same step.
    export_price = np.minimum(prospects.export_price, price)

    def charge_kw(low_kw: float, high_kw: Floats | float) -> Floats:
        """The charging that moves the meter within this band."""
        top_kw = np.minimum(high_kw, net_kw + battery.power_kw)
        return np.maximum(top_kw - np.maximum(low_kw, net_kw), 0)

    def discharge_kw(low_kw: Floats | float, high_kw: Floats | float) -> Floats:
        bottom_kw = np.maximum(low_kw, net_kw - battery.power_kw)
        return np.minimum(bottom_kw - np.minimum(high_kw, net_kw), 0)

    return [
        (discharge_kw(max_kw, np.inf), price + prospects.excess_price[:, None]),
        (discharge_kw(0, max_kw), price),
        (discharge_kw(min_kw, 0), export_price),
        (charge_kw(-np.inf, min_kw), np.minimum(price, 0)),
        (charge_kw(min_kw, 0), np.where(price < 0, price, np.maximum(export_price, 0))),
        (charge_kw(0, max_kw), price),
    ]
