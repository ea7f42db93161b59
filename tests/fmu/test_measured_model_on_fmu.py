"""A model fitted on measurements, as the controller's model of an FMU."""

import numpy as np
import pandas as pd

import cosim
from cosim.identification.experiment import experiment_boundary, run_experiment
from models.plants.factory import make_boundary


def test_a_model_from_a_log_lets_mpc_heat_before_dear_hours(make_fmu, case_of, tmp_path):
    case = case_of(
        make_fmu(),
        settling_days=1,
        step_minutes=30,
        plant__steps_per_hour=4,
        horizon_hours=8,
        identification={"fit_days": 5, "validation_days": 1},
        tariff__periods=[
            {"hours": "00:00-24:00", "price": 0.05},
            {"hours": "19:00-21:00", "price": 0.5},
        ],
    )
    boundary = make_boundary(case)
    record = run_experiment(experiment_boundary(case, boundary.inputs))
    zones = boundary.site.zone_names
    heat = [f"{zone}_kw" for zone in zones]
    signals = [record[name] for name in ("zone_temp_c", "zone_heat_kw", "outdoor_c")]
    log = pd.DataFrame(np.column_stack(signals), record["time"].to_index(), [*zones, *heat, "out"])
    log.to_csv(tmp_path / "log.csv")

    fit = cosim.identify_data(tmp_path / "log.csv", zones, heat, "out", out=tmp_path / "fit")
    case = cosim.load_case(case, {"identification.model_file": fit.folder / "model.json"})
    summary = cosim.bench(case, ["pi", "mpc"], out=tmp_path / "bench", workers=1).summary
    assert not summary["failures"]
    pi, mpc = summary["runs"]
    assert not mpc["fallback_steps"]
    assert mpc["net_cost"] < 0.95 * pi["net_cost"]
    assert mpc["worst_zone_violation_k"] < 0.1
