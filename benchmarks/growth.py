"""How time and memory grow on a banded control problem with active bounds, and what a warm re-solve costs.

    python benchmarks/growth.py

Each size runs in a fresh process. Memory is the peak resident size less that after the imports.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import multiprocessing
import resource
import runpy
from pathlib import Path

import numpy as np

import lssqp

build = runpy.run_path(str(Path(__file__).parent.parent / "problems" / "pendulum.py"))["build"]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(variables: int) -> str:
    lssqp.solve(build(steps=60))
    before, steps = peak_megabytes(), variables // 3
    result = lssqp.solve(build(steps=steps))
    peak = peak_megabytes()
    seconds = min(result.seconds, *(lssqp.solve(build(steps=steps)).seconds for _ in range(2)))
    again = lssqp.solve(build(steps=steps, amplitude=1.01), warm_start=result)
    assert result.success and again.success
    active = np.count_nonzero(result.reduced_costs[-steps:].round(9))
    return (
        f"{variables:9d} {active:7d} {result.major_iterations:6d} {seconds:8.3f} {peak - before:9.1f} {peak:8.0f}"
        f" {again.major_iterations:11d} {again.seconds:13.3f}"
    )


if __name__ == "__main__":
    print("variables  active  major  seconds  added MB  peak MB  warm major  warm seconds")
    for size in (1000, 10_000, 100_000):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(pool.apply(measure, [size]), flush=True)
