"""Leaves a stationary point along negative curvature, so that a saddle is not reported as a minimum."""

import math

from ..model.form import Linearisation, StandardForm
from .hessians.base import HessianModel
from .subproblem import Step, Subproblem

MOST_SADDLES = 50
LENGTHS = (0.3, 0.03, 0.003)


class SaddleEscape:
    """Where multipliers are not unique, a minimiser can show negative curvature too.

    The iterates then come back no lower, and the point is accepted.
    """

    def __init__(self, form: StandardForm, subproblem: Subproblem, hessian: HessianModel) -> None:
        self.form, self.subproblem, self.hessian = form, subproblem, hessian
        self.count, self.last_objective = 0, math.inf

    def next_point(self, point: Linearisation, step: Step, gradient_size: float) -> Linearisation | None:
        """A point where the Lagrangian bears the curvature out, or None."""
        if self.count == MOST_SADDLES or point.objective > self.last_objective - 1e-6 * gradient_size:
            return None
        found = self.hessian.escape_direction(point, step)
        if found is None:
            return None
        direction, curvature = found
        self.count, self.last_objective = self.count + 1, point.objective
        room = self.subproblem.room_along(direction)
        for length in LENGTHS:
            length = min(length, room)
            trial = self.form.evaluate(self.form.clipped(point.x + length * direction))
            change = trial.objective - point.objective - step.multipliers @ (trial.rows - point.rows)
            if change < 0.1 * length**2 * curvature and (new := self.form.linearise(trial)) is not None:
                return new
        return None
