"""Dymos's own test models through lssqp's driver and through ScipyOptimizeDriver (SLSQP).

    python benchmarks/dymos_beside_slsqp.py [--segments 50] [--only climb] [--limit 300]

The models come from the installed dymos package, whose builders ask for pyOptSparse: they get our driver in
its place, and are stopped before they run it. The time is that of `run_driver`, the colouring included.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OPENMDAO_REPORTS="0")

import argparse
import contextlib
import io
import itertools
import signal
import sys
import tempfile
import time
import warnings
from pathlib import Path

import openmdao.api as om

import lssqp

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from dymos_models import MODELS, built

DRIVERS = {
    "lssqp": lambda: lssqp.OpenMDAODriver(disp=False),
    "slsqp": lambda: om.ScipyOptimizeDriver(disp=False, maxiter=3000),
}


def give_up(*_):
    raise TimeoutError


def measure(name: str, transcription: str, segments: int, driver: str, limit: int) -> str:
    with contextlib.redirect_stdout(io.StringIO()):
        problem = built(name, transcription, segments, DRIVERS[driver]())
        signal.alarm(limit)
        start = time.perf_counter()
        with contextlib.suppress(TimeoutError):
            problem.run_driver()
        seconds = time.perf_counter() - start
        signal.alarm(0)
    result = problem.driver.result
    try:
        MODELS[name].check(problem)
        values = "expected"
    except AssertionError:
        values = "other"
    colouring = problem.driver._coloring_info.coloring._meta
    outcome = "time limit" if seconds >= limit else "success" if result.success else "failure"
    return (
        f"{name:16}{transcription:14}{segments:8d}  {driver:7}{outcome:11}{values:9}{result.model_evals:6d}"
        f"{result.deriv_evals:7d}{seconds:9.2f}{result.model_time + result.deriv_time:9.2f}"
        f"{colouring['sparsity_time'] + colouring['coloring_time']:10.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--segments", type=int, help="by default, as in Dymos's tests")
    parser.add_argument("--only", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--transcriptions", nargs="+", default=["gauss-lobatto", "radau-ps"])
    parser.add_argument("--drivers", nargs="+", choices=DRIVERS, default=list(DRIVERS))
    parser.add_argument("--limit", type=int, default=300, help="seconds for one run")
    arguments = parser.parse_args()
    warnings.showwarning = lambda *_, **__: None
    signal.signal(signal.SIGALRM, give_up)
    print(
        "model           transcription segments  driver outcome    values     runs totals  seconds in model colouring"
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, transcription, driver in itertools.product(
            arguments.only, arguments.transcriptions, arguments.drivers
        ):
            segments = arguments.segments or MODELS[name].segments[transcription]
            print(measure(name, transcription, segments, driver, arguments.limit), flush=True)


if __name__ == "__main__":
    main()
