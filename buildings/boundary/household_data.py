"""The data of a battery case: the user's files where it names them, and else made-up series."""

import contextlib
import dataclasses
import operator
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from buildings.arrays import Floats
from buildings.boundary.conditions import BoundaryConditions, Inputs, read_inputs
from buildings.data import Series, read_table
from buildings.errors import InputError
from buildings.schema.case import Case
from buildings.schema.unused_keys import LEARNED_ERRORS, WITHOUT_ZONES, refuse_changed
from buildings.synthetic.loads import household_load_kw
from buildings.synthetic.prices import spot_price
from buildings.synthetic.sun import pv_share
from buildings.weather import Weather
from buildings.weather.epw import DRY_BULB, MISSING, Epw

SYNTHETIC_HISTORY_DAYS = 90  # one summer, as each of the paper's is
RESIDENTS = 4


def names_weather(case: Case) -> bool:
    """Return whether `case` names a weather file.

    The default file is a site in Virginia, which has nothing to do with the user's data.
    """
    return case.weather != Case.model_fields["weather"].default


def read_household(case: Case, call: Callable[..., Any] = operator.call) -> Inputs:
    """Read the files of a battery case, each through `call`, and refuse keys that it cannot use."""
    refuse_changed(case, WITHOUT_ZONES)
    if case.forecast.kind == "learned":
        refuse_changed(case, LEARNED_ERRORS)
    if names_weather(case):
        return read_inputs(case, call=call)
    return read_inputs(case, _no_weather(case.timezone or _clock_of_files(case, call)), call)


def with_synthetic_series(boundary: BoundaryConditions) -> Inputs:
    """Return the inputs of `boundary`, with a seeded series for each that the case lacks."""
    case, timeline = boundary.case, boundary.timeline
    step = pd.Timedelta(minutes=30)
    first = timeline.start - pd.Timedelta(days=SYNTHETIC_HISTORY_DAYS)
    edges = pd.date_range(first, boundary.time[-1] + 3 * step, freq=step)

    def series(values: Floats, label: str, unit: str, instead: str) -> Series:
        return Series(edges, values, unit, None, label, (f"drawn from the seed. {instead}",))

    drawn: dict[str, Any] = {}
    if "prices" in (lacking := set(synthetic_parts(case))):
        values = spot_price(edges[:-1], case.seed)
        drawn["prices"] = series(values, "Synthetic prices", "per kWh", "--prices takes real ones.")
    if "load" in lacking:
        values = household_load_kw([RESIDENTS], (case.seed, 1), edges[:-1], 30)
        drawn["load"] = series(values, "Synthetic load", "kW", "--load takes a real one.")
    if "pv_output" in lacking and case.pv:
        values = case.pv.peak_kw * pv_share(edges[:-1], case.seed)
        instead = "--weather or [pv_output] gives a real one, and pv.peak_kw = 0 none."
        drawn["pv_output"] = series(values, "Synthetic PV output", "kW", instead)
    return dataclasses.replace(boundary.inputs, **drawn)


def synthetic_parts(case: Case) -> Iterator[str]:
    """Yield the names of the fields of `Inputs` that are drawn from the seed for `case`."""
    if not (case.prices or case.tariff.prices_energy):
        yield "prices"
    if not case.load:
        yield "load"
    if case.pv and not (case.pv_output or names_weather(case)):
        yield "pv_output"


def check_pv(case: Case) -> None:
    """Refuse PV keys for direction and temperature unless the output comes from the weather."""
    if not case.pv or (names_weather(case) and not case.pv_output):
        return
    for name in ("tilt_deg", "azimuth_deg", "loss_per_k", "noct_c"):
        if getattr(case.pv, name) != type(case.pv).model_fields[name].default:
            raise InputError(
                f"{case.name}: pv.{name}: changes nothing unless the PV output comes from the"
                " weather. Remove it, or give --weather and no [pv_output]."
            )


def site_notes(case: Case, clock: str) -> list[str]:
    """Return notes on what the weather file is used for, and on where the zone `clock` is from."""
    if names_weather(case):
        used = case.pv and not case.pv_output
        use = "changes nothing" if case.timezone else "only sets the clock"
        return [] if used else [f"No PV output comes from the weather file, so it {use}."]
    if case.timezone or not (case.prices or case.load or case.pv_output):
        return []
    whose = "as no data file names another" if clock == "UTC" else "that of the data files"
    return [f"The clock is {clock}, {whose}. The key timezone sets it."]


def _clock_of_files(case: Case, call: Callable[..., Any]) -> str:
    """The zone of the first file that has one. Under UTC, stamps with none are read as written."""
    for spec in filter(None, (case.prices, case.load, case.pv_output)):
        # A file may need another's zone to be read at all. Any other fault shows when it is read.
        with contextlib.suppress(InputError):
            if (zone := str(call(read_table, spec).zone)) != "UTC":
                return zone
    return "UTC"


def _no_weather(clock: str) -> Weather:
    """Stands in where a case names none: 20 °C and no sun, all year."""
    dates = pd.date_range("2000-01-01", "2000-12-31")
    days = np.column_stack([dates.year, dates.month, dates.day]).astype(np.int64)
    hours = np.zeros((len(days), 24, len(MISSING)))
    hours[:, :, DRY_BULB] = 20.0
    epw = Epw(("none",), (0.0, 0.0, 0.0, 0.0), (), days, hours[:, :, None])
    return Weather(Path("none"), "none", 0.0, 0.0, 0.0, 0.0, clock, (), epw, hours)
