import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import PROBLEMS, example

import lssqp
from lssqp import InputError, batch
from lssqp.cli.main import main

MODEL = """
import os, pathlib, time
import numpy as np
import lssqp

HERE = pathlib.Path(__file__).parent

def build(target=1.0, label="", fault=None):
    print("noise on standard output")
    with open(HERE / "calls.txt", "a") as file:
        file.write(f"{target} {os.getpid()} {os.environ['OPENBLAS_NUM_THREADS']}\\n")
    if fault == "raise":
        raise RuntimeError("=no good")
    if fault == "die":
        os.kill(os.getpid(), 9)
    while fault == "hang" or (fault == "wait" and not (HERE / "go").exists()):
        time.sleep(0.02)
    if fault == "kill the worker" and not (HERE / "killed").exists():
        (HERE / "killed").touch()
        os.kill(os.getppid(), 9)
        time.sleep(30)

    def objective(x):
        if fault == "fail warm" and x[0] > 4:
            raise ArithmeticError
        return (x[0] - target) ** 2 + np.exp(x[0] - target) - x[0]

    return lssqp.Problem([0.0], objective)
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path / "model.py"


def calls(model):
    path = model.parent / "calls.txt"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def summary(folder):
    with open(folder / "summary.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().split()[2] != "Z"
    except OSError:
        return False


def test_results_do_not_depend_on_the_number_of_workers(tmp_path):
    cases = batch.grid(heating_limit=np.linspace(70, 76, 7), segments=[30])
    one, two = (batch.run(PROBLEMS / "shuttle.py", cases, tmp_path / str(count), workers=count) for count in (1, 2))
    assert one.success
    assert [row["objective"] for row in one.rows] == [row["objective"] for row in two.rows]
    assert [row["start"] for row in one.rows] == ["cold"] + ["warm"] * 6
    assert max(row["major_iterations"] for row in one.rows[1:]) < one.rows[0]["major_iterations"]
    assert one[-1]["heating"].max() == pytest.approx(76)
    assert one[3].objective == pytest.approx(lssqp.solve(example("shuttle", **cases[3])).objective, rel=1e-6)
    assert main(["plot", str(one.folder)]) == 0
    assert (one.folder / "sweep.png").exists()


def test_a_function_as_the_model_and_cases_of_different_sizes(tmp_path):
    def model_with(weight):
        return lambda size: lssqp.QuadraticProblem(-np.ones(size), quadratic=weight * np.eye(size))

    result = batch.run(model_with(2), batch.grid(size=[1, 2, 3]), tmp_path / "out", workers=1)
    assert [row["objective"] for row in result.rows] == pytest.approx([-0.25, -0.5, -0.75])
    assert batch.run(model_with(2), batch.grid(size=[1, 2, 3]), tmp_path / "out").rows == result.rows
    with pytest.raises(InputError, match="another model"):
        batch.run(model_with(3), batch.grid(size=[1, 2, 3]), tmp_path / "out")


def test_faults_are_recorded_and_the_rest_go_on(model, tmp_path):
    faults = [None, "raise", "die", "hang", None]
    cases = [{"target": number, "fault": fault} for number, fault in enumerate(faults)]
    result = batch.run(model, cases, tmp_path / "out", workers=2, case_timeout=1.5)
    assert [row["status"] for row in summary(result.folder)] == ["optimal", "error", "crashed", "timeout", "optimal"]
    assert "RuntimeError: =no good" in json.loads((result.folder / "cases/000001.json").read_text())["traceback"]
    assert (result[1], result[4].x[0]) == (None, pytest.approx(4, abs=1e-5))
    assert {threads for _, _, threads in calls(model)} == {"1"}
    assert not any(is_running(pid) for _, pid, _ in calls(model))


def test_a_failed_warm_start_is_tried_again_cold(model, tmp_path):
    result = batch.run(model, [{"target": 5}, {"target": 0.1, "fault": "fail warm"}], tmp_path / "out", workers=1)
    assert [(row["status"], row["start"]) for row in result.rows] == [
        ("optimal", "cold"),
        ("optimal", "cold after warm"),
    ]


def test_only_failed_cases_are_retried_and_only_on_request(model, tmp_path):
    arguments = model, [{"target": 0}, {"target": 9}], tmp_path / "out"
    assert not batch.run(*arguments, workers=1, major_iterations=1).success
    assert not batch.run(*arguments, workers=1).success
    assert len(calls(model)) == 2
    assert batch.run(*arguments, workers=1, retry_failed=True).success
    assert len(calls(model)) == 3


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_the_same_command_resumes_after_a_kill(model, tmp_path, stop):
    (tmp_path / "cases.csv").write_text("target,fault\n" + "".join(f"{k},{'wait' * (k == 7)}\n" for k in range(8)))
    out = tmp_path / "out"
    command = ["batch", str(model), "--cases", str(tmp_path / "cases.csv"), "--out", str(out), "--workers", "2"]
    restore = "import signal; signal.signal(2, signal.default_int_handler); import lssqp.__main__"
    with subprocess.Popen([sys.executable, "-c", restore, *command], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(list(out.glob("cases/*.json"))) == 7 and len(calls(model)) == 8)
            assert main(command) == 2  # the folder is in use
        finally:
            process.send_signal(stop)
    wait_until(lambda: not any(is_running(pid) for _, pid, _ in calls(model)))
    assert [row["status"] for row in batch.load(out).rows] == ["optimal"] * 7 + ["pending"]
    (out / "cases/000003.json").write_text('{"status": "opt')
    (tmp_path / "go").touch()
    assert main(command) == 0
    assert sorted(target for target, _, _ in calls(model)[8:]) == ["3", "7"]
    assert [(row["target"], row["status"]) for row in summary(out)] == [(str(k), "optimal") for k in range(8)]


def test_a_folder_of_something_else_is_refused(model, tmp_path):
    out, cases = tmp_path / "out", [{"target": 1}]
    batch.run(model, cases, out, workers=1)
    before = (out / "summary.csv").read_bytes()
    with pytest.raises(InputError, match="other cases"):
        batch.run(model, [{"target": 2}], out)
    with pytest.raises(InputError, match="other solver options"):
        batch.run(model, cases, out, optimality_tolerance=1e-3)
    with pytest.raises(InputError, match="holds other files"):
        batch.run(model, cases, tmp_path)
    model.write_text(MODEL.replace("np.exp", "np.cosh"))
    with pytest.raises(InputError, match="another model"):
        batch.run(model, cases, out)
    assert (out / "summary.csv").read_bytes() == before


def test_an_unknown_column_is_refused_before_anything_is_done(model, tmp_path, capsys):
    (tmp_path / "cases.csv").write_text("targit\n1\n")
    assert main(["batch", str(model), "--cases", str(tmp_path / "cases.csv"), "--out", str(tmp_path / "out")]) == 2
    assert "Did you mean 'target'" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_text_stays_text_and_never_becomes_a_path(model, tmp_path, capsys):
    out = tmp_path / "out"
    grid = ["--grid", "label==1+1,../../escape,@x", "--grid", "target=-1:1:2"]
    assert main(["batch", str(model), *grid, "--out", str(out), "--workers", "1"]) == 0
    assert [row["label"] for row in summary(out)[::2]] == ["'=1+1", "../../escape", "'@x"]
    assert summary(out)[0]["target"] == "-1"
    assert all(path.stem.isdigit() for path in (out / "cases").iterdir())
    assert "6/6" in capsys.readouterr().err


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on the loopback address."""
    distributed = pytest.importorskip("distributed")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, processes=True, **settings) as local:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--host", "127.0.0.1"]
        command += ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path / "scratch")}
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment) for _ in range(2)]
        try:
            with distributed.Client(local) as client:
                client.wait_for_workers(2, timeout=60)
                yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.filterwarnings("ignore")  # Dask's own, about its sockets and about the death of a worker
def test_a_dask_cluster_survives_faults_and_the_death_of_a_worker(model, tmp_path, cluster):
    faults = [None, None, "raise", "die", "hang", "kill the worker", None, None]
    cases = [{"target": number, "fault": fault} for number, fault in enumerate(faults)]
    result = batch.run(model, cases, tmp_path / "out", scheduler=cluster, case_timeout=1.5)
    expected = ["optimal", "optimal", "error", "crashed", "timeout", "optimal", "optimal", "optimal"]
    assert [row["status"] for row in result.rows] == expected
    assert len(cluster.nthreads()) == 1
    grid = ["--grid", "target=0:1:2", "--out", str(tmp_path / "again"), "--quiet"]
    assert main(["batch", str(model), *grid, "--scheduler", cluster.scheduler.address]) == 0
    assert batch.load(tmp_path / "again")[1].x == pytest.approx(result[1].x, abs=1e-5)
    wait_until(lambda: not any(is_running(pid) for _, pid, _ in calls(model)))
