"""Solves a problem whose Jacobian's pattern must be detected, and goes on whenever the result shows more entries."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..model.detection import Detector
from ..problem import Problem
from ..result import Result, Status, summed_counts
from ..run import STOPPED_BY_KEYBOARD, Run, Stop
from .driver import solve_nonlinear

VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.STALLED)


def solve_with_detection(problem: Problem, run: Run) -> Result:
    detector = Detector(problem, run.clock)
    results: list[Result] = []
    try:
        detector.explore(problem.x0 if run.warm_start is None else np.nan_to_num(run.warm_start.x))
        results.extend(solves(detector, run))
        status, message = results[-1].status, results[-1].message
    except (Stop, KeyboardInterrupt) as stop:
        status, message = stop.verdict if isinstance(stop, Stop) else STOPPED_BY_KEYBOARD
    if not results:  # a solve with no iterations gives the start as a result
        options = dataclasses.replace(run.options, major_iterations=0)
        results.append(solve_nonlinear(detector.with_pattern(), dataclasses.replace(run, options=options)))
    counts = summed_counts(*results)
    counts["constraint_evaluations"] += detector.calls
    return dataclasses.replace(results[-1], status=status, message=message, seconds=run.clock.elapsed(), **counts)


def solves(detector: Detector, run: Run) -> Iterator[Result]:
    """The pattern grows before each solve but the first, so they come to an end."""
    while True:
        yield (result := solve_nonlinear(detector.with_pattern(), run))
        if result.status not in VERDICTS or not detector.finds_more(result.x):
            return
        left = max(run.options.major_iterations - result.major_iterations, 0)
        options = dataclasses.replace(run.options, major_iterations=left)
        run = dataclasses.replace(run, options=options, warm_start=result)
