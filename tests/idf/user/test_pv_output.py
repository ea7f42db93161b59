import numpy as np
import pandas as pd
import pytest

from buildings.errors import InputError
from buildings.schema.loading import load_case
from controllers.baselines import Thermostat


def test_a_file_of_pv_output_takes_the_place_of_the_sun(
    box_file, boundary_of, closed_loop, tmp_path
):
    output_kw = np.arange(48.0) / 10  # at night too, which no weather would give
    stamps = pd.date_range("2018-01-24", periods=48, freq="h")
    pd.DataFrame({"time": stamps, "PV (kW)": output_kw}).to_csv(tmp_path / "pv.csv", index=False)
    given = {"pv__peak_kw": 5, "pv_output": tmp_path / "pv.csv", "tariff__export_price": 0.05}
    record = closed_loop(boundary_of(box_file(), **given), Thermostat)
    assert record["pv_kw"].to_numpy() == pytest.approx(np.repeat(output_kw[:24], 6))


def test_the_tower_refuses_it():
    with pytest.raises(InputError, match="its own PV output"):
        load_case("tower", {"pv_output": "pv.csv"})
