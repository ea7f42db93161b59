"""Studies on a scheduler and workers that were started as a user starts them.

The tests share one cluster, and the later ones take it apart.
"""

import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import xarray as xr

import cosim
from buildings.boundary.conditions import weather_path
from cosim.studies import cluster


def test_workers_need_none_of_the_clients_files(
    remote, coarse_case, scripted, tmp_path, monkeypatch
):
    cache, weather, prices = tmp_path / "cache", tmp_path / "site.epw", tmp_path / "prices.csv"
    monkeypatch.setenv("COSIM_CACHE_DIR", str(cache))
    shutil.copy(weather_path(coarse_case().weather), weather)
    hours = pd.date_range("2018-01-23", periods=96, freq="h", tz="UTC", name="time")
    pd.DataFrame({"price EUR/kWh": 0.25}, hours).to_csv(prices)
    scripted.path.write_text(
        scripted.path.read_text()
        + "from controllers.baselines import Thermostat\nclass Own(Thermostat): pass\n"
    )
    case = coarse_case(
        weather=weather,
        prices=prices,
        plant__kind="model",
        controllers__Own={"supply_temp_c": 45, "preheat_minutes": 60},
    )
    stages = {}

    def hide_files(stage, done, total):
        stages[stage] = total
        for path in (weather, prices, scripted.path):
            path.unlink(missing_ok=True)

    results = cosim.study(
        case,
        [scripted.name, f"{scripted.path}:Own"],
        seeds=2,
        sweep={"battery.power_kw": [1, 3]},
        scheduler=remote.address,
        out=tmp_path / "out",
        progress=hide_files,
    )
    assert not results.summary["failures"]
    assert stages == {"experiments": 1, "baselines": 2, "runs": 8}
    assert len(list(cache.glob("BuildingModel-*.json"))) == 1
    assert not list(remote.cache.glob("BuildingModel-*.json"))
    for run in results.summary["runs"]:
        assert run["cost"] == pytest.approx(0.25 * run["energy_kwh"])
        assert not run["baseline"] or run["options"]["margin_k"] is not None
    dataset = xr.load_dataset(results.folder / "study.nc")
    assert dict(dataset.sizes) == {"controller": 2, "seed": 2, "battery.power_kw": 2}
    for run in results.summary["runs"]:
        place = {"controller": run["controller"], "seed": run["seed"], **run["settings"]}
        assert dataset["net_cost"].sel(place) == run["net_cost"]


def test_an_interrupted_study_frees_its_workers(remote, model_case, scripted, wait_for, tmp_path):
    def interrupt(stage, done, total):
        if done:
            wait_for(lambda: len(scripted.started()) == 3)
            raise KeyboardInterrupt

    scripted.tell(1, "linger")
    scripted.tell(2, "linger")  # 45 s each
    options = {"scheduler": remote.address, "out": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        cosim.study(model_case, [scripted.name], seeds=3, progress=interrupt, **options)
    with cluster.Client(remote.address, set_as_default=False) as client:
        busy = lambda dask_worker: bool(dask_worker.state.executing)  # noqa: E731
        wait_for(lambda: not any(client.run(busy).values()), seconds=20)


def test_a_killed_workers_run_goes_to_another(remote, model_case, scripted, wait_for, tmp_path):
    scripted.tell(0, "linger")
    options = {"seeds": 3, "scheduler": remote.address, "out": tmp_path / "out"}
    with ThreadPoolExecutor(1) as pool:
        study = pool.submit(cosim.study, model_case, [scripted.name], **options)
        pid = wait_for(lambda: dict(scripted.started()).get(0))
        (victim,) = [worker for worker in remote.workers if worker.pid == pid]
        victim.kill()
        scripted.tell(0, "")
        summary = study.result(90).summary
    assert [run["seed"] for run in summary["runs"]] == [0, 1, 2]
    assert sorted(seed for seed, _ in scripted.started()) == [0, 0, 1, 2]


def test_a_scheduler_without_workers_is_given_up_on(
    remote, model_case, wait_for, tmp_path, monkeypatch
):
    for worker in remote.workers:
        worker.kill()
    with cluster.Client(remote.address, set_as_default=False) as client:
        wait_for(lambda: not client.nthreads())
    monkeypatch.setattr(cluster, "NO_WORKER_LIMIT_S", 0.1)
    with pytest.raises(cosim.InputError, match="no worker"):
        cosim.study(model_case, ["mpc"], scheduler=remote.address, out=tmp_path / "out")


def test_a_scheduler_that_dies_ends_the_study(remote, model_case, tmp_path, monkeypatch):
    def kill(*_):
        remote.scheduler.kill()
        remote.scheduler.wait()

    monkeypatch.setattr(cluster, "CONNECT_WITHIN_S", 2)
    with pytest.raises(cosim.RunError, match=r"scheduler went away.*resumes"):
        cosim.study(model_case, ["mpc"], scheduler=remote.address, out=tmp_path, progress=kill)


def test_an_unreachable_scheduler_is_bad_input(small_case, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_WITHIN_S", 0.2)
    with socket.socket() as own:  # a port that is ours, and on which nothing listens
        own.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(cosim.InputError, match=f"{address}: cannot be reached"):
            cosim.study(small_case(), ["mpc"], scheduler=address, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
