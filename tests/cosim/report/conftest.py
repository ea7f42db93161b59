"""Results to report on: a real bench, and folders derived from it."""

import base64
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cosim
from cosim.evaluation import store

FAILING = """
import cosim
class Failing:
    def act(self, observation, forecast):
        if observation.time.hour == 6:
            raise ValueError("gave up at <six>")
        return cosim.Action()
"""


@pytest.fixture(scope="session")
def benched(small_case, small_model, tmp_path_factory):
    """Two baselines and a run that fails, with one request that is met and one that is not."""
    folder = tmp_path_factory.mktemp("bench")
    (folder / "failing.py").write_text(FAILING)
    (folder / "model.json").write_text(small_model.model_dump_json())
    settled = {"preheat_minutes": 60, "supply_temp_c": 40, "margin_k": 0}
    case = small_case(
        plant__kind="model",
        settling_days=0,
        identification__model_file=folder / "model.json",
        controllers={"thermostat": settled, "pi": settled},
        demand_response=[
            {"day": 1, "hours": "03:00-04:00", "cap_kwh": 1000, "reward": 1},
            {"day": 1, "hours": "07:00-10:00", "cap_kwh": 0, "reward": 1},
        ],
    )
    controllers = ["thermostat", "pi", f"{folder / 'failing.py'}:Failing"]
    return cosim.bench(case, controllers, out=folder / "out", workers=1)


@pytest.fixture
def folder(benched, tmp_path):
    return shutil.copytree(benched.folder, tmp_path / "copy")


@pytest.fixture
def made_up(benched, tmp_path):
    """Makes the results of one run at 21 °C with nothing but zones; `edit` changes its record."""

    def make(start, days, zones, step_minutes=60, edit=lambda record: None):
        start = pd.Timestamp(start, tz="Europe/Berlin")
        end = start + pd.DateOffset(days=days)
        time = pd.date_range(start, end, freq=f"{step_minutes}min", inclusive="left")
        by_zone = {"zone_temp_c": 21, "lower_c": 20, "upper_c": np.inf, "violation_k": 0}
        shape = len(time), len(zones)
        record = xr.Dataset(
            {n: (("time", "zone"), np.full(shape, v, np.float32)) for n, v in by_zone.items()}
            | {n: ("time", np.array(time.hour, float)) for n in ("grid_kw", "price")}
            | {"scored": ("time", np.ones(len(time), bool))},
            {"time": time.tz_convert(None), "zone": zones, "use": ("zone", ["room"] * len(zones))},
            {"timezone": "Europe/Berlin", "step_s": 60 * step_minutes},
        )
        edit(record)
        folder = tmp_path / "made-up"
        store.save_dataset(folder / "own" / store.RECORD, record)
        run = benched.summary["runs"][0] | {"controller": "own", "baseline": False, "requests": []}
        summary = {"format_version": 1, "case": "made up", "runs": [run]}
        period = {"start": start.isoformat(), "end": end.isoformat()}
        store.write_json(folder / store.SUMMARY, summary | period)
        return folder

    return make


@pytest.fixture(scope="session")
def plots_in():
    """Each plot's traces in a report, by its caption."""

    def arrays(value):
        if "bdata" not in value:
            return value
        shape = [int(size) for size in value.get("shape", "-1").split(",")]
        return np.frombuffer(base64.b64decode(value["bdata"]), value["dtype"]).reshape(shape)

    def read(report):
        pattern = r'<figcaption>(.*?)</figcaption>.*?application/json">(.*?)</script>'
        found = re.findall(pattern, report.read_text(encoding="utf-8"), re.DOTALL)
        return {title: json.loads(text, object_hook=arrays)["data"] for title, text in found}

    return read
