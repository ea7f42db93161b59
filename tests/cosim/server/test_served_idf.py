"""A user's IDF behind the routes, on the real engine. A test's own process is left out."""

import contextlib
import runpy
from pathlib import Path

import numpy as np
import pytest

from buildings.schema.loading import load_case
from cosim.server.offer import make_offer
from cosim.server.session import Session

BOXES = runpy.run_path(str(Path(__file__).parents[2] / "idf" / "user" / "conftest.py"))
box_file, vav_file = BOXES["box_file"], BOXES["vav_file"]


def test_named_points_and_levers_act_and_the_boilers_peak_is_given(vav_file):
    lamps = {"type": "Schedule:File", "control": "Schedule Value", "key": "Lamps", "range": [0, 1]}
    idf = {
        "file": str(vav_file()),
        "actuators": {"lamps": lamps},
        "sensors": {"lamps_w": {"variable": "Lights Electricity Rate", "key": "East lamps"}},
        "levers": {"air": {"kind": "supply_air", "loop": "Main", "range": [13, 18]}},
    }
    keys = {"weather": "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw", "idf": idf, "days": 1}
    keys |= {"step_minutes": 15}
    keys |= {"settling_days": 0, "plant": {"steps_per_hour": 4, "warmup_days": 1}}
    given = {"lamps_u": 0.25, "lamps_activate": 1, "air_u": 290, "air_activate": 1}
    with contextlib.closing(Session(make_offer(load_case(keys)), "box")) as test:
        test.put_step({"step": 900})
        states = [test.post_advance(body).payload for body in ({}, given, given, {})]
        kpis = test.get_kpi({}).payload
    assert [now["lamps_w_y"] for now in states] == pytest.approx([0, 50, 50, 0])
    assert states[2]["air_y"] == pytest.approx(290, abs=0.3)
    assert states[3]["air_y"] < 289
    gas_w = np.array([now["gas_power_y"] for now in states])
    assert gas_w.max() > 1.01 * gas_w.mean() > 0
    area_m2 = sum(zone.area_m2 for zone in test._episode._boundary.site.zones)
    assert kpis["pgas_tot"] == pytest.approx(gas_w.max() / 1000 / area_m2)
