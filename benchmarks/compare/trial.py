"""One solver on one model, in a process of its own, so that a crash or a hang costs only that record."""

import multiprocessing
import os
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from models import Unsupported, read_model
from residuals import kkt_error, verdict
from solvers import SOLVERS, in_form_for

COLUMNS = ["model", "kind", "variables", "rows", "solver", "verdict", "status", "objective", "error", "seconds"]
COLUMNS += ["evaluations", "peak_megabytes", "added_megabytes"]
READING_LIMIT = 600.0
GRACE = 5.0  # seconds after the limit at which a solver that has not stopped is killed
SHORT = 0.3  # a quicker solve is repeated, since the first call in a process pays for loading code
REPEATS = 2


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def timed(solve):
    start = time.perf_counter()
    return solve(), time.perf_counter() - start


def measure(model, solve, limit: float) -> dict:
    before = peak_megabytes()
    answer, seconds = timed(solve)
    peak = peak_megabytes()
    if seconds < SHORT:
        seconds = min(seconds, *(timed(solve)[1] for _ in range(REPEATS)))
    status = answer.status if seconds <= limit else "time_limit"
    record = {"status": status, "seconds": round(seconds, 6), "evaluations": answer.evaluations}
    if status == "optimal":
        record["objective"], record["error"] = kkt_error(model, np.array(answer.x), np.array(answer.multipliers))
        record["verdict"] = verdict(record["error"])
    return record | {"peak_megabytes": round(peak, 1), "added_megabytes": round(peak - before, 1)}


def work(path: Path, solver: str, limit: float, pipe) -> None:
    """Sends three parts of the record: after reading, before the solve, and after it."""
    warnings.simplefilter("ignore")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        model = read_model(path)
        pipe.send({"kind": model.kind, "variables": model.bounds[0].size, "rows": model.row_bounds[0].size})
        model = in_form_for(solver, model)
        solve = SOLVERS[solver](model, limit)
        pipe.send({})
        pipe.send(measure(model, solve, limit))
    except Exception as error:
        outcome = "unsupported" if isinstance(error, Unsupported) else "failed"
        pipe.send({"verdict": outcome, "status": " ".join(f"{type(error).__name__}: {error}".split())[:200]})


def run_trial(path: Path, solver: str, limit: float) -> dict:
    context, record = multiprocessing.get_context("fork"), {"model": path.name, "solver": solver, "verdict": "unsolved"}
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(path, solver, limit, sender))
    with sender:
        process.start()
    try:
        for patience in (READING_LIMIT, READING_LIMIT, limit + GRACE):
            if "status" not in record:
                record |= receiver.recv() if receiver.poll(patience) else {"status": "time_limit"}
    except EOFError:
        record |= {"verdict": "failed", "status": "crashed"}
    finally:
        process.kill()
        process.join()
        receiver.close()
    return record
