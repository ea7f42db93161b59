"""`Weather.sample` against what EnergyPlus reports when it runs on `Weather.write_epw`."""

import importlib.util
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from buildings.weather import plane_irradiance, read_weather, run_period

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("pyenergyplus") is None, reason="no EnergyPlus for this platform"
)

RUN = """
import sys
from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI()
sys.exit(api.runtime.run_energyplus(api.state_manager.new_state(), sys.argv[1:]))
"""
VARIABLES = {
    "outdoor_c": "Site Outdoor Air Drybulb Temperature",
    "dew_point_c": "Site Outdoor Air Dewpoint Temperature",
    "wet_bulb_c": "Site Outdoor Air Wetbulb Temperature",
    "dni": "Site Direct Solar Radiation Rate per Area",
    "dhi": "Site Diffuse Solar Radiation Rate per Area",
    "altitude": "Site Solar Altitude Angle",
    "azimuth": "Site Solar Azimuth Angle",
    "south_wall": "Surface Outside Face Incident Solar Radiation Rate per Area",
}
IDF = """
Version,25.2; Timestep,{steps}; Building,box,0,Suburbs,0.5,0.5,FullExterior,1,1;
ShadowCalculation,PolygonClipping,Periodic,1;
RunPeriod,run,{a.month},{a.day},{a.year},{b.month},{b.day},{b.year},,No,No,No,Yes,Yes,No;
GlobalGeometryRules,UpperLeftCorner,Counterclockwise,World; Zone,room,0,0,0,0,1,1,3,27,9;
Material,brick,Rough,0.1,0.9,1900,800; Construction,wall,brick;
BuildingSurface:Detailed,south,Wall,wall,room,,Outdoors,,SunExposed,WindExposed,0.5,4,
  0,0,3, 0,0,0, 3,0,0, 3,0,3;
"""


def read_eso(path):
    """Not the engine's CSV, which sorts January before the December that it follows."""
    names, data = path.read_text().split("End of Data Dictionary\n")
    rows = [line.split(",") for line in data.splitlines()]
    codes = {
        key: next(line for line in names.splitlines() if name in line).split(",")[0]
        for key, name in VARIABLES.items()
    }
    return pd.DataFrame({k: [float(r[1]) for r in rows if r[0] == c] for k, c in codes.items()})


def engine_and_sample(path, first, last, steps, folder):
    weather = read_weather(path)
    weather.write_epw(folder / "in.epw", first, last)
    outputs = "".join(f"Output:Variable,*,{name},Timestep;\n" for name in VARIABLES.values())
    begin, stop = run_period(first, last)
    idf = IDF.format(steps=steps, a=begin, b=stop)
    (folder / "in.idf").write_text(idf + outputs)
    command = [sys.executable, "-c", RUN, "-w", "in.epw", "in.idf"]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    assert done.returncode == 0, (folder / "eplusout.err").read_text()
    engine = read_eso(folder / "eplusout.eso")[(first - begin).days * 24 * steps :]
    end = last + timedelta(days=1)
    edges = pd.date_range(first, end, freq=f"{60 // steps}min", tz=weather.standard_time)
    sample = weather.sample(edges.tz_convert(weather.clock))
    assert len(engine) == len(sample)
    return engine[steps:], sample[steps:]  # the engine's first hour starts from that day's last


def assert_same_weather(engine, sample):
    for name in ("outdoor_c", "dni", "dhi"):
        np.testing.assert_allclose(sample[name], engine[name], atol=1e-6, err_msg=name)
    dew_point = np.minimum(sample.dew_point_c.to_numpy(), engine.wet_bulb_c)
    np.testing.assert_allclose(dew_point, engine.dew_point_c, atol=0.01)
    ghi = engine.dni * np.sin(np.radians(engine.altitude)) + engine.dhi
    np.testing.assert_allclose(sample.ghi, ghi, atol=1e-6)
    np.testing.assert_allclose(90 - sample.solar_zenith, engine.altitude, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "first", "last", "steps"),
    [
        ("ITA_PM_Torino.AF.160595_TMYx.epw", date(2023, 12, 30), date(2024, 3, 2), 4),
        ("SRRL_2012AMY_60min.epw", date(2024, 2, 28), date(2024, 3, 1), 30),
        ("SRRL_2012AMY_60min.epw", date(2017, 2, 27), date(2017, 3, 2), 3),
        ("OakRidge_2017_15min.epw", date(2020, 9, 28), date(2020, 9, 30), 6),
        ("mannheim.epw", date(2024, 12, 30), date(2025, 1, 2), 1),
        ("tmy_45.000_8.000_2005_2023.epw", date(2017, 3, 25), date(2017, 3, 28), 6),
    ],
)
def test_real_files_give_the_engine_what_sample_says(real_epw, tmp_path, name, first, last, steps):
    engine, sample = engine_and_sample(real_epw(name), first, last, steps, tmp_path)
    assert_same_weather(engine, sample)
    up = engine.altitude.to_numpy() > 0
    np.testing.assert_allclose(sample.solar_azimuth[up], engine.azimuth[up], atol=1e-3)
    wall, expected = plane_irradiance(sample, 90, 180), engine.south_wall.to_numpy()
    assert wall.sum() == pytest.approx(expected.sum(), rel=0.01)
    assert np.sqrt(np.mean((wall - expected) ** 2)) < 5


@pytest.mark.parametrize(
    ("file_start", "days", "first", "last"),
    [
        pytest.param(date(2016, 12, 28), 8, date(2020, 12, 30), date(2021, 1, 4), id="new year"),
        pytest.param(date(2017, 2, 26), 6, date(2024, 2, 29), date(2024, 3, 2), id="leap day"),
        pytest.param(date(2016, 12, 31), 62, date(2023, 12, 31), date(2024, 3, 1), id="31 Dec"),
        pytest.param(date(2017, 1, 1), 365, date(2024, 2, 28), date(2025, 1, 1), id="28 Feb"),
        pytest.param(date(2015, 1, 1), 731, date(2015, 12, 31), date(2016, 1, 2), id="two years"),
    ],
)
def test_partial_and_long_files_under_the_midnight_sun(
    make_epw, tmp_path, file_start, days, first, last
):
    def mark_year(day, hour, fields):
        fields[6] += day.year % 2

    location = "LOCATION,McMurdo,-,ATA,test,0,-77.85,166.67,12,24"
    path = make_epw(file_start, days, location, mark_year)
    assert_same_weather(
        *engine_and_sample(path, first, last, 6 if (last - first).days < 9 else 1, tmp_path)
    )
