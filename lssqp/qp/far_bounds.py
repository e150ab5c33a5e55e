"""Leaves out the bounds of an LP or QP that are so large that they probably stand for none.

People write 1e15 or 1e18 for "no bound". At a vertex on such a bound the small values have lost all their digits, and
the rounding error of a reduced cost, times the distance to the bound, looks like a large duality gap. So the problem
is first solved without those bounds. A minimum that keeps within them is a minimum of the whole problem, and a proof
of infeasibility holds with more bounds too. Otherwise the nearest of them come back, and the solve goes on.
"""

import numpy as np

from .._kernels.qp.active_set import ActiveSet
from ..arrays import Vector

FAR = 1e8  # in scaled units; beside a value this large, rounding errors reach the simplex method's tolerances
SIMILAR = 1e3  # Bounds within this factor of the nearest one come back with it, so that there are few rounds.


class FarBounds:
    """Making one takes the far bounds out of the engine. `lower` and `upper` are the bounds as they were given."""

    def __init__(self, engine: ActiveSet) -> None:
        self.engine, self.lower, self.upper = engine, engine.lower, engine.upper
        self.are_left_out = False
        if engine.bounds.largest_finite() >= FAR:
            self.lower, self.upper = engine.lower.copy(), engine.upper.copy()
            # A bound that the start is near, or is forced to be near, is meant as it stands.
            self.start = np.clip(engine.x, self.lower, self.upper)
            self.leave_out_from(FAR)

    def leave_out_from(self, size: float) -> None:
        is_far_below = (self.lower <= -size) & (self.lower < 2.0 * self.start)
        is_far_above = (self.upper >= size) & (self.upper > 2.0 * self.start)
        self.engine.lower[:] = np.where(is_far_below, -np.inf, self.lower)
        self.engine.upper[:] = np.where(is_far_above, np.inf, self.upper)
        self.are_left_out = bool(self.sizes_left_out().size)

    def sizes_left_out(self) -> Vector:
        return np.r_[-self.lower[self.lower != self.engine.lower], self.upper[self.upper != self.engine.upper]]

    def are_passed(self) -> bool:
        """Whether the engine's point violates a bound that is left out."""
        engine = self.engine
        below = (engine.x < self.lower) & (self.lower != engine.lower)
        above = (engine.x > self.upper) & (self.upper != engine.upper)
        return bool((below | above).any())

    def restore_nearest(self) -> None:
        self.leave_out_from(SIMILAR * self.sizes_left_out().min())

    def restore_all(self) -> None:
        if self.are_left_out:
            self.leave_out_from(np.inf)
