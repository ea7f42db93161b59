"""Files in the forms that markets, utilities, thermostats and home servers export."""

import numpy as np
import pandas as pd
import pytest

from buildings.data import TableFile, read_table
from buildings.errors import InputError


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def hours(start, count, zone="UTC"):
    return pd.date_range(start, periods=count, freq="h", tz=zone)


def said(series):
    return " ".join(series.notes)


def peak_at(series, zone):
    return series.edges[np.nanargmax(series.values)].tz_convert(zone).strftime("%H:%M")


def danish(header="HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR", areas=("DK1",)):
    """Newest first, with the dearest hour at 19:00 Danish summer time."""
    rows = [
        f"{t:%Y-%m-%d %H:%M};{t.tz_convert('Europe/Copenhagen'):%Y-%m-%d %H:%M};{area};"
        f"{7 * price},5;{price},0"
        for t in hours("2023-06-14", 24)[::-1]
        for i, area in enumerate(areas, 1)
        for price in [i * (300 if t.hour == 17 else 40)]
    ]
    return table(header, rows)


@pytest.mark.parametrize("timezone", [None, "Europe/Copenhagen"])
def test_energinet_needs_only_the_column_and_its_utc_is_never_shifted(read, timezone):
    series = read(danish(), "price", "Europe/Copenhagen", column="SpotPriceEUR", timezone=timezone)
    assert peak_at(series, "Europe/Copenhagen") == "19:00"
    assert (series.unit, series.values.max()) == ("EUR/kWh", pytest.approx(0.3))
    assert ("moves nothing" in said(series)) == bool(timezone)


@pytest.mark.parametrize(
    ("name", "utc_hour"),
    [
        *[(n, 12) for n in ("HourUTC", "TimeUtc", "UTCTime", "datetimeutc", "START_GMT")],
        ("datetime_beginning_ept", 16),
        ("Time (Pacific Time)", 19),
        ("Time EST", 16),
        ("Time (GMT/BST)", 11),
        ("TimeCET", 10),
        ("Time CET (UTC+1) / CEST (UTC+2)", 10),
        ("Time (UTC+1)", 11),
        ("Time (est.)", 3),
    ],
)
def test_the_time_columns_name_gives_the_zone(read, name, utc_hour):
    content = table(f"{name},kW", ["2023-07-14 12:00,1", "2023-07-14 13:00,2"])
    assert read(content, clock="Asia/Tokyo").edges[0].tz_convert("UTC").hour == utc_hour


@pytest.mark.parametrize(("cell", "utc_hour"), [("US/Pacific", 19), ("EDT", 16), ("+05:00", 7)])
def test_a_column_can_give_the_zone(read, cell, utc_hour):
    content = table("time,Time Zone,kW", [f"2023-07-14 {h}:00,{cell},1" for h in (12, 13)])
    assert read(content, clock="Asia/Tokyo").edges[0].tz_convert("UTC").hour == utc_hour


def test_a_zone_that_contradicts_the_file_is_followed_and_the_shift_is_told(read):
    content = table("TimeUTC,kW", ["2023-07-14 12:00,1", "2023-07-14 13:00,2"])
    series = read(content, timezone="Europe/Oslo")
    assert series.edges[0] == pd.Timestamp("2023-07-14 10:00Z")
    assert "shifts them 2 h earlier" in said(series)
    assert "shifts" not in said(read(content, timezone="UTC+00:00"))


def test_est_is_standard_time_all_year_if_the_file_has_the_hour_that_spring_skips(read):
    content = table("Hour EST,kW", [f"{t:%Y-%m-%d %H:%M},1" for t in hours("2023-03-12", 24)])
    assert list(read(content).edges) == list(hours("2023-03-12 05:00", 25))


def test_price_areas_in_one_file_are_columns_of_their_own(read):
    content = danish(areas=("DK1", "DK2"))
    assert read(content, "price", column="DK2 EUR").values.max() == pytest.approx(0.6)
    with pytest.raises(InputError, match=r"'DK1: SpotPriceEUR', 'DK2: SpotPriceEUR'"):
        read(content, "price", column="SpotPriceEUR")


def test_each_register_of_a_meter_passes_the_repeated_hour_of_autumn(read):
    times = hours("2023-10-29", 25, "Europe/Brussels")
    rows = [
        f"{t:%d/%m/%Y;%H:%M};{register} {'Night' if t.hour < 7 else 'Day'};{factor * i},5;kWh"
        for i, t in enumerate(times)
        for register, factor in (("Offtake", 1), ("Injection", 0))
    ]
    content = table("From (date);From (time);Register;Volume;Unit", rows)
    series = read(content, "power", "Europe/Brussels", column="offtake")
    assert list(series.edges[:-1]) == list(times)
    assert list(series.values) == [i + 0.5 for i in range(25)]


def test_nord_pools_prices_are_for_a_mwh(read):
    rows = [f"03.02.2025 0{h}:00:00;03.02.2025 0{h + 1}:00:00;{h}5,50" for h in (1, 2)]
    series = read(table("Delivery Start (CET);Delivery End (CET);NO1 Price (NOK)", rows), "price")
    assert series.edges[0] == pd.Timestamp("2025-02-03 00:00Z")
    assert (series.unit, list(series.values)) == ("NOK/kWh", pytest.approx([0.0155, 0.0255]))


def history(changes, entity="sensor.boiler"):
    start = pd.Timestamp("2025-02-03")
    return [
        f"{entity},{state},{start + pd.Timedelta(minutes=minute):%Y-%m-%dT%H:%M:%S}.000Z"
        for minute, state in changes
    ]


HISTORY = "entity_id,state,last_changed"
#: 3 kW for a quarter of an hour in every four hours: 4.5 kWh a day.
BURSTS = [
    (240 * i + at, w) for i in range(6) for at, w in ((0, 2990), (5, 3010), (10, 3000), (15, 0))
]
DAY = pd.date_range("2025-02-03", periods=2, tz="UTC")


@pytest.mark.parametrize("header", [HISTORY, "name,watts,time"], ids=["by name", "by its rows"])
def test_a_log_of_changes_holds_each_value_until_the_next(read, header):
    series = read(table(header, history(BURSTS)), "power", unit="W")
    assert 24 * series.mean_over(DAY)[0] == pytest.approx(4.5)
    assert "log of changes" in said(series)


def test_the_key_settles_whether_pauses_are_gaps(read):
    gaps = read(table(HISTORY, history(BURSTS)), "power", unit="W", on_change=False)
    assert np.isnan(gaps.mean_over(DAY)[0])
    bands = table(
        "time,EUR/kWh",
        [f"2025-02-03 {t}" for t in ("00:00,0.1", "06:00,0.3", "07:00,0.2", "22:00,0.1")],
    )
    mean = read(bands, "price", on_change=True).mean_over(DAY)[0]
    assert mean == pytest.approx((8 * 0.1 + 0.3 + 15 * 0.2) / 24)


def test_a_regular_log_with_outages_is_no_log_of_changes(read):
    times = pd.date_range("2025-02-03", periods=600, freq="5min")
    power = np.random.default_rng(0).uniform(0, 3, 600)
    rows = [
        f"{t},{kw:.4f}" for i, (t, kw) in enumerate(zip(times, power, strict=True)) if i % 120 < 60
    ]
    series = read(table("time,kW", rows))
    assert np.isnan(series.values).sum() == 4 and "on_change = true" in said(series)


@pytest.mark.parametrize("word", ["unavailable", "unknown", "Bad", "UNDEF"])
def test_a_word_for_no_data_is_a_gap_until_the_next_value(read, word):
    changes = [(0, 100), (60, word), (400, 300), (500, 200), (1440, 0)]
    series = read(table(HISTORY, history(changes)), "power", unit="W")
    np.testing.assert_array_equal(series.values, [0.1, np.nan, 0.3, 0.2])
    assert "left empty from 2025-02-03 01:00 to 2025-02-03 06:40" in said(series)


def test_a_history_of_several_sensors_has_a_column_for_each(read, write):
    rows = history(BURSTS) + history(
        [(0, "off"), (600, "on"), (960, "off"), (1440, "off")], "switch.pump"
    )
    content = table(HISTORY, rows)
    assert read_table(TableFile(file=write(content))).columns == ("sensor.boiler", "switch.pump")
    assert 24 * read(content, "power", column="boiler", unit="W").mean_over(DAY) == pytest.approx(
        4.5
    )
    assert 24 * read(content, "power", column="pump", rated_kw=0.5).mean_over(DAY) == pytest.approx(
        3
    )
    assert read(table(HISTORY, history(BURSTS)), column="boiler").values.max() == 3010


def test_a_running_total_is_read_between_its_readings(read):
    readings = [(0, 7000), (60, 7002), (90, 0), (120, 7003), (360, 7005), (420, 1), (480, 4)]
    series = read(table(HISTORY, history(readings)), "power", unit="kWh", cumulative=True)
    assert list(series.values) == pytest.approx([2, 1, 0.5, 1, 3])
    assert series.edges[-1].hour == 8


@pytest.mark.parametrize("kind", ["short", "daily"])
def test_a_running_total_is_never_taken_for_energy_in_each_row(read, kind):
    totals = [9000 + i for i in range(12)] if kind == "short" else [1 + i % 24 for i in range(72)]
    rows = [f"{t},{kwh}" for t, kwh in zip(hours("2025-02-03", len(totals)), totals, strict=True)]
    with pytest.raises(InputError, match="cumulative = true"):
        read(table("time,kWh", rows), "power")
    assert set(read(table("time,kWh", rows), "power", cumulative=True).values) == {1}
    assert list(read(table("time,kWh", rows), "power", cumulative=False).values) == totals


@pytest.mark.parametrize("name", ["Price [EUR/MWh]", "price"])
def test_a_missing_price_is_the_last_one_held(read, name):
    rows = [f"2025-02-03 {h:02}:00,{10 * h}" for h in (1, 2, 3, 6, 7, 8)]
    series = read(table(f"time,{name}", rows))
    means = series.mean_over(hours("2025-02-03 03:00", 5))
    assert list(means / means[0]) == [1, 1, 1, 2]
    assert "last value held" in said(series)


def test_entsoe_holds_a_price_over_any_rows_it_omits_but_not_over_unpublished_ones(read):
    prices = {0: 50, 1: 40, 2: 0, 9: 70, 10: "n/e", 11: "n/e", 12: "n/e", 13: 90}
    rows = [f"03.05.2025 {h:02}:00 - 03.05.2025 {h + 1:02}:00,{p}" for h, p in prices.items()]
    series = read(table("MTU (UTC),Day-ahead Price [EUR/MWh]", rows), "price")
    expected = [0.05, 0.04, *[0] * 7, 0.07, *[np.nan] * 3, 0.09]
    np.testing.assert_allclose(series.mean_over(hours("2025-05-03", 15)), expected)
    assert "last price was held" in said(series)


TITLES = [
    "Customer,SOMEONE",
    "Account,12345",
    "First reading,3/20/2024 00:00",
    "Last reading,3/20/2024 23:45",
    "Length,1 Days",
    "Total,9",
    "Unit,Wh",
]


@pytest.mark.parametrize("count", [2, 96])
@pytest.mark.parametrize("padding", ["", ",,,"])
def test_title_rows_of_key_and_value_are_passed_and_give_the_unit(read, count, padding):
    times = pd.date_range("2024-03-20", periods=count, freq="15min")
    rows = [f"77,{t:%m/%d/%Y,%I:%M %p},15,250" for t in times]
    titles = "".join(f"{title}{padding}\n" for title in TITLES)
    series = read(titles + table("Meter Number,Date,Start Time,Duration,Use", rows), "power")
    assert list(series.values) == [1] * count
    assert "title rows" in said(series)


def test_a_column_of_units_serves_the_values_before_it(read):
    rows = [f"Electric usage,2024-03-20,0{h}:00,0{h}:59,0.5,kWh,$0.20" for h in range(3)]
    series = read(table("TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST", rows), "power")
    assert list(series.values) == [0.5] * 3


def test_blocks_under_alternating_headers_are_columns_of_their_own(read):
    blocks = [
        f"Data for the day {day}\n"
        + table(
            f"{way} time period,{way} (kWh)", [f"{t:%Y-%m-%d %H:%M},{kwh}" for t in hours(day, 24)]
        )
        for day in ("2024-03-20", "2024-03-21")
        for way, kwh in (("Delivered", 2), ("Received", 1))
    ]
    assert list(read("\n".join(blocks), "power", column="received").values) == [1] * 48
    with pytest.raises(InputError, match=r"'Delivered \(kWh\)', 'Received \(kWh\)'"):
        read("\n".join(blocks), "power")


@pytest.mark.parametrize(
    "rows",
    [
        ["2024-03-20 00:00,1", "2024-03-20 01:00,2,estimated"],
        ['"1",2024-03-20 00:00,1', '"2",2024-03-20 01:00,2'],
    ],
    ids=["a flag", "row numbers"],
)
def test_a_cell_that_the_header_does_not_name_is_passed_where_nothing_can_have_moved(read, rows):
    assert list(read(table("time,kW", rows), "power").values) == [1, 2]


def running(name, *cells):
    return table(f"time,{name}", [f"2024-03-20 00:{10 * i:02},{c}" for i, c in enumerate(cells)])


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (running("Stage 1 (sec)", 0, 300, 600), None),
        (running("burner [min]", 0, 5, 10), None),
        (running("burner", 0, 300, 600), "s"),
        (running("valve (%)", 0, 50, 100), None),
        (running("relay", 0, 0.5, 1), None),
    ],
)
def test_run_time_times_the_rated_power_is_power(read, content, unit):
    assert list(read(content, "power", unit=unit, rated_kw=8).values) == pytest.approx([0, 4, 8])


def test_a_thermostats_action_counts_on_the_side_of_the_rated_power(read):
    content = running("action", "idle", "heating", "cooling")
    assert list(read(content, "power", rated_kw=8).values) == [0, 8, 0]
    assert list(read(content, "power", rated_kw=-5).values) == [0, 0, -5]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (running("Stage 1 (sec)", 0, 300), {}, "how long something runs.*--rated-kw"),
        (running("Stage 1 (sec)", 0, 300), {"unit": "Wh"}, "how long something runs"),
        (running("relay", "on", "off"), {"unit": "kW"}, "--rated-kw"),
        (running("burner", 0, 300), {"rated_kw": 8}, "reaches 300.*--unit s"),
        (running("burner", 0, 300), {"rated_kw": 8, "unit": "min"}, "line 3.*3000% of the row"),
        (running("kW", 0, 1), {"rated_kw": 8}, "does not apply"),
    ],
)
def test_run_time_is_never_taken_for_energy(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, "power", **keys)


@pytest.mark.parametrize(
    ("header", "total"),
    [
        ("energy_price,grid_fee,tax,total", "total"),
        ("Spot price [ct/kWh],Grid [ct/kWh],Tax [ct/kWh],Paid", "Paid"),
        ("Spot price,Grid,Tax,Gesamt", "Gesamt"),
    ],
)
def test_a_price_beside_its_components_is_offered_first_and_with_all_of_them(read, header, total):
    content = table(f"time,{header}", ["2024-03-20 00:00,10,8,2,20", "2024-03-20 01:00,15,8,2,25"])
    with pytest.raises(InputError, match=f'column = "{total}"') as refusal:
        read(content, "price", unit="ct/kWh")
    assert all(repr(name) in str(refusal.value) for name in header.split(","))


@pytest.mark.parametrize(
    "content",
    [
        table("HourUTC,kW", ["45371.25,1", "45371.291667,2"]),
        table("Date,Time,kW", ["45371,06:00,１", "45371,07:00,２"]),
    ],
)
def test_an_export_whose_dates_a_spreadsheet_turned_into_numbers(read, content):
    series = read(content)
    assert list(series.edges) == list(hours("2024-03-20 06:00", 3))
    assert list(series.values) == [1, 2]


def test_a_meter_that_slips_back_once_is_still_a_meter(read):
    totals = [50 + i - 3 * (i == 100) for i in range(200)]
    rows = [f"{t},{kwh}" for t, kwh in zip(hours("2025-02-03", 200), totals, strict=True)]
    with pytest.raises(InputError, match="cumulative = true"):
        read(table("time,kWh", rows), "power")
    series = read(table("time,kWh", rows), "power", cumulative=True)
    assert series.values.sum() == 199 and "falls 1 time(s)" in said(series)


def test_a_bar_in_an_areas_name_is_no_separator(read):
    header = '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"'
    rows = [
        f'"14/10/2025 0{h}:00:00 - 14/10/2025 0{h + 1}:00:00","BZN|AT","Sequence {n}","{n}0.5"'
        for h in range(3)
        for n in (1, 2)
    ]
    assert list(read(table(header, rows[::2]), "price").values) == [0.0105] * 3
    with pytest.raises(InputError, match=r"'Sequence 1: Day-ahead.*'Sequence 2: Day-ahead"):
        read(table(header, rows), "price")


def test_title_rows_with_a_date_and_a_number_are_no_data(read):
    titles = "Period,2024-01-13,365\nCreated,2024-02-01,1\n"
    rows = ["7,2024-01-13 00:00,1", "7,2024-01-13 01:00,2"]
    assert list(read(titles + table("id,time,kW", rows), "power").values) == [1, 2]


def test_the_attributes_of_a_thermostat_belong_to_it_alone(read):
    actions = history([(0, "heat"), (60, "heat"), (120, "heat")], "climate.hall")
    rows = [
        f"{row},{action}" for row, action in zip(actions, ("idle", "heating", "idle"), strict=True)
    ]
    content = table(f"{HISTORY},hvac_action", history([(0, 5), (120, 6)]) + rows)
    assert list(read(content, "power", column="hvac_action", rated_kw=2).values[:2]) == [0, 2]
