"""The time and memory that it takes to read a 100 MB MPS file, beside HiGHS.

    python benchmarks/reading_beside_highs.py

Each reader runs in a fresh process. Memory is the peak resident size less that after the imports.
"""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

import lssqp


def write_model(path: Path, rows: int = 150_000, columns: int = 450_000, per_column: int = 8) -> None:
    random, entries = np.random.default_rng(0), columns * per_column
    places = random.integers(rows, size=entries), np.repeat(np.arange(columns), per_column)
    linear = sp.csc_array((random.uniform(1, 9, entries).round(4), places), shape=(rows, columns))
    cost, most = random.uniform(1, 9, columns).round(4), random.integers(1, 99, columns)
    lssqp.write(lssqp.QuadraticProblem(cost, linear=linear, linear_bounds=(1, np.inf), bounds=(0, most)), path)


def read_with_highs(path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) != highspy.HighsStatus.kOk:
        raise RuntimeError("HiGHS did not read the file")


def measure(solver: str, path: Path) -> tuple[float, float]:
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    {"lssqp": lssqp.read, "HiGHS": read_with_highs}[solver](path)
    return time.perf_counter() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder) / "large.mps"
        pool.apply(write_model, (path,))
        print(f"{path.stat().st_size / 1e6:.0f} MB")
        ours, theirs = (pool.apply(measure, (solver, path)) for solver in ("lssqp", "HiGHS"))
    for label, mine, peer in zip(("seconds", "megabytes"), ours, theirs, strict=True):
        print(f"{label:10} lssqp {mine:7.2f}  HiGHS {peer:7.2f}  ratio {mine / peer:.2f}")


if __name__ == "__main__":
    main()
