"""Leaves a stationary point along negative curvature, so that a saddle is not reported as a minimum."""

import math

import numpy as np

from ...arrays import Vector
from ...model.form import Linearisation, StandardForm
from .hessian_model import HessianModel
from .subproblem import Step

MOST_SADDLES = 50
LENGTHS = (0.3, 0.03, 0.003)


class SaddleEscape:
    """Where multipliers are not unique, a minimiser can show negative curvature too.

    The iterates then come back no lower, and the point is accepted.
    """

    def __init__(self, form: StandardForm, hessian: HessianModel) -> None:
        self.form, self.hessian = form, hessian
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
        return lower_point(self.form, point, step.multipliers, direction, curvature)


def lower_point(
    form: StandardForm, point: Linearisation, multipliers: Vector, direction: Vector, curvature: float
) -> Linearisation | None:
    """A point along the direction where the Lagrangian has fallen by a fair part of what the curvature promises."""
    room = room_along(form, point, direction)
    for length in (min(length, room) for length in LENGTHS):
        trial = form.evaluate(form.clipped(point.x + length * direction))
        change = trial.objective - point.objective - multipliers @ (trial.rows - point.rows)
        if change < 0.1 * length**2 * curvature and (new := form.linearise(trial)) is not None:
            return new
    return None


def room_along(form: StandardForm, point: Linearisation, direction: Vector) -> float:
    """The longest step that keeps the bounds and the linear rows."""
    rates = np.concatenate([direction, point.pattern.times(point.jacobian, direction)])
    rates[form.size : form.size + form.nonlinear_rows] = 0.0
    moving = np.abs(rates) > 1e-8
    gaps = np.where(rates > 0, form.upper, form.lower) - np.concatenate([point.x, point.rows])
    return max(float((gaps[moving] / rates[moving]).min(initial=math.inf)), 0.0)
