import pytest
from scipy import stats

from cosim.studies.comparing import compare
from cosim.studies.formatting import conclusions, tables


def runs(controller, errors, costs, violation_k=0.0, soc_min=None):
    """Runs by seed; a cost of None is a run that failed, and equal costs are one shared run."""
    return [
        {
            "controller": controller,
            "baseline": controller == "pi",
            "seed": seed,
            "settings": {"errors": errors},
            "label": errors,
            "folder": f"{controller}-{cost}",
            "net_cost": cost,
            "discomfort_kh": 0.0,
            "worst_zone_violation_k": violation_k,
            "soc_violation_min": soc_min[seed] if soc_min else 0.0,
        }
        for seed, cost in enumerate(costs)
        if cost is not None
    ]


def study_of(all_runs):
    errors = list(dict.fromkeys(run["label"] for run in all_runs))
    return compare(all_runs, {"errors": errors[0]}) | {
        "controllers": list(dict.fromkeys(run["controller"] for run in all_runs)),
        "seeds": sorted({run["seed"] for run in all_runs}),
        "sweep": {"errors": errors},
    }


def test_savings_pair_runs_by_seed_and_leave_out_a_failed_one():
    study = study_of(runs("pi", "all", [10, 99, 30, 40]) + runs("mpc", "all", [9, None, 24, 38]))
    (saving,) = study["savings"]
    expected = stats.ttest_rel([10, 30, 40], [9, 24, 38]).confidence_interval(0.95)
    assert saving["pairs"] == 3
    assert saving["amount"]["interval"] == pytest.approx(list(expected))
    assert saving["percent"]["values"] == pytest.approx([10, 20, 5])
    assert "may be chance" in conclusions(study, "EUR")[0]
    assert "seeds" in tables(study, "EUR")[0]["columns"]


def test_the_worst_excess_is_that_of_bianchinis_table_8():
    exact, noisy = runs("mpc", "none", [136.64] * 3), runs("mpc", "all", [140, 147.28, 138], 0.146)
    study = study_of(exact + noisy)
    (table,) = tables(study, "EUR")
    row = dict(zip(table["columns"], table["rows"][1], strict=True))
    worst = [row[f"worst\n{name}"] for name in ("cost\nEUR", "excess\n%", "violation\nK")]
    assert worst == ["147.28", "7.79", "0.146"]  # the paper's text gives the 7.79 %
    assert "7.8 % more than with errors=none" in conclusions(study, "EUR")[0]


def test_one_run_listed_under_many_seeds_has_no_interval():
    (saving,) = study_of(runs("pi", "none", [10] * 5) + runs("mpc", "none", [8] * 5))["savings"]
    assert (saving["percent"]["mean"], saving["percent"]["interval"]) == (pytest.approx(20), None)


def test_a_baseline_that_costs_nothing_gives_an_amount_and_no_share():
    study = study_of(runs("pi", "none", [0]) + runs("mpc", "none", [2], violation_k=0.5))
    assert study["savings"][0]["percent"] is None
    (verdict,) = conclusions(study, "EUR")
    assert "costs 2.00 EUR more than pi" in verdict and "omfort is worse" in verdict


def test_a_case_without_zones_shows_battery_limits_and_says_nothing_of_comfort():
    both = runs("pi", "all", [10, 11, 12]) + runs("mpc", "all", [9, 8, 7], soc_min=[0, 1.5, 6])
    study = study_of(both) | {"thermal_zones": False}
    costs, savings = tables(study, "EUR")
    assert [row[-3:] for row in costs["rows"]] == [["0.000", "0.000", "0"], ["2.500", "6.000", "2"]]
    text = str([costs, savings, conclusions(study, "EUR")])
    assert "omfort" not in text and "violation" not in text
    assert "mpc leaves a battery's limits in 2 of 3 runs, by up to 6 SoC·min." in text


def test_a_building_shows_battery_limits_only_if_a_run_left_them():
    for soc_min, shown in (([0, 0], False), ([0, 2], True)):
        (table,) = tables(study_of(runs("mpc", "all", [9, 8], soc_min=soc_min)), "EUR")
        assert "worst\nviolation\nK" in table["columns"]
        assert any("SoC" in column for column in table["columns"]) == shown
