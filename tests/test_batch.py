import csv
import os
import signal
import subprocess
import sys
import time
import types

import numpy as np
import pytest
from support import PROBLEMS, example

import lssqp
from lssqp import InputError, batch
from lssqp.cli.main import main
from lssqp.io.script import load_build

MODEL = """
import ctypes, os, pathlib, subprocess, time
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
    if fault == "die once" and not (HERE / "died").exists():
        (HERE / "died").touch()
        os.kill(os.getpid(), 9)
    if fault in ("hang", "wait") and not (HERE / "go").exists():
        helper = subprocess.Popen(["sleep", "60"], start_new_session=True)
        with open(HERE / "helpers.txt", "a") as file:
            file.write(f"{helper.pid}\\n")
    if fault == "wait" and not (HERE / "go").exists():
        ctypes.PyDLL(None).sleep(60)  # This holds the GIL, as a hang in compiled code would.
    while fault == "hang":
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


def processes(model):
    """Those of the workers, and those that the model has started."""
    path = model.parent / "helpers.txt"
    return [pid for _, pid, _ in calls(model)] + (path.read_text().split() if path.exists() else [])


def summary(folder):
    with open(folder / "summary.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
def test_results_do_not_depend_on_the_number_of_workers(tmp_path):
    cases = batch.grid(heating_limit=np.linspace(70, 76, 7), segments=[30])
    one, two = (batch.run(PROBLEMS / "shuttle.py", cases, tmp_path / str(count), workers=count) for count in (1, 2))
    assert one.success
    assert [result.x.tobytes() for result in one] == [result.x.tobytes() for result in two]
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
    result = batch.run(model, cases, tmp_path / "out", workers=2, case_timeout=1.0, logs=True)
    assert [row["status"] for row in summary(result.folder)] == ["optimal", "error", "crashed", "timeout", "optimal"]
    assert "Traceback" in result.log(1) and "RuntimeError: =no good" in result.log(1)
    assert (result[1], result[4].x[0]) == (None, pytest.approx(4, abs=1e-5))
    assert {threads for _, _, threads in calls(model)} == {"1"}
    assert len(processes(model)) > len(calls(model))
    wait_until(lambda: not any(map(is_running, processes(model))), seconds=10)
    assert "noise on standard output" in result.log(3)  # The log of a case that hung is kept.
    assert "the optimality conditions hold" in result.log(4) and "Traceback" not in result.log(4)


def test_a_case_whose_process_died_once_keeps_its_warm_start(model, tmp_path):
    cases = [{"target": 0.3}, {"target": 0.5, "fault": "die once"}]
    result = batch.run(model, cases, tmp_path / "out", workers=1)
    assert [row["start"] for row in result.rows] == ["cold", "warm"]
    problem = load_build(model, MODEL.encode().replace(b"os.environ['OPENBLAS_NUM_THREADS']", b"1"))(0.5)
    assert result[1].x.tobytes() == lssqp.solve(problem, warm_start=result[0]).x.tobytes()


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


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_the_same_command_resumes_after_a_kill(model, tmp_path, stop):
    (tmp_path / "cases.csv").write_text("target,fault\n" + "".join(f"{k},{'wait' * (k == 7)}\n" for k in range(8)))
    out = tmp_path / "out"
    command = ["batch", str(model), "--cases", str(tmp_path / "cases.csv"), "--out", str(out), "--workers", "2"]
    restore = "import signal; signal.signal(2, signal.default_int_handler); import lssqp.__main__"
    with subprocess.Popen([sys.executable, "-c", restore, *command], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: len(processes(model)) == 9 and len(batch.load(out).where(status="optimal")) == 7)
            assert main(command) == 2  # the folder is in use
        finally:
            process.send_signal(stop)
    wait_until(lambda: not any(map(is_running, processes(model))), seconds=20)
    if stop != signal.SIGKILL:
        assert (process.returncode, [row["status"] for row in summary(out)]) == (1, ["optimal"] * 7 + ["pending"])
    assert [row["status"] for row in batch.load(out).rows] == ["optimal"] * 7 + ["pending"]
    if stop == signal.SIGTERM:
        return  # From here on it is as after Ctrl-C.
    lines = (out / "journal.jsonl").read_text().splitlines(keepends=True)
    lost = next(line for line in lines if line.startswith('{"case": 3,'))
    (out / "journal.jsonl").write_text("".join(line for line in lines if line != lost) + lost[:30])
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
    assert [path.name for path in (out / "cases").iterdir()] == ["pack-0000.tar"]
    assert "6/6" in capsys.readouterr().err


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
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
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path_factory.mktemp("scratch"))}
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment) for _ in range(2)]
        try:
            with distributed.Client(local) as client:
                client.wait_for_workers(2, timeout=60)
                yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


TRAVELLER = """
import importlib, os, pathlib
import numpy as np
import lssqp
from travel_kit.constants import SHIFT

def build(number):
    if os.environ.get("BROKEN_WORKER"):
        import a_package_that_this_worker_lacks
    scale = importlib.import_module("travel_late").SCALE if number > 5 else 1.0
    target = scale * float(np.loadtxt(pathlib.Path(__file__).parent / "winds" / f"{number}.txt")) + SHIFT
    return lssqp.QuadraticProblem([-target], quadratic=[[1.0]])
"""


def disguise_workers(broken, dask_worker):
    """No worker sees this machine's files, and some have a faulty installation. None ends the disguise."""
    import importlib
    import os

    import lssqp.batch.workers.site

    lssqp.batch.workers.site.sees = lambda *_: False
    os.environ["BROKEN_WORKER"] = "yes" * (dask_worker.address in (broken or ()))
    if broken is None:
        importlib.reload(lssqp.batch.workers.site)


@pytest.mark.filterwarnings("ignore")
def test_files_travel_to_the_workers_and_a_bad_worker_costs_no_case(tmp_path, cluster, request):
    files = {"model.py": TRAVELLER, "travel_kit/__init__.py": "", "travel_kit/constants.py": "SHIFT = 0.5"}
    files |= {"travel_late.py": "SCALE = 2.0"} | {f"winds/{number}.txt": str(number) for number in range(9)}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    addresses, disguise = list(cluster.nthreads()), types.FunctionType(disguise_workers.__code__, {})
    cluster.run(disguise, addresses[:1])
    request.addfinalizer(lambda: cluster.run(disguise, None))
    arguments = tmp_path / "model.py", batch.grid(number=range(10)), tmp_path / "out"
    outputs = {"home": "__file__"}
    result = batch.run(*arguments, scheduler=cluster, outputs=outputs)
    assert [row["status"] for row in result.rows] == ["optimal"] * 9 + ["error"]  # The last file is nowhere.
    assert "9.txt" in result.rows[9]["message"]
    assert [found.x[0] for found in result[:9]] == pytest.approx([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 12.5, 14.5, 16.5])
    assert not os.path.exists(result.rows[0]["home"])  # It ran in a mirror, which is gone.
    cluster.run(disguise, addresses)
    with pytest.raises(ConnectionError, match=r"no Dask worker can run the model.*a_package_that_this_worker_lacks"):
        batch.run(tmp_path / "model.py", [{"number": 1}], tmp_path / "none", scheduler=cluster)
    assert summary(tmp_path / "none")[0]["status"] == "pending"
    (tmp_path / "winds/7.txt").write_text("70")
    with pytest.raises(InputError, match=r"Changed since: winds/7.txt\."):
        batch.run(*arguments, scheduler=cluster)


@pytest.mark.filterwarnings("ignore")  # Dask's own, about its sockets and about the death of a worker
def test_a_dask_cluster_survives_faults_and_the_death_of_a_worker(model, tmp_path, cluster):
    """It comes last, since it leaves the cluster with one worker."""
    faults = [None, None, "raise", "die", "hang", "kill the worker", None, None]
    cases = [{"target": number, "fault": fault} for number, fault in enumerate(faults)]
    result = batch.run(model, cases, tmp_path / "out", scheduler=cluster, case_timeout=1.5)
    expected = ["optimal", "optimal", "error", "crashed", "timeout", "optimal", "optimal", "optimal"]
    assert [row["status"] for row in result.rows] == expected
    assert len(cluster.nthreads()) == 1
    grid = ["--grid", "target=0:1:2", "--out", str(tmp_path / "again"), "--quiet"]
    assert main(["batch", str(model), *grid, "--scheduler", cluster.scheduler.address]) == 0
    assert batch.load(tmp_path / "again")[1].x == pytest.approx(result[1].x, abs=1e-5)
    wait_until(lambda: not any(map(is_running, processes(model))), seconds=20)
