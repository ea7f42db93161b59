"""Studies on the local cluster."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest
import xarray as xr
from distributed import Client

import cosim
from buildings.schema.loading import case_toml
from cosim.runs.controller_registry import ControllerRef
from cosim.runs.execution import Run, execute
from cosim.studies.local import Local
from models.plants.factory import make_boundary


def test_failed_runs_lose_no_other_and_the_study_resumes(
    cli, model_case, scripted, coarse_model, tmp_path
):
    scripted.tell(1, "raise")
    scripted.tell(2, "die")
    out = tmp_path / "out"
    command = ["study", model_case, "-c", scripted.name, "--out", out, "--seeds", 4, "--workers", 1]
    env = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}  # for speed
    failed = cli(*command, env=env)
    assert failed.returncode == 1
    assert "2 of 4 runs failed" in failed.stderr and "Traceback" not in failed.stderr
    assert "Net cost and comfort over 4 seeds" in failed.stdout
    causes = cosim.Results.open(out).summary["failures"]
    assert "on purpose" in causes["Scripted (seed=1)"]
    assert "status 7" in causes["Scripted (seed=2)"]
    assert xr.load_dataset(out / "study.nc")["finished"].values.tolist() == [[1, 0, 0, 1]]
    steps = sorted(xr.load_dataset(path).sizes["time"] for path in out.glob("runs/*/record.nc"))
    assert steps == [2, 48, 48]  # the run that raised keeps its steps

    scripted.tell(1, "")
    scripted.tell(2, "")
    results = cosim.study(model_case, [scripted.name, "mpc"], seeds=5, workers=2, out=out)
    assert sorted(seed for seed, _ in scripted.started()[4:]) == [1, 2, 4]
    assert not results.summary["failures"]

    # Whichever worker made a run, and after whichever other run, it is the run made on its own.
    dataset = xr.load_dataset(out / "study.nc")
    for name, seed in [*((scripted.name, seed) for seed in range(5)), ("mpc", 3)]:
        ref, case = ControllerRef.find(name), cosim.load_case(model_case, {"seed": seed})
        alone = execute(Run(make_boundary(case), ref, coarse_model))
        assert dataset["net_cost"].sel(controller=ref.name, seed=seed) == alone["net_cost"]

    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.study(model_case, ["mpc"], sweep={"days": [1]}, out=out)
    kept = cosim.study(model_case, ["mpc"], sweep={"days": [1]}, out=out, overwrite=True)
    (run,) = kept.summary["runs"]
    assert list(out.glob("runs/*")) == [out / run["folder"]]
    assert kept.record(run["folder"]).attrs["controller"] == "mpc"


def test_a_workers_ending_is_waited_for_and_is_its_own(wait_for):
    with contextlib.closing(Local(1)) as local, Client(local.address) as client:

        def names():
            return [worker["name"] for worker in client.scheduler_info()["workers"].values()]

        for status in (7, 9):
            client.wait_for_workers(1, timeout=60)
            (name,) = names()
            client.run(lambda code=status: threading.Timer(0.5, os._exit, [code]).start())
            assert f"status {status}" in local.ending_of(name)
            wait_for(lambda gone=name: gone not in names())


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
def test_ctrl_c_keeps_finished_runs_and_leaves_no_process(
    coarse_case, scripted, wait_for, tmp_path
):
    """On the real engine, from a script that has no `__main__` guard."""
    case, scratch, out = tmp_path / "case.toml", tmp_path / "scratch", tmp_path / "out"
    case.write_text(case_toml(coarse_case()), encoding="utf-8")
    scratch.mkdir()
    scripted.tell(1, "linger")
    script = tmp_path / "script.py"
    arguments = f"{str(case)!r}, [{scripted.name!r}], seeds=2, workers=1, out={str(out)!r}"
    # A shell that runs the tests in the background passes on an ignored Ctrl-C.
    listening = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)"
    script.write_text(f"{listening}\nimport cosim\ncosim.study({arguments})\n", encoding="utf-8")
    env = os.environ | {"TMPDIR": str(scratch)}
    study = psutil.Popen(
        [sys.executable, script], env=env, start_new_session=True, stderr=subprocess.DEVNULL
    )
    try:
        wait_for(lambda: len(scripted.started()) == 2 and list(out.glob("runs/*/run.json")))
        worker, engine = study.children(recursive=True)
        sockets = study.net_connections() + worker.net_connections()
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        os.killpg(study.pid, signal.SIGINT)
        study.wait(30)
    finally:
        if study.poll() is None:
            study.kill()
    wait_for(lambda: not worker.is_running() and not _alive(engine), seconds=2)
    assert not list(scratch.iterdir())
    (saved,) = out.glob("runs/*/run.json")
    assert json.loads(saved.read_text())["run"]["hvac_kwh"] > 0


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
