"""What outlives one attempt at a problem: the iteration counts, and the best point so far."""

import math
from dataclasses import dataclass

from ..arrays import Vector
from ..model.form import Linearisation, StandardForm


@dataclass(slots=True, eq=False)
class Snapshot:
    """A point and its multipliers, with the scales that they are in."""

    point: Linearisation
    multipliers: Vector
    scales: tuple[Vector, Vector, float]


class Record:
    def __init__(self) -> None:
        self.major_iterations = self.minor_iterations = 0
        self.best: Snapshot | None = None
        self.best_rank = math.inf, math.inf

    def offer(self, form: StandardForm, point: Linearisation, multipliers: Vector, violation: float) -> None:
        """The least violation wins, which is 0 for a feasible point, and then the least objective."""
        rank = violation, point.objective / form.objective_scale
        if rank <= self.best_rank:
            self.best, self.best_rank = Snapshot(point, multipliers, form.scales), rank
