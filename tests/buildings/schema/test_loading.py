import datetime as dt
import tomllib

import pytest

import cosim
from buildings.errors import InputError
from buildings.schema.loading import bundled_cases, case_toml, load_case, parse_value


@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_case_survives_being_written_out_plain_or_commented(name, tmp_path):
    case = load_case(name)
    (tmp_path / "resolved.toml").write_text(case_toml(case), encoding="utf-8")
    assert load_case(tmp_path / "resolved.toml") == case
    assert load_case(cosim.init(name, tmp_path / f"{name}.toml")) == case


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("batery.power_kw", 1, "Did you mean 'battery'"),
        ("battery.capacity", 1, "Did you mean 'capacity_kwh'"),
        ("floors", 3, "Did you mean 'building.floors'"),
        ("battery.min_soc", 15, "battery.min_soc: input should be less than or equal to 1, not 15"),
        ("battery.max_soc", 0.0, "min_soc 0 must be below max_soc 0"),
        ("battery.power_kw", float("nan"), "battery.power_kw: input should be"),
        ("step_minutes", 7, "must divide an hour"),
        ("timezone", "Europe/Roma", "Did you mean 'Europe/Rome'"),
        ("comfort.occupied_c", [24, 20], "lower limit 24 must be below the upper 20"),
        ("comfort.occupied.flat", ["7-9"], 'write it like "08:00-18:00"'),
        ("heat_pump.mode", "cooling", "supply_range_c must lie within 3 to 20"),
        ("start", "24/01/2018", "start: input should be a valid date"),
        ("building.floors", 10**9, "limit of 5000 zones"),
        ("format_version", 99, "later release"),
    ],
)
def test_a_wrong_key_or_value_is_named_with_its_fix(key, value, message):
    with pytest.raises(InputError, match=message):
        load_case("tower", {key: value})


def test_an_unknown_case_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'tower-small'"):
        load_case("tower-smal")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_case_reads_as_windows_saves_it_with_paths_beside_it(tmp_path, encoding, newline):
    text = 'extends = "tower"\n# 20 °C\nprices = "März.csv"\n[battery]\npower_kw = 5\n'
    (tmp_path / "mine.toml").write_text(text, encoding=encoding, newline=newline)
    case = load_case(tmp_path / "mine.toml")
    assert (case.name, case.battery.power_kw, case.battery.capacity_kwh) == ("mine", 5, 28)
    assert case.prices.file == str(tmp_path / "März.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"days = 3,5", "line 1"),
        (b"\n# 20 \xb0C", "line 2 is not UTF-8"),
        (b'extends = "a.toml"', "loop"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, content, message):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "a.toml")


def test_an_empty_battery_is_no_battery_and_stays_so_when_saved():
    case = load_case("tower", {"battery.capacity_kwh": 0})
    assert case.battery is None
    assert "battery" not in tomllib.loads(case_toml(case))


def test_typed_values_are_toml_or_text():
    typed = ["3", "0.5", "true", "[7, 15]", "2018-01-24", "noisy", "Europe/Rome", "null"]
    meant = [3, 0.5, True, [7, 15], dt.date(2018, 1, 24), "noisy", "Europe/Rome", None]
    assert [parse_value(text) for text in typed] == meant


def test_no_break_spaces_from_a_web_page_are_blanks_outside_quotes(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text('days\u00a0=\u00a04\ndescription =\u00a0"5\u00a0kW"\n', encoding="utf-8")
    case = load_case(path)
    assert (case.days, case.description) == (4, "5\u00a0kW")
