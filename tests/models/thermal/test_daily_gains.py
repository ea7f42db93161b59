"""Gains that nobody stated, in a room whose equation is written out here."""

import numpy as np
import pytest

from models.data.measurements import Measurements
from models.identification.cross_validation import choose_daily_gains
from models.zone_model import disturbances

HOURS = np.arange(14 * 48) // 2 % 24
OCCUPIED = (np.arange(24) >= 8) & (np.arange(24) < 18)


def room(gains_kw):
    rng, steps = np.random.default_rng(0), len(HOURS)
    heat_kw, outdoor_c = rng.uniform(0, 4, 168).repeat(4), rng.uniform(-5, 10, 48).repeat(14)
    temp_c = [20.0]
    for kw, outside_c in zip(heat_kw + gains_kw * OCCUPIED[HOURS], outdoor_c, strict=True):
        temp_c.append(temp_c[-1] + (kw + 0.15 * (outside_c - temp_c[-1])) / 4 + rng.normal(0, 0.01))
    rows = disturbances(outdoor_c, np.zeros((steps, 5)), np.zeros((steps, 1)))
    return Measurements(0.5, np.c_[temp_c], np.c_[heat_kw], rows, np.zeros(steps, bool))


def test_office_hours_are_found():
    assert choose_daily_gains(room(1.0), HOURS, [[]])[:, 0] == pytest.approx(
        1.0 * OCCUPIED, abs=0.1
    )


def test_a_room_without_gains_gets_no_profile():
    assert choose_daily_gains(room(0.0), HOURS, [[]]) is None
