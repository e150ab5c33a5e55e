"""`jacobian_sparsity="detect"`: the Jacobian's pattern, found by moving one variable at a time.

A row depends on a variable if any bit of its value changes. That is true only of the point where it is
tried, since a branch may hide an entry. So the test is made again, on both sides, where a solve ends, and
the solve goes on if it finds more. A verdict thus rests on all the entries that dense differences would see.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..arrays import Vector, real_array
from ..errors import InputError
from ..problem import Problem
from ..result import Result, Status, summed_counts
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Run, Stop
from .choice import solve_nonlinear

FIRST_STEP, LAST_STEP = 1e-2, 1e-4  # relative to 1 + |x|; the second is longer than a difference's
VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.STALLED)


class Detector:
    """The entries found so far in one solve."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.calls = problem, run, 0
        self.rows = problem.constraint_bounds[0].size
        self.columns: list[set[int]] = [set() for _ in problem.x0]

    def values(self, x: Vector) -> Vector:
        assert self.problem.constraints is not None
        if self.run.clock.expired():
            raise Stop(OUT_OF_TIME)
        self.calls += 1
        values = real_array("the result of constraints", self.problem.constraints(x.copy()))
        if values.size != self.rows:
            raise InputError(f"constraints returned shape {values.shape}; expected shape ({self.rows},)")
        return values.ravel()

    def probe(self, x: Vector, moved: Vector) -> bool:
        """Give each variable in turn its value in `moved`. Return whether an entry is new."""
        before, point, is_new = self.values(x), x.copy(), False
        for column in np.flatnonzero(moved != x):
            point[column] = moved[column]
            after = self.values(point)
            point[column] = x[column]
            changed = np.flatnonzero((after != before) & ~(np.isnan(after) & np.isnan(before))).tolist()
            is_new |= not self.columns[column].issuperset(changed)
            self.columns[column].update(changed)
        return is_new

    def explore(self, start: Vector) -> None:
        """Beside the start, since products vanish at the zeros that starts are full of."""
        x = self.inward(np.clip(start, *self.problem.bounds))
        self.probe(x, self.inward(x))

    def inward(self, x: Vector) -> Vector:
        """Towards the farther bound, by uneven steps."""
        lower, upper = self.problem.bounds
        room = np.where(upper - x >= x - lower, upper - x, lower - x)
        fractions = np.random.default_rng(0).uniform(0.5, 1.0, x.size)
        return x + fractions * np.sign(room) * np.minimum(FIRST_STEP * (1.0 + np.abs(x)), 0.5 * np.abs(room))

    def finds_more(self, x: Vector) -> bool:
        steps = LAST_STEP * (1.0 + np.abs(x))
        above, below = (self.probe(x, np.clip(x + move, *self.problem.bounds)) for move in (steps, -steps))
        return above or below

    def with_pattern(self) -> Problem:
        rows = np.array([row for column in self.columns for row in sorted(column)], int)
        starts = np.cumsum([0, *map(len, self.columns)])
        pattern = sp.csc_array((np.ones(rows.size), rows, starts), shape=(self.rows, len(self.columns)))
        return Problem(**self.problem._arguments(Problem) | {"jacobian_sparsity": pattern})

    def solves(self) -> Iterator[Result]:
        """The pattern grows before each solve but the first, so they come to an end."""
        run = self.run
        while True:
            yield (result := solve_nonlinear(self.with_pattern(), run))
            if result.status not in VERDICTS or not self.finds_more(result.x):
                return
            left = max(run.options.major_iterations - result.major_iterations, 0)
            options = dataclasses.replace(run.options, major_iterations=left)
            run = dataclasses.replace(run, options=options, warm_start=result)

    def solve(self) -> Result:
        results: list[Result] = []
        try:
            earlier = self.run.warm_start
            self.explore(self.problem.x0 if earlier is None else np.nan_to_num(earlier.x))
            results.extend(self.solves())
            status, message = results[-1].status, results[-1].message
        except (Stop, KeyboardInterrupt) as stop:
            status, message = stop.verdict if isinstance(stop, Stop) else STOPPED_BY_KEYBOARD
        if not results:  # a solve with no iterations gives the start as a result
            options = dataclasses.replace(self.run.options, major_iterations=0)
            results.append(solve_nonlinear(self.with_pattern(), dataclasses.replace(self.run, options=options)))
        counts = summed_counts(*results)
        counts["constraint_evaluations"] += self.calls
        seconds = self.run.clock.elapsed()
        return dataclasses.replace(results[-1], status=status, message=message, seconds=seconds, **counts)
