import contextlib
import pickle
import re
from datetime import date

import numpy as np
import pandas as pd
import pvlib
import pytest

from buildings.errors import InputError
from buildings.weather import plane_irradiance, read_weather


def steps(first, last, step="10min", zone="Etc/GMT-1"):
    return pd.date_range(first, last, freq=step, tz=zone)


def blank(field, hours, marker):
    def edit(day, hour, fields):
        if day.day == 2 and hour in hours:
            fields[field] = marker

    return edit


def test_temperature_is_that_at_the_steps_end_in_standard_time(make_epw):
    weather = pickle.loads(pickle.dumps(read_weather(make_epw(date(2017, 7, 1)))))
    sample = weather.sample(steps("2031-07-02 13:00", "2031-07-02 14:00", "30min", "Europe/Rome"))
    assert list(sample.outdoor_c) == pytest.approx([7.02 + 12.5, 7.02 + 13])


def test_a_full_year_wraps_and_repeats_28_february(make_epw):
    weather = read_weather(make_epw(days=365))
    outdoor = weather.sample(steps("2023-12-31", "2024-03-02", "h")).outdoor_c
    assert outdoor["2024-01-01 00:00"] == pytest.approx(1.01 + 1)
    assert outdoor["2024-02-29 11:00"] == pytest.approx(2.28 + 12)
    assert outdoor["2024-03-01 11:00"] == pytest.approx(3.01 + 12)
    assert "29 February" in weather.notes_for(date(2024, 2, 1), date(2024, 3, 5))[-1]
    assert weather.notes_for(date(2023, 2, 1), date(2023, 3, 5)) == weather.notes


def test_a_partial_file_names_both_ranges(make_epw):
    weather = read_weather(make_epw(date(2017, 8, 10)))
    start, end = steps("2020-08-10", "2020-08-13", "3D")
    assert weather.covers(start, end)
    assert not weather.covers(start, end + pd.Timedelta("1min"))
    with pytest.raises(InputError, match=r"10 August to 12 August.*2020-08-09 to 2020-08-12"):
        weather.require(start - pd.Timedelta("1h"), end)


def test_the_sun_is_within_a_degree_of_pvlibs_and_dark_at_night(make_epw):
    weather = read_weather(make_epw(days=365))
    edges = steps("2022-01-01", "2023-01-01", "30min")
    sample = weather.sample(edges)[::37]
    exact = pvlib.solarposition.get_solarposition(edges[1:][::37], 45.09, 7.6)
    np.testing.assert_allclose(sample.solar_zenith, exact.zenith, atol=1)
    assert (sample.ghi[sample.solar_zenith > 90] == 0).all()


def test_a_plane_gets_the_beam_by_its_angle_even_with_no_diffuse_light():
    sky = {"dni": [800.0, 0], "dhi": 0.0, "ghi": [400.0, 0], "solar_zenith": [60.0, 120]}
    sample = pd.DataFrame({**sky, "solar_azimuth": 90.0})
    ground = 400 * 0.2 / 2
    assert plane_irradiance(sample, 90, 90) == pytest.approx([800 * 3**0.5 / 2 + ground, 0])
    assert plane_irradiance(sample, 90, 270) == pytest.approx([ground, 0])


@pytest.mark.parametrize(
    ("site", "clock"),
    [
        ("Turin,PM,ITA,x,1,45.1,7.6,1", "Europe/Rome"),
        ("Chicago,IL,USA,x,1,42.0,-87.9,-6", "America/Chicago"),
        ("Phoenix,AZ,USA,x,1,33.5,-112.0,-7", "America/Phoenix"),
        ("Vienna,-,AUT,x,1,48.1,16.6,1", "Europe/Vienna"),
        ("Gold Coast,QLD,AUS,x,1,-28.2,153.5,10", "Australia/Brisbane"),
        ("Dublin, Airport,-,IRL,x,1,53.4,-6.3,0", "Europe/Dublin"),
        ("Recife,PE,BRA,x,1,-8.1,-34.9,-3", "America/Recife"),
        ("unknown,-,unknown,x,1,45,8,1", "Etc/GMT-1"),
        ("unknown,-,unknown,x,1,28,77,5.5", "Asia/Kolkata"),
    ],
)
def test_the_clock_follows_the_header(make_epw, site, clock):
    weather = read_weather(make_epw(days=1, location=f"LOCATION,{site},100"))
    assert weather.clock == clock
    assert any("No time zone" in note for note in weather.notes) == ("unknown" in site)


def test_a_short_run_of_missing_markers_is_filled_and_noted(make_epw):
    weather = read_weather(make_epw(edit=blank(6, (5, 6), 99.9)))
    outdoor = weather.sample(steps("2017-01-02", "2017-01-03", "h")).outdoor_c
    assert list(outdoor) == pytest.approx(1.02 + np.arange(1, 25))
    assert "2 h of missing dry-bulb" in weather.notes[0]


@pytest.mark.parametrize(("field", "marker", "name"), [(6, 99.9, "dry-bulb"), (14, 9999, "direct")])
def test_a_long_gap_rules_out_its_day_only(make_epw, field, marker, name):
    weather = read_weather(make_epw(edit=blank(field, range(9, 16), marker)))
    assert np.isfinite(weather.sample(steps("2017-01-03", "2017-01-04"))).all(axis=None)
    with pytest.raises(InputError, match=f"long gap in the {name}.* on 2017-01-02"):
        weather.sample(steps("2017-01-01", "2017-01-04"))


def test_global_radiation_and_humidity_stand_in_for_missing_fields(make_epw):
    def edit(day, hour, fields):
        fields[6:9] = 20, 99.9, 50
        fields[13:16] = 250 * (hour == 13), 9999, 9999

    noon = read_weather(make_epw(edit=edit)).sample(
        steps("2017-01-01 12:00", "2017-01-01 13:00", "h")
    )
    assert noon.ghi.iloc[0] == pytest.approx(250, abs=0.01)
    assert noon.dew_point_c.iloc[0] == pytest.approx(9.3, abs=0.1)  # from a psychrometric table


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: ["time,temperature", "2024-01-01,3"], "not an EPW"),
        (lambda lines: lines[:8], "no records"),
        (lambda lines: [*lines[:-1], lines[-1][:30]], "line 80.*cut short"),
        (lambda lines: lines[:-5], "line 75.*ends within a day"),
        (lambda lines: lines[:-24], "DATA PERIODS line promises month 1, day 3"),
        (lambda lines: lines[:20] + lines[21:], "line 21: expected hour 13"),
        (lambda lines: lines[:32] + lines[56:], "line 33.*not the next day"),
        (lambda lines: [s.replace("99000", "high") for s in lines], "line 9, field 10: 'high'"),
        (lambda lines: [lines[0].replace("45.09", "145"), *lines[1:]], "line 1: expected LOCATION"),
    ],
)
def test_a_damaged_file_is_refused_with_the_line(make_epw, damage, message):
    path = make_epw()
    path.write_text("\n".join(damage(path.read_text().splitlines())))
    with pytest.raises(InputError, match=rf"site\.epw.*{message}"):
        read_weather(path)


def test_random_damage_never_crashes_the_reader(make_epw):
    path, rng = make_epw(days=1), np.random.default_rng(2)
    whole = path.read_text()
    for _ in range(100):
        characters = list(whole)
        for at in rng.integers(700, size=2):
            characters[at] = rng.choice(["", *'09,.-"\n e/'])
        path.write_text("".join(characters))
        with contextlib.suppress(InputError):
            assert np.isfinite(
                read_weather(path).sample(steps("2017-01-01 12:00", "2017-01-01 13:00"))
            ).all(axis=None)


def test_the_written_file_is_ascii_and_keeps_ground_temperatures_but_no_holidays(
    make_epw, tmp_path
):
    weather = read_weather(make_epw(location="LOCATION,Köln,NW,DEU,x,1,50.9,7.1,1,90"))
    weather.write_epw(tmp_path / "out.epw", date(2019, 1, 2), date(2019, 1, 2))
    header = (tmp_path / "out.epw").read_text(encoding="ascii").splitlines()[:8]
    assert header[0].startswith("LOCATION,Koln,")
    assert header[3].endswith(",10,11,12")
    assert header[4] == "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"
    written, _ = pvlib.iotools.read_epw(tmp_path / "out.epw")
    assert list(written.temp_air[24:48]) == pytest.approx(1.02 + np.arange(1, 25))


def test_quarter_hourly_records_keep_their_sunshine(real_epw):
    path = real_epw("OakRidge_2017_15min.epw")
    sample = read_weather(path).sample(steps("2017-08-10", "2017-10-01", zone="Etc/GMT+5"))
    records = pd.read_csv(path, skiprows=8, header=None)
    assert sample.dni.mean() == pytest.approx(records[14].mean(), rel=0.02)  # less twilight
    assert sample.outdoor_c.mean() == pytest.approx(records[6].mean(), abs=0.05)


def test_only_the_pvgis_file_is_warned_of_a_shifted_sun(real_epw):
    assert read_weather(real_epw("ITA_PM_Torino.AF.160595_TMYx.epw")).notes == ()
    notes = read_weather(real_epw("tmy_45.000_8.000_2005_2023.epw")).notes
    assert re.search(r"0\.[78] h earlier", notes[0])


@pytest.mark.parametrize(
    "line",
    [
        "Turin,PM,ITA,test,160595,45.09,7.60,1.0,288.0,Cfa",
        "Turin,PM,ITA,test,160595,45.09,7.60,1.0,288.0,4,2021",
        "Turin, Caselle,PM,ITA,test,0,45.09,7.60,1.0,288.0",
        "Turin, Caselle,PM,ITA,test,0,45.09,7.60,1.0,288.0,Cfa,",
    ],
)
def test_extra_fields_in_the_location_move_nothing(make_epw, line):
    weather = read_weather(make_epw(location=f"LOCATION,{line}"))
    assert (weather.epw.site, weather.clock) == ((45.09, 7.6, 1.0, 288.0), "Europe/Rome")


def test_extra_fields_are_ignored_at_the_end_of_every_record_but_not_within_one(make_epw):
    plain = read_weather(make_epw())
    longer = read_weather(make_epw(edit=lambda day, hour, fields: fields.extend([7, "x"])))
    np.testing.assert_array_equal(longer.hours, plain.hours)
    assert "37 fields" in " ".join(longer.notes)
    with pytest.raises(InputError, match="line 9: the record has 36 fields"):
        read_weather(make_epw(edit=lambda day, hour, fields: fields.insert(7, 5)))


@pytest.mark.parametrize("old, new", [("New Year,1/1", "New Year,1/2"), (",11,12\n", ",11,13\n")])
def test_a_changed_header_changes_the_hash_and_a_new_name_does_not(make_epw, old, new):
    first, copy = make_epw(), make_epw(name="copy.epw")
    expected = read_weather(first).epw.content_hash()
    assert read_weather(copy).epw.content_hash() == expected
    copy.write_bytes(copy.read_bytes().replace(b"\r\n", b"\n").replace(old.encode(), new.encode()))
    assert read_weather(copy).epw.content_hash() != expected
