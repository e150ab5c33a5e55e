"""`jacobian_sparsity="detect"`: the Jacobian's pattern, found by moving one variable at a time.

A row depends on a variable if any bit of its value changes. That is true only of the point where it is
tried, since a branch may hide an entry. So the test is made again, on both sides, where a solve ends, and
the solve goes on if it finds more. A verdict thus rests on all the entries that dense differences would see.
"""

import numpy as np
import scipy.sparse as sp

from .._kernels.core.clock import Clock
from ..arrays import Vector, real_array
from ..errors import InputError
from ..problem import Problem
from ..run import OUT_OF_TIME, Stop

FIRST_STEP, LAST_STEP = 1e-2, 1e-4  # relative to 1 + |x|; the second is longer than a difference's


class Detector:
    """The entries found so far in one solve."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, self.calls = problem, clock, 0
        self.rows = problem.constraint_bounds[0].size
        self.columns: list[set[int]] = [set() for _ in problem.x0]

    def values(self, x: Vector) -> Vector:
        assert self.problem.constraints is not None
        if self.clock.expired():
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
        arguments = self.problem._arguments(Problem)
        arguments["jacobian_sparsity"] = pattern
        return Problem(**arguments)
