"""The run's calendar against a model's dated schedules, holidays and daylight saving."""

import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest

import cosim
from buildings.boundary.conditions import weather_path
from buildings.errors import InputError
from idf.user.document import Document
from idf.user.period.dates import DatedSchedules

DAYS_2015 = pd.date_range("2015-01-01", "2015-12-31")  # it begins on a Thursday
WORKED = DAYS_2015.day_of_week < 5


def dated(objects, values=()):
    text = f"Version, 25.2; Lights, Lamp, Room, S; {objects}"
    rows = "".join(f"{n};{value}\r\n" for n, value in enumerate(values))
    return DatedSchedules(Document.of_idf(text, ""), {"s.csv": f"hour;value\r\n{rows}".encode()})


@pytest.mark.parametrize(
    ("run_periods", "day", "as_in"),
    [
        ("A, 1, 1, , 12, 31, , Thursday", (7, 4), 2015),
        ("A, 1, 1, , 12, 31", (7, 4), 2017),  # Sunday is the default
        ("A, 6, 1, , 8, 31, , Monday", (1, 24), 2015),
        ("A, 1, 1, 2012, 12, 31, 2012, Monday", (7, 4), 2012),  # a leap year, which overrules
        ("A, 10, 1, 2014, 3, 31, 2015", (1, 24), 2015),
        ("A, 1, 1, 2014, 1, 31; RunPeriod, B, 7, 1, 2015, 7, 31", (7, 4), 2015),
    ],
)
def test_weekdays_are_those_of_the_run_period(run_periods, day, as_in):
    found = dated(f"RunPeriod, {run_periods};").weekday_of(dt.date(2018, *day))
    assert found == dt.date(as_in, *day).weekday()


def test_only_a_weekly_pattern_counts_as_one():
    file = "Schedule:File, S, , s.csv, 2, 1, 8760, Semicolon;"
    noise = np.random.default_rng(0).normal(size=8760)
    assert dated(file, WORKED.repeat(24) + noise).weekly()
    assert not dated(file, noise.cumsum()).weekly()
    assert not dated(file, np.arange(8760) % 24).weekly()
    assert not dated(file.replace(" S,", " Unused,"), WORKED.repeat(24)).rows

    days = list(zip(DAYS_2015, WORKED.astype(int), strict=True))
    compact = (f"Through: {d:%m/%d}, For: AllDays, Until: 24:00, {on}" for d, on in days)
    assert dated(f"Schedule:Compact, S, , {', '.join(compact)};").weekly()
    year = (f"W{on}, {d.month}, {d.day}, {d.month}, {d.day}" for d, on in days)
    weeks = (
        f"Schedule:Week:Compact, W{n}, AllDays, D{n};Schedule:Day:Interval, D{n}, , No, 24:00, {n};"
        for n in (0, 1)
    )
    assert dated(f"Schedule:Year, S, , {', '.join(year)}; {' '.join(weeks)}").weekly()


def test_a_weekly_file_stops_a_run_in_another_year_and_init_picks_its_own(
    box_file, boundary_of, tmp_path
):
    path = box_file(("Timestep, 6;", "Timestep, 6; RunPeriod, Year, 1, 1, , 12, 31, , Thursday;"))
    (tmp_path / "data" / "lamps.csv").write_text(
        "".join(f"{on:d}\n" * 24 for on in WORKED.tolist())
    )
    with pytest.raises(InputError, match=r"'Lamps'.* is a Saturday, .* set start = 2015-01-24"):
        boundary_of(path)
    assert "falls on the wrong days" in " ".join(boundary_of(path, idf__match_weekdays=False).notes)
    case = tomllib.loads(cosim.init(path, tmp_path / "case.toml").read_text(encoding="utf-8"))
    assert case["start"] == dt.date(2015, 1, 24)


@pytest.mark.parametrize(
    ("asked", "warm"), [("Yes", ["17 07:00", "17 18:50"]), ("No", ["17 08:00", "18 19:50"])]
)
def test_the_weather_files_holidays_and_daylight_saving_hold_if_asked_for(
    box_file, boundary_of, tmp_path, asked, warm
):
    epw = weather_path("USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw").read_text(encoding="latin-1")
    header = "SAVINGS,No,2nd Sunday in March,11/4,2,New Year,1/1,Fair,3rd Wednesday in July"
    (tmp_path / "local.epw").write_text(epw.replace("SAVINGS,No,0,0,0", header), encoding="latin-1")
    run_period = f"RunPeriod, Year, 1, 1, , 12, 31, , , {asked}, {asked}; ! "
    path = box_file(("RunPeriodControl:Daylight", run_period))
    boundary = boundary_of(path, weather=tmp_path / "local.epw", start="2018-07-17", days=2)
    heated = boundary.time[:288][boundary.schedules.lower_c[:288][:, 0] == 20]
    assert [f"{time:%d %H:%M}" for time in heated[[0, -1]]] == warm
