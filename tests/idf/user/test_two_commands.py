"""From a user's file to the answer."""

import io
import re
import tomllib
from datetime import date
from pathlib import Path

import pytest

import cosim
from buildings.weather import read_weather
from idf.engine import package_folder
from models.plants.factory import make_boundary


def test_init_writes_a_short_case_that_says_what_it_found(box_file, tmp_path):
    case = cosim.init(box_file(("Timestep, 6;", "Timestep, 4;")), tmp_path / "cases" / "box.toml")
    text = case.read_text(encoding="utf-8")
    values = tomllib.loads(text)
    assert values["idf"] == {"file": "../box.idf", "comfort_hours": "scheduled"}
    assert values["plant"]["steps_per_hour"] == 4
    assert "Chicago" in values["weather"]
    assert "2 of 3 zones have a thermostat: 120 m², 1 pair of neighbours, up to 6 people" in text
    assert "heating 16 to 20 °C, cooling 26 °C" in re.sub(r"\n# +", " ", text)
    assert len(text.splitlines()) < 60


def test_init_prefers_the_weather_beside_the_file_and_flags_a_far_one(box_file, tmp_path):
    in_turin = box_file(("41.98, -87.92", "45.1, 7.7"))
    assert "CHECK the weather" in cosim.init(in_turin, tmp_path / "far.toml").read_text("utf-8")
    chicago = next((package_folder() / "data" / "weather").glob("*Chicago*"))
    read_weather(chicago).write_epw(tmp_path / "site.epw", date(2018, 7, 1), date(2018, 7, 31))
    lines = (tmp_path / "site.epw").read_text().splitlines(keepends=True)
    july = [line for line in lines if line.startswith("2018,7,")]
    head = "".join(line for line in lines if not line.startswith("2018,"))
    (tmp_path / "site.epw").write_text(head.replace("1/1,12/31", "7/1,7/31") + "".join(july))
    case = cosim.load_case(cosim.init(box_file(), tmp_path / "near.toml"))
    assert Path(case.weather) == tmp_path / "site.epw"
    assert case.start == date(2018, 7, 22)  # the file has July alone, and the experiment goes first


def test_init_takes_an_eppy_model_with_its_unsaved_changes(box_file, tmp_path):
    eppy = pytest.importorskip("eppy")
    from eppy.modeleditor import IDF

    # eppy brings old dictionaries only. It keeps fields by position, so one of them will do.
    idd = Path(eppy.__file__).parent / "resources" / "iddfiles" / "Energy+V9_2_0.idd"
    IDF.setiddname(io.StringIO(idd.read_text(encoding="latin-1")), testing=True)
    model = IDF(str(box_file()))
    model.getobject("HVACTEMPLATE:THERMOSTAT", "Steady").Constant_Heating_Setpoint = 21.5
    boundary = make_boundary(cosim.load_case(cosim.init(model, tmp_path / "cases" / "box.toml")))
    assert boundary.schedules.lower_c[0][1] == 21.5


def test_mpc_stores_heat_before_dear_hours_and_uses_an_added_battery(box_file, tmp_path):
    path = cosim.init(box_file(), tmp_path / "case.toml")
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(r"(?m)^# (\[|\w+_kwh? = )", r"\1", text), encoding="utf-8")
    settings = {
        "days": 1,
        "settling_days": 1,
        "idf.district_cop": 3,
        "identification": {"fit_days": 6, "validation_days": 1},
        "tariff.periods": [
            {"hours": "00:00-24:00", "price": 0.05},
            {"hours": "16:00-20:00", "price": 0.5},
        ],
    }
    equipped = cosim.load_case(path, settings)
    bare = cosim.load_case(equipped, {"battery": None, "pv": None})
    results = cosim.bench(bare, out=tmp_path / "bare", workers=1)
    own, mpc = results.summary["runs"]
    assert mpc["net_cost"] < 0.98 * own["net_cost"]
    assert mpc["hvac_kwh"] > own["hvac_kwh"]  # storing heat loses some
    assert mpc["discomfort_kh"] <= own["discomfort_kh"]
    assert mpc["fallback_steps"] == 0
    record = results.record("mpc")
    assert (record["heating_setpoint_c"] >= record["lower_c"]).all()

    results = cosim.bench(equipped, ["mpc"], out=tmp_path / "equipped", workers=1)
    record = results.record("mpc")
    assert record["pv_kw"].max() > 0
    assert record["battery_discharge_kw"].max() > 0
    assert results.summary["runs"][0]["net_cost"] < mpc["net_cost"]
