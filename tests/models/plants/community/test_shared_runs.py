"""Benches and studies whose runs share one simulation."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.evaluation.markets.community_accounts import indicators

NAMES = ["no-advisor", "mpc", "ms-smpc"]


def net_costs(results):
    return {run["controller"]: run["net_cost"] for run in results.summary["runs"]}


@pytest.fixture(scope="module")
def benched(village, tmp_path_factory):
    return cosim.bench(village(), out=tmp_path_factory.mktemp("community"))


def test_each_controller_has_its_own_copy_of_the_group_in_the_one_market(benched):
    records = [benched.record(name) for name in NAMES]
    assert list(net_costs(benched)) == NAMES and len(set(net_costs(benched).values())) == 3
    assert all(run["fallback_steps"] == 0 for run in benched.summary["runs"])
    for name, record in zip(NAMES, records, strict=True):
        assert (record.sizes["home"], record.sizes["trader"]) == (2, 10 + 3 * 2)
        for shared in ("home_load_kw", "home_pv_kw", "book_kwh", "package_price"):
            assert record[shared].equals(records[0][shared])
        net_kw = record["account_kw"][:, ::2].sum(axis=(1, 2)) - record["account_kw"][:, 1::2].sum(
            axis=(1, 2)
        )
        series = pd.read_csv(benched.folder / name / "timeseries.csv")
        assert series["grid_kw"].to_numpy() == pytest.approx(net_kw.to_numpy(), abs=1e-5)


def test_the_bill_is_the_sum_of_its_trades_and_export_is_paid_up_to_the_energy_bought(benched):
    run, record = benched.summary["runs"][0], benched.record("no-advisor")
    kwh = {
        str(name): (kw / 4).squeeze("account")
        for name, kw in record["account_kw"].groupby("account")
    }
    bought, exported = kwh["utility_bought"].sum("time"), kwh["utility_sold"].sum("time")
    assert (exported > bought).any()
    packages = (kwh["package_bought"] - kwh["package_sold"]) * record["package_price"]
    cost = (kwh["utility_bought"] * record["price"]).sum() - 0.05 * np.minimum(
        bought, exported
    ).sum()
    cost += packages.sum() + run["quota_bought_amount"] - run["quota_sold_amount"]
    assert run["cost"] == pytest.approx(float(cost), abs=1e-5)
    used_kwh = (0.5 - record["end_home_soc"]) * record["end_capacity_kwh"]
    stored = float((used_kwh * record["end_valuation"]).sum())
    assert run["net_cost"] == pytest.approx(run["cost"] + stored)


def test_the_cost_indicator_gives_the_papers_figure_from_the_papers_first_week():
    def run(amounts, stock):
        uses = dict.fromkeys(("pv_used_kwh", "pv_available_kwh", "battery_use_kwh"), 1.0)
        return uses | {"cost": -sum(amounts), "stored_energy_cost": -stock}

    baseline = run([-38.9, 1.10, -9.07, 17.16, -7.26, 14.13], 2.73)
    advised = run([-34.54, 2.51, -11.27, 20.47, -4.21, 7.79], 2.59)
    assert indicators(advised, baseline)["cost_change_percent"] == pytest.approx(-15.19, abs=0.05)


def test_the_summary_has_the_papers_tables_and_the_report_its_plots(benched):
    tables = benched.summary["tables"]
    assert [int(table["title"].split()[-1][:-1]) for table in tables] == list(range(3, 11))
    assert float(tables[0]["rows"][1][2]) == -round(
        benched.summary["runs"][1]["utility_bought_amount"], 2
    )
    page = (benched.folder / "report.html").read_text(encoding="utf-8")
    for title in ("bill by component", "limits dotted: mpc", "Clearing prices", "Package auction"):
        assert title in page


def test_a_study_gives_the_benchs_costs_and_redoes_a_simulation_whole(
    benched, village, scheduler, tmp_path
):
    study = cosim.study(village(), NAMES[::-1], scheduler=scheduler, out=tmp_path)
    assert net_costs(study) == net_costs(benched)
    entries = sorted(tmp_path.glob("runs/*/run.json"))
    entries[0].unlink()
    again = cosim.study(village(), NAMES, scheduler=scheduler, out=tmp_path)
    assert net_costs(again) == net_costs(benched)
    assert sorted(tmp_path.glob("runs/*/run.json")) == entries


def test_finished_runs_are_skipped_only_in_the_same_company(village, own_controller, tmp_path):
    case, mine, tasks = village(), own_controller("cosim.Action()"), []

    def bench(*names):
        tasks.clear()
        return cosim.bench(
            case, names, out=tmp_path / "out", progress=lambda t, *_: tasks.append(t)
        )

    together = net_costs(bench("no-advisor", mine))
    assert net_costs(bench(mine, "no-advisor")) == together and not tasks
    assert net_costs(bench("no-advisor"))["no-advisor"] != together["no-advisor"]
    assert "earlier days" not in tasks  # they come from the cache


def test_an_interrupt_keeps_every_runs_steps(village, own_controller, tmp_path):
    def interrupt(task, done, total):
        if "no-advisor" in task and done == 10:
            raise KeyboardInterrupt

    names = ["no-advisor", own_controller("cosim.Action()")]
    with pytest.raises(KeyboardInterrupt):
        cosim.bench(village(), names, out=tmp_path / "out", progress=interrupt)
    for name in ("no-advisor", "Mine"):
        assert len(pd.read_csv(tmp_path / "out" / name / "timeseries.csv")) == 10
        assert not (tmp_path / "out" / name / "run.json").exists()


def test_a_failing_controller_is_named_and_stops_all(village, own_controller, tmp_path):
    mine = own_controller("1 / 0 if observation.time.hour == 2 else cosim.Action()")
    results = cosim.bench(village(), ["no-advisor", mine], out=tmp_path / "out")
    assert results.summary["runs"] == []
    assert set(results.summary["failures"]) == {"Mine", "no-advisor"}
    message = results.summary["failures"]["no-advisor"]
    assert message.startswith("Mine failed at") and "ZeroDivision" in message
    assert "share one simulation" in message and results.record("no-advisor").sizes["time"] == 8


@pytest.mark.parametrize(
    ("fields", "cause"),
    [("offer_kwh=np.nan", "not a number"), ("charge_kwh=np.ones(5)", "one for each of 2 homes")],
)
def test_malformed_offers_fail_the_run(village, simulate, own_controller, fields, cause):
    with pytest.raises(cosim.RunError, match=f"Mine failed at .*{cause}"):
        simulate(village(), own_controller(f"CommunityAction({fields})"))


def test_a_users_controller_gets_step_means_and_its_common_commands_are_obeyed(
    village, simulate, own_controller
):
    echo = own_controller("cosim.Action(battery_kw=observation.base_load_kw / 10, pv_limit_kw=0.5)")
    record = simulate(village(), echo)[1]["Mine"].isel(time=slice(40))
    assert record["battery_charge_kw"][1:].values == pytest.approx(record["base_load_kw"][:-1] / 10)
    assert float(record["pv_kw"].max()) == pytest.approx(0.5)
