"""A model fitted on measurements, as the controller's model of an IDF."""

import numpy as np
import pandas as pd

import cosim
from cosim.identification.experiment import experiment_boundary, run_experiment


def test_a_model_from_a_log_of_the_building_lets_mpc_drive_it(box_file, boundary_of, tmp_path):
    boundary = boundary_of(
        box_file(), identification__fit_days=4, identification__validation_days=1
    )
    record = run_experiment(experiment_boundary(boundary.case, boundary.inputs))
    zones, heat = ["west", "east"], ["west_kw", "east_kw"]
    assert [name.lower() for name in boundary.site.zone_names] == zones
    signals = [record[name] for name in ("zone_temp_c", "zone_heat_kw", "outdoor_c")]
    log = pd.DataFrame(np.column_stack(signals), record["time"].to_index(), [*zones, *heat, "out"])
    log.to_csv(tmp_path / "log.csv")

    fit = cosim.identify_data(tmp_path / "log.csv", zones, heat, "out", out=tmp_path / "fit")
    case = cosim.load_case(boundary.case, {"identification.model_file": fit.folder / "model.json"})
    summary = cosim.bench(case, ["thermostat", "mpc"], out=tmp_path / "bench", workers=1).summary
    assert not summary["failures"]
    own, mpc = summary["runs"]
    assert not mpc["fallback_steps"] and mpc["discomfort_kh"] <= own["discomfort_kh"] + 0.1
    assert mpc["net_cost"] < 1.2 * own["net_cost"]
