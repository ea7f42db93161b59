"""From a user's file to steps of one length."""

import numpy as np
import pandas as pd
import pytest

from buildings.errors import InputError
from models.data.measured_file import Layout, read_recording
from models.identification.diagnosis import excitation_warnings
from models.zone_model import OUTDOOR

ROWS = np.arange(400)


@pytest.fixture
def read(tmp_path):
    """Rows 10 minutes apart: the room gains 0.01 K and the heat 1 W in each."""

    def read_frame(change=lambda frame: frame, minutes=10.0 * ROWS, **keys):
        frame = pd.DataFrame({"time": pd.Timestamp("2024-01-10") + pd.to_timedelta(minutes, "min")})
        frame = frame.assign(room=18 + minutes / 1000, heat=minutes / 10, out=np.cos(minutes / 200))
        change(frame.assign(time=frame["time"].dt.round("s"))).to_csv(
            tmp_path / "d.csv", index=False
        )
        given = {"zones": ["room"], "heat": ["heat"], "outdoor": "out", "unit": "W"}
        return read_recording(Layout(file=str(tmp_path / "d.csv"), **given | keys))

    return read_frame


def test_the_stamp_says_which_row_heats_a_step(read):
    readings = read().readings
    at_step_7 = {timing: 1000 * data.heat_kw[7, 0] for timing, data in readings.items()}
    assert at_step_7 == pytest.approx({"start": 7, "instant": 7.5, "end": 8})
    assert readings["instant"].ramps[7, 0] == pytest.approx(0.001)
    assert list(read(stamp="end").readings) == ["end"]


@pytest.mark.parametrize(("unit", "kw"), [("W", 0.012), ("kW", 12), ("Wh", 0.072), ("kWh", 72)])
def test_heat_is_in_kw_whatever_its_unit(read, unit, kw):
    data = read(lambda f: f.assign(heat=ROWS % 20), unit=unit).readings["start"]
    assert data.heat_kw[12, 0] == pytest.approx(kw)


def test_energy_that_is_logged_less_often_is_spread_over_its_own_step(read):
    found = read(lambda f: f.assign(heat=np.where(ROWS % 3, np.nan, 500)), unit="Wh")
    assert found.step_s == 1800
    np.testing.assert_allclose(found.readings["start"].heat_kw, 1.0)
    assert found.readings["start"].complete.all()


def test_irregular_stamps_are_laid_on_a_step_that_divides_an_hour(read):
    minutes = 9.0 * ROWS + np.random.default_rng(0).uniform(-2, 2, 400)
    found = read(minutes=minutes)
    data = found.readings["instant"]
    at = (found.edges - pd.Timestamp("2024-01-10", tz="UTC")).total_seconds().to_numpy() / 60
    assert found.step_s == 600 and data.complete.mean() > 0.95
    np.testing.assert_allclose(data.temp_c[:, 0], 18 + at / 1000, atol=1e-4)
    np.testing.assert_allclose(1000 * data.heat_kw[:, 0], (at[:-1] + 5) / 10, atol=0.3)


def test_a_long_gap_is_never_filled_and_a_short_one_is_marked(read):
    found = read(lambda f: f.drop([50, 51, *range(200, 230)]))
    data = found.readings["start"]
    assert np.flatnonzero(~data.driven).tolist() == list(range(200, 230))
    assert np.flatnonzero(data.guessed & data.driven).tolist() == [50, 51]
    assert np.flatnonzero(np.isnan(data.temp_c)).tolist() == [50, 51, *range(200, 230)]
    assert np.flatnonzero(np.isnan(data.bridged_temp_c())).tolist() == list(range(200, 230))
    assert "5.0 hours in all, the first from 2024-01-11 09:20" in " ".join(found.notes)


def test_a_lone_spike_is_no_data_and_a_lasting_drop_is_kept(read):
    room = np.where(ROWS == 30, 0, np.where(ROWS < 200, 21, 12))
    found = read(lambda f: f.assign(room=room))
    assert np.flatnonzero(np.isnan(found.readings["start"].temp_c)).tolist() == [30]
    assert "1 lone spike(s) in the column 'room'" in " ".join(found.notes)


def test_several_heaters_of_one_zone_add_up_and_the_sun_goes_to_its_plane(read):
    found = read(
        lambda f: f.assign(fan=1000, sun=0.5),
        heat=["heat", "fan"],
        solar="sun",
        solar_plane="south",
    )
    data = found.readings["start"]
    assert data.heat_kw[5, 0] == pytest.approx(1.005)
    assert data.disturbances[5, 2:7].tolist() == [0, 0, 0, 0.5, 0]
    assert "read in kW/m²" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"zones": ["rom"]}, "Did you mean 'room'"),
        ({"unit": None}, "does not name its unit.*--unit"),
        ({"outdoor": "room"}, "named twice"),
        ({"step_minutes": 5}, "too far for --step 5. Use 10"),
        ({"minutes": 180.0 * ROWS, "change": lambda f: f.assign(room=ROWS % 9)}, "every hour"),
        ({"change": lambda f: f.head(30)}, "only 29 steps of 10 minutes"),
        ({"change": lambda f: f.assign(room=68 + ROWS % 3)}, "--temp-unit F"),
        ({"change": lambda f: f.assign(room=293 + ROWS % 3)}, r"--temp-unit\) to one of C, K"),
        ({"change": lambda f: f.assign(room=21)}, "never changes"),
        ({"change": lambda f: f.replace({f["time"][0]: pd.Timestamp("1970-01-01")})}, "the limit"),
    ],
)
def test_bad_data_are_refused_with_the_fix(read, keys, words):
    with pytest.raises(InputError, match=f"d.csv.*{words}"):
        read(**keys)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, None),
        ({"heat": 1000}, "heat of 'room' hardly varies"),
        ({"heat": lambda f: 2000 - 200 * f["out"]}, "heat of 'room' follows the weather"),
        ({"room": 21 + 0.1 * (ROWS % 2)}, "temperature of 'room' hardly moves"),
        ({"heat": 2000 * (ROWS % 7 < 3) * (ROWS < 300)}, "hardly varies in the scored part"),
        ({"out": 5 + 0.1 * (ROWS % 2)}, "outdoor temperature hardly varies"),
    ],
)
def test_poor_excitation_is_named(read, columns, words):
    good = {"heat": 2000 * (ROWS % 7 < 3), "out": 5 * np.sin(ROWS / 8)}
    data = read(lambda f: f.assign(**good).assign(**columns), 30.0 * ROWS).readings["start"]
    warnings = excitation_warnings(data, ["room"], 300)
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_stages_of_run_time_add_up_by_their_rated_powers(read):
    def stages(frame):
        return frame.assign(**{"low (sec)": ROWS % 2 * 300, "high (sec)": 60})

    keys = {"heat": ["low (sec)", "high (sec)"], "unit": None}
    data = read(stages, rated_kw=[8, 5], **keys).readings["start"]
    assert data.heat_kw[:2, 0] == pytest.approx([0.5, 4.5])
    with pytest.raises(InputError, match="3 value"):
        read(stages, rated_kw=[8, 5, 1], **keys)


def test_a_history_of_changes_gives_every_step_its_heat_and_temperature(tmp_path):
    """The heater is on for the first 50 minutes of every 3 hours; the room gains 0.1 K in 2."""
    start = pd.Timestamp("2024-01-10", tz="UTC")
    changes = [
        ("switch.heater", "off" if m % 180 else "on", m) for m in range(2881) if m % 180 in (0, 50)
    ]
    changes += [("sensor.room", 18 + m / 1200, m) for m in range(0, 2881, 120)]
    changes += [("sensor.out", state, m) for state, m in ((3, 0), (5, 700))]
    rows = [
        f"{name},{state},{(start + pd.Timedelta(minutes=m)).isoformat()}"
        for name, state, m in changes
    ]
    (path := tmp_path / "history.csv").write_text(
        "\n".join(["entity_id,state,last_changed", *rows])
    )
    columns = {"zones": ["room"], "heat": ["heater"], "outdoor": "out"}
    (data,) = read_recording(Layout(file=str(path), rated_kw=3, **columns)).readings.values()
    assert len(data) == 192 and data.complete.all()
    assert data.heat_kw[:5, 0] == pytest.approx([3, 3, 3, 1, 0])
    assert data.temp_c[:, 0] == pytest.approx(18 + np.arange(193) / 80)
    assert data.disturbances[[0, -1], OUTDOOR] == pytest.approx([3, 5])
