"""Dates, zones, clock changes, steps, gaps and joins."""

import numpy as np
import pandas as pd
import pytest

from buildings.data import SeriesFile, TableFile, read_series, read_table
from buildings.errors import InputError


def numbered(stamps, header="time,kW"):
    return f"{header}\n" + "".join(f"{stamp},{i}\n" for i, stamp in enumerate(stamps))


def utc(text):
    return pd.Timestamp(text, tz="UTC")


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.000+00:00",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M Uhr",
        "%d/%m/%y %H.%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%Y %H:%M",
        '"%a, %B %d, %Y %I:%M %p"',
        "%Y%m%d%H%M",
        "%Y-%m-%d,%H:%M",
        "%Y,%m,%d,%H",
    ],
)
def test_ways_of_writing_a_time_agree(read, form):
    times = pd.date_range("2024-03-12", periods=48, freq="h", tz="UTC")
    header = {"%Y-%m-%d,%H:%M": "date,time", "%Y,%m,%d,%H": "Year,Month,Day,Hour"}.get(form, "time")
    series = read(numbered(times.strftime(form), f"{header},kW"))
    assert list(series.edges[:-1]) == list(times)
    assert list(series.values) == list(range(48))


@pytest.mark.parametrize(
    "stamps",
    [(1704067200, 1704070800), (1704067200000, 1704070800000), (45292, 45292.04167)],
    ids=["unix seconds", "unix milliseconds", "spreadsheet days"],
)
def test_numbers_that_are_dates(read, stamps):
    assert list(read(numbered(stamps)).edges[:2]) == [utc("2024-01-01"), utc("2024-01-01 01:00")]


def test_a_date_that_reads_both_ways_needs_the_key(read):
    content = numbered(["01/02/2024 00:00", "01/02/2024 01:00"])
    with pytest.raises(InputError, match=r"line 2.*day_first = true \(--day-first\)"):
        read(content)
    assert read(content, day_first=True).edges[0] == utc("2024-02-01")
    assert read(content, day_first=False).edges[0] == utc("2024-01-02")


@pytest.mark.parametrize(
    ("stamps", "keys", "message"),
    [
        (["13/01/2024", "01/14/2024"], {}, "line 3.*month first"),
        (["24-01-13", "24-01-14", "24-01-15"], {}, "two-digit year"),
        (["2023-02-28", "2023-02-29"], {}, "line 3.*not a possible time"),
        (["2024-01-13 00:00Z", "2024-01-13 01:00"], {}, "line 3.*some stamps carry an offset"),
        (["2024-01-13 00:00", "2024-01-13 00:00"], {"timezone": "UTC"}, "line 3.*another value"),
        (["2024-01-13", "2024-01-14"], {"timezone": "Rome"}, "not a time zone.*from: Europe/Rome"),
        ([0, 15, 30], {}, "--time-unit"),
    ],
)
def test_impossible_times_are_refused(read, stamps, keys, message):
    with pytest.raises(InputError, match=message):
        read(numbered(stamps), **keys)


@pytest.mark.parametrize(("day", "rows"), [("2026-03-29", 92), ("2026-10-25", 100)])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("stamping", ["start", "end", "end on the old clock"])
def test_clock_change_days_in_berlin_keep_every_quarter_hour(read, day, rows, order, stamping):
    edges = pd.date_range(day, periods=rows + 1, freq="15min", tz="Europe/Berlin")
    clock = edges.tz_localize(None)
    stamps = {"start": clock[:-1], "end": clock[1:]}.get(
        stamping, clock[:-1] + pd.Timedelta("15min")
    )
    series = read(numbered(stamps[::order]), timezone="Europe/Berlin")
    assert edges[-1].hour == 0
    assert list(series.edges) == list(edges)
    assert list(series.values[::order]) == list(range(rows))


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2017-03-26", range(1, 24)),
        ("2017-03-26", [1, 2, *range(4, 25)]),
        ("2017-10-29", range(1, 26)),
        ("2017-10-29", [1, 2, 3, *range(3, 25)]),
    ],
)
def test_numbered_hours_fill_short_and_long_days(read, day, hours):
    series = read(numbered((f"{day},{h}" for h in hours), "date,hour,kW"), clock="Europe/Rome")
    expected = pd.date_range(day, periods=len(hours) + 1, freq="h", tz="Europe/Rome")
    assert list(series.edges) == list(expected)
    assert list(series.values) == list(range(len(hours)))


def test_a_25_hour_day_needs_a_zone_that_has_one(read):
    with pytest.raises(InputError, match=r"line 26.*25th hour.*--timezone"):
        read(numbered((f"2017-10-29,{h}" for h in range(1, 26)), "date,hour,kW"))


def test_a_file_in_standard_time_is_not_forced_onto_the_cases_clock(read):
    content = numbered(pd.date_range("2026-03-29", periods=24, freq="h"))
    with pytest.raises(InputError, match=r'line 4.*timezone = "UTC\+01:00"'):
        read(content, clock="Europe/Rome")
    assert read(content, clock="Europe/Rome", timezone="UTC+01:00").edges[-1] == utc(
        "2026-03-29 23:00"
    )


def test_the_zone_comes_from_the_key_then_the_file_then_the_case(read):
    stamps = ["2024-07-13 00:00", "2024-07-13 01:00"]
    assumed = read(numbered(stamps), clock="America/Chicago")
    assert assumed.edges[0] == utc("2024-07-13 05:00")
    assert "America/Chicago, the case's clock" in " ".join(assumed.notes)
    headed = numbered(stamps, "Time (CET),kW")
    assert read(headed, clock="America/Chicago").edges[0] == utc("2024-07-12 22:00")
    assert read(headed, timezone="utc-3").edges[0] == utc("2024-07-13 03:00")


def test_ranges_that_mark_their_zone_only_at_the_clock_change(read):
    day = "26/10/2025"
    ranges = [
        f"{day} 01:00:00 - {day} 02:00:00 (CEST)",
        f"{day} 02:00:00 (CEST) - {day} 02:00:00 (CET)",
        f"{day} 02:00:00 (CET) - {day} 03:00:00",
        f"{day} 03:00:00 - {day} 04:00:00",
    ]
    series = read(numbered(ranges, "MTU (CET/CEST),Day-ahead Price (EUR/MWh)"), "price")
    assert list(series.edges) == list(pd.date_range(utc("2025-10-25 23:00"), periods=5, freq="h"))


@pytest.mark.parametrize(
    ("header", "form"),
    [("time", "2024-01-13 {0:02}:00-{1:02}:00"), ("date,hours", "13-01-2024,{0:02} - {1:02}")],
)
def test_a_range_of_hours_is_not_taken_for_an_offset(read, header, form):
    series = read(numbered((form.format(h, h + 1) for h in range(24)), f"{header},kW"))
    assert list(series.edges) == list(pd.date_range(utc("2024-01-13"), periods=25, freq="h"))


def test_an_offset_is_not_taken_for_a_range_of_hours(read):
    series = read(numbered(f"2024-01-13 {h:02}:00-05:00" for h in range(4, 7)))
    assert list(series.edges) == list(pd.date_range(utc("2024-01-13 09:00"), periods=4, freq="h"))


def test_a_column_for_each_hour_is_not_taken_for_daily_data(read):
    rows = [f"date,{','.join(map(str, range(1, 25)))}"]
    rows += [f"2024-01-{day}{',0.5' * 24}" for day in (13, 14)]
    with pytest.raises(InputError, match="a column for each time of day"):
        read("\n".join(rows))


def test_stated_ends_give_uneven_intervals_their_length(read):
    periods = ["00:00,2024-01-13 07:00", "07:00,2024-01-13 23:00", "23:00,2024-01-14 00:00"]
    series = read(numbered((f"2024-01-13 {p}" for p in periods), "from,to,kWh"), "power")
    assert series.values == pytest.approx([0, 1 / 16, 2])


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_energy_stays_the_same_when_the_step_changes(read, stamp):
    edges = pd.date_range("2025-09-30", periods=24, freq="h", tz="UTC").append(
        pd.date_range("2025-10-01", periods=97, freq="15min", tz="UTC")
    )
    stamps = edges[:-1] if stamp == "start" else edges[1:]
    series = read("time,kWh\n" + "".join(f"{t},2\n" for t in stamps), stamp=stamp)
    assert list(series.values) == [2] * 24 + [8] * 96
    assert list(series.edges) == list(edges)
    assert series.mean_over(edges[[0, -1]])[0] * 48 == pytest.approx(240)
    assert "step changes" in " ".join(series.notes)


def test_rows_dropped_at_random_become_gaps_and_move_nothing(read):
    times = pd.date_range("2024-01-13", periods=200, freq="15min", tz="UTC")
    for seed in range(10):
        kept = np.random.default_rng(seed).random(200) > 0.1
        series = read(numbered(times[kept]), stamp="start")
        present = np.isfinite(series.values)
        assert list(series.edges[:-1][present]) == list(times[kept])
        assert set((series.edges[1:] - series.edges[:-1])[present]) == {pd.Timedelta("15min")}


def test_files_join_in_any_order_and_may_overlap_where_they_agree(write):
    late = write("time,W\n2024-01-13 01:00,2000\n2024-01-13 02:00,3000\n", "a.csv")
    early = write("time,kW\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n", "b.csv")
    with pytest.raises(InputError, match=r"b\.csv: there is no column 'W'"):
        read_series(SeriesFile(file=[late, early]), "power")
    write("time,Load [W]\n2024-01-13 01:00,2000\n2024-01-13 02:00,3000\n", "a.csv")
    write("time,Load [kW]\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n", "b.csv")
    spec = SeriesFile(file=late.replace("a.csv", "*.csv"), column="load")
    assert list(read_series(spec, "power").values) == [1, 2, 3]


def test_a_table_keeps_irregular_rows_that_count_from_the_start(write):
    path = write("t [min],inside,heat_w\n0,20,500\n9,,0\n21.5,21,1500\n")
    table = read_table(TableFile(file=path))
    assert not table.dated
    assert list(table.elapsed_s) == [0, 540, 1290]
    np.testing.assert_array_equal(table.column("inside", "temperature").values, [20, np.nan, 21])
    assert list(table.column("heat", "power").values) == [0.5, 0, 1.5]
    with pytest.raises(InputError, match="has no dates"):
        read_series(SeriesFile(file=path), "power")
