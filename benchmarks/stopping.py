"""How soon a time limit or Ctrl-C ends a large solve.

    python benchmarks/stopping.py [--at SECONDS ...] [MODEL.mps ...]

Without files it takes a generated LP, two QPs and two optimal control problems. Each is stopped at several moments,
in both ways. `deaf` is the longest stretch of those runs in which Python could not have seen a signal.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import contextlib
import runpy
import signal
import time
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import lssqp

TICK = 0.01


def example(name: str, **parameters):
    return runpy.run_path(str(Path(__file__).parent.parent / "problems" / f"{name}.py"))["build"](**parameters)


def covering_program(rows: int, columns: int, quadratic=None) -> lssqp.QuadraticProblem:
    """Its entries lie at random, so its factors fill in heavily."""
    random, entries = np.random.default_rng(0), 4 * columns
    places = random.integers(rows, size=entries), np.repeat(np.arange(columns), 4)
    linear = sp.csc_array((random.uniform(1, 9, entries), places), shape=(rows, columns))
    sides = linear @ np.full(columns, 0.1), np.inf
    cost = random.uniform(1, 9, columns)
    return lssqp.QuadraticProblem(cost, quadratic=quadratic, linear=linear, linear_bounds=sides, bounds=(0, 10))


def obstacle_program(side: int) -> lssqp.QuadraticProblem:
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return lssqp.QuadraticProblem(np.full(side**2, 20 / side**2), quadratic=sp.kronsum(line, line), bounds=(-1, None))


GENERATED = {
    "LP, 300,000 variables": lambda: covering_program(100_000, 300_000),
    "QP, 250,000 variables": lambda: obstacle_program(500),
    "QP with fill, 30,000": lambda: covering_program(10_000, 30_000, sp.eye_array(30_000)),
    "pendulum, 300,000": lambda: example("pendulum", steps=100_000),
    "shuttle, 80,000": lambda: example("shuttle", segments=5000),
}


def time_limit_delay(problem, moment: float) -> float:
    start = time.perf_counter()
    lssqp.solve(problem, time_limit=moment)
    return time.perf_counter() - start - moment


def interrupt_delay(problem, moment: float) -> tuple[float, float]:
    """The delay, and the longest stretch without a tick of a timer whose handler stands in for Ctrl-C's."""
    ticks = [time.perf_counter()]

    def tick(*_) -> None:
        ticks.append(time.perf_counter())
        if ticks[-1] >= ticks[0] + moment:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, TICK, TICK)
    with contextlib.suppress(KeyboardInterrupt):  # which comes out if there is no point to return yet
        lssqp.solve(problem)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return time.perf_counter() - ticks[0] - moment, np.diff(ticks).max(initial=0.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--at", nargs="+", type=float, default=[0.02, 0.3, 1.0, 2.5, 6.0], metavar="SECONDS")
    arguments = parser.parse_args()
    print(f"{'worst seconds':24} time limit  Ctrl-C   deaf")
    for name, build in ({path.name: partial(lssqp.read, path) for path in arguments.paths} or GENERATED).items():
        problem = build()
        delays = [(time_limit_delay(problem, moment), *interrupt_delay(problem, moment)) for moment in arguments.at]
        limit, interrupt, deaf = np.max(delays, axis=0, initial=0.0)
        print(f"{name:24} {limit:10.2f} {interrupt:7.2f} {deaf:6.2f}", flush=True)


if __name__ == "__main__":
    main()
