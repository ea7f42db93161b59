"""Encodings, separators, titles, numbers, units and columns."""

import contextlib
import io
import subprocess
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from buildings.data import SeriesFile, TableFile, read_series, read_table, text
from buildings.data.layout import sheets
from buildings.errors import InputError

PLAIN = "time,Price [€/MWh]\n2024-01-13 00:00,1234.5\n2024-01-13 01:00,-20\n2024-01-13 02:00,0.25\n"
HEADER, *ROWS = PLAIN.splitlines(keepends=True)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def hourly(name, *cells, separator=","):
    rows = [f"2024-01-13 {hour:02}:00{separator}{cell}" for hour, cell in enumerate(cells)]
    return "\n".join([f"time{separator}{name}", *rows])


def workbook(**tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


CELLS = [["time", "Price [€/MWh]"]]
CELLS += [[datetime(2024, 1, 13, hour), v] for hour, v in enumerate([1234.5, -20, "0,25"])]
FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "windows-1252": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1234", "1.234"),
    "quoted thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "separator line": "sep=;\n" + GERMAN,
    "titles": "Day-ahead prices\nFrom,2024-01-13\nRows,3\n\n" + PLAIN,
    "footer": PLAIN + "Total,1214.75\nSource: the exchange\n",
    "empty rows and comments": HEADER + ",\n" + ROWS[0] + "\n# checked\n" + "".join(ROWS[1:]),
    "row of units": "time,Price\n,€/MWh\n" + "".join(ROWS),
    "repeated header": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "capitals": PLAIN.upper(),
    "minus sign": PLAIN.replace("-20", "−20"),
    "brackets": PLAIN.replace("-20", "(20)"),
    "currency in cells": hourly("Price [€/MWh]", "1234.5 EUR", "-20 €", "€0.25"),
    "row numbers": ",time,Price [€/MWh]\n" + "".join(f"{i},{r}" for i, r in enumerate(ROWS)),
    "workbook": workbook(About=[["Prices"]], Data=[["A title"], [], *CELLS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_a_table_gives_the_same_prices(read, form):
    series = read(FORMS[form], "price", timezone="UTC")
    assert series.values == pytest.approx([1.2345, -0.02, 0.00025])
    assert list(series.edges) == list(pd.date_range("2024-01-13", periods=4, freq="h", tz="UTC"))
    assert (series.unit, series.currency) == ("EUR/kWh", "EUR")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows with a time and a value"),
        (HEADER + ROWS[0], "only one time"),
        ("<!DOCTYPE html><p>Log in</p>", "web page"),
        (b"\x1f\x8b\x08\x00\x00\x00", "not a text file"),
        (b"\xd0\xcf\x11\xe0 old", "old .xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (PLAIN.replace("-20", "about 20"), "line 3, column .*'about 20' is not a number"),
        (PLAIN.replace("-20", "inf"), "line 3"),
        (PLAIN.replace("-20", "20 apples"), "line 3.*'apples'"),
        (PLAIN.replace("1234.5", "1234,5"), "line 2: there are 3 cells"),
        (GERMAN.replace("0,25", "0.25"), "line 4.*decimal comma"),
        (PLAIN.replace("2024-01-13 00:00", "yesterday"), "line 2: 'yesterday' is not a date"),
        (PLAIN.replace("2024-01-13 01:00", "#REF!"), "line 3"),
        (PLAIN.replace("2024-01-13 02:00", "2024-01-13 0200:"), "line 4"),
        (PLAIN.replace("0.25\n", '"0.2'), "cut short"),
        (hourly("Price [€/MWh]", "1.234", "2.345", separator=";"), "line 2.*--decimal"),
        (hourly("Price", 1, 2), "does not name its unit.*--unit"),
        (hourly("Load [kW]", 1, 2), "unit of power, not of price"),
        (hourly("Buy [€/MWh],Sell [€/MWh]", "1,2", "3,4"), "'Buy.*'Sell.*--column"),
        (workbook(A=CELLS, B=CELLS), "'A', 'B'.*--sheet"),
    ],
    ids=lambda value: "" if len(value) > 45 or isinstance(value, bytes) else value,
)
def test_a_bad_or_ambiguous_file_is_refused_with_the_place_and_the_fix(read, content, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read(content, "price")


def test_keys_settle_what_is_ambiguous(read):
    thousands = hourly("kW", "1.234", "2.345", separator=";")
    assert read(thousands, decimal=",").values == pytest.approx([1234, 2345])
    assert read(thousands, decimal=".").values == pytest.approx([1.234, 2.345])
    assert len(read(workbook(A=CELLS, B=CELLS[:3]), sheet="b").values) == 2
    assert "Zużycie" in read(hourly("Zużycie", 1, 2).encode("cp1250"), encoding="cp1250").label


@pytest.mark.parametrize("marker", ["", "-", "n/a", "NaN", "#N/A", "null", "-9999"])
def test_markers_for_no_data_are_missing_not_zero(read, marker):
    series = read(hourly("kW", 1, marker, 3))
    np.testing.assert_array_equal(series.values, [1, np.nan, 3])
    assert "1 gap" in " ".join(series.notes)


@pytest.mark.parametrize(
    ("name", "quantity", "expected"),
    [
        ("price_eur_per_mwh", "price", 0.05),
        ("Preis (ct/kWh)", "price", 0.5),
        ("Unit rate p/kWh", "price", 0.5),
        ("load_w", "power", 0.05),
        ("Load K W", "power", 50),
        ("Load (kilowatts)", "power", 50),
        ("Demand MW", "power", 50_000),
        ("Use [kWh]", "power", 200),
        ("Use [kW h]", "power", 200),
        ("T01_Wh", "power", 0.2),
        ("Intensity gCO₂eq/kWh", "carbon", 0.05),
        ("CO2 lb/MWh", "carbon", 0.02268),
        ("Outdoor (°F)", "temperature", 10),
        ("outdoor_c", "temperature", 50),
        ("GHI W/m²", "irradiance", 50),
        ("GHI Wh/m2", "irradiance", 200),
    ],
)
def test_fifty_in_a_quarter_hour_becomes_the_products_unit(read, name, quantity, expected):
    content = f"time,{name}\n2024-01-13 00:00,50\n2024-01-13 00:15,50\n"
    assert read(content, quantity).values == pytest.approx([expected] * 2, rel=1e-4)


def test_the_unit_key_overrules_the_header_and_says_so(read):
    series = read(hourly("kW", 500, 700), "power", unit="W", scale=2)
    assert series.values == pytest.approx([1.0, 1.4])
    assert "although the file says otherwise" in " ".join(series.notes)


def test_kelvin_is_not_taken_for_celsius(read):
    with pytest.raises(InputError, match=r"line 2.*not a possible temperature"):
        read(hourly("T", 293.15, 294.15), "temperature")
    assert read(hourly("T", 293.15, 294.15), "temperature", unit="K").values == pytest.approx(
        [20, 21]
    )


def test_a_meters_running_total_is_not_taken_for_energy_per_row(read):
    times = pd.date_range("2024-01-13", periods=96, freq="15min")
    content = "time,kWh\n" + "".join(f"{t},{5000 + i / 4}\n" for i, t in enumerate(times))
    with pytest.raises(InputError, match="meter's reading"):
        read(content, "power")


def test_a_column_is_found_by_part_of_its_name_and_a_misspelt_one_is_suggested(read):
    content = hourly("Österreich [€/MWh],Belgien [€/MWh]", "1,2", "3,4")
    assert read(content, "price", column="osterreich").values == pytest.approx([0.001, 0.003])
    with pytest.raises(InputError, match="Did you mean 'Belgien"):
        read(content, "price", column="Belgein [€/MWh]")


def test_a_spreadsheet_error_in_the_first_column_does_not_hide_its_row(write):
    content = "a,time,b\n#DIV/0!,2024-01-13 00:00,1\n5,2024-01-13 01:00,2\n"
    assert list(read_table(TableFile(file=write(content))).column("b").values) == [1, 2]


def test_a_missing_file_suggests_its_neighbour(write):
    path = write(PLAIN, "prices [2024].csv")
    assert len(read_series(SeriesFile(file=path), "price").values) == 3
    with pytest.raises(InputError, match=r"no such file.*prices \[2024\].csv"):
        read_series(SeriesFile(file=path.replace("prices", "price")), "price")


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (text, "MAX_FILE_MB", PLAIN),
        (sheets, "MAX_CELLS", PLAIN),
        (sheets, "MAX_UNPACKED_MB", FORMS["workbook"]),
    ],
    ids=["bytes", "cells", "unpacked"],
)
def test_files_over_a_limit_are_refused(read, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(InputError, match="over the limit"):
        read(content)


def test_damaged_files_are_read_or_refused_but_never_crash(read):
    rng = np.random.default_rng(1)
    forms = [form for form in FORMS.values() if isinstance(form, str)]
    for _ in range(400):
        characters = list(forms[rng.integers(len(forms))])
        for at in rng.integers(len(characters), size=rng.integers(1, 5)):
            characters[at] = rng.choice(["", *'0123456789,;.:-+/"\n\t #eTZ'])
        with contextlib.suppress(InputError):
            series = read("".join(characters), clock="Europe/Rome")
            assert series.edges.is_monotonic_increasing


def test_the_case_schema_can_import_the_spec_without_pandas():
    code = "import sys, buildings.data.spec; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
