"""A baseline's trials cost less time than a run, and must give the run's answer."""

import pytest

from controllers.baselines import BaselineOptions, Pi
from cosim.evaluation.by_plant import compute_kpis
from cosim.identification.experiment import obtain_model
from cosim.runs.trials import Trials, with_fixed_loads


def test_fixed_loads_and_shared_forecasts_change_no_bill(home_boundary, closed_loop):
    boundary = home_boundary(plant__kind="model")
    model, fixed = obtain_model(boundary), with_fixed_loads(boundary)
    assert boundary.case.car and not (fixed.case.car or fixed.case.appliances)
    trials = Trials(fixed, model)
    for minutes in (0, 240):
        run = compute_kpis(closed_loop(boundary, Pi, model, preheat_minutes=minutes), boundary)
        trial = compute_kpis(trials.record(Pi, BaselineOptions(preheat_minutes=minutes)), fixed)
        for name in ("cost", "peak_kw", "discomfort_kh"):
            assert trial[name] == pytest.approx(run[name], rel=2e-3)
