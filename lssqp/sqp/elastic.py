"""Elastic mode: the nonlinear rows may be violated, at `weight` times the sum of their violations."""

from .._kernels.control import Outcome
from .._kernels.norms import largest
from ..model.form import Linearisation, StandardForm
from .subproblem import Step

FIRST_WEIGHT = 100.0  # relative to the gradient
GROWTH = 10.0
LARGEST_WEIGHT = 1e10
LARGE_MULTIPLIER = 1e6
LONG_STEP = 10.0  # with a short step, large multipliers are only those of a fine mesh


class ElasticMode:
    def __init__(self, form: StandardForm, tolerance: float) -> None:
        self.form, self.tolerance = form, tolerance
        self.weight = 0.0

    def is_needed(self, point: Linearisation, step: Step, gradient_size: float) -> bool:
        """An infeasible subproblem calls for it, and so do the huge multipliers and step of a nearly infeasible one."""
        if self.weight or not self.form.nonlinear_rows:
            return False
        if step.outcome in (Outcome.INFEASIBLE, Outcome.STALLED):
            return True
        is_large = largest(step.multipliers[: self.form.nonlinear_rows]) > LARGE_MULTIPLIER * max(gradient_size, 1.0)
        is_long = is_large and largest(step.x) > LONG_STEP * (1.0 + largest(point.x))
        return step.is_solved and is_long and self.form.violation(point.rows)[0] > self.tolerance

    def stiffen(self, gradient_size: float) -> None:
        """Enter elastic mode, or raise its weight."""
        self.weight = GROWTH * self.weight or FIRST_WEIGHT * gradient_size

    def can_stiffen(self, gradient_size: float) -> bool:
        return self.form.nonlinear_rows > 0 and self.weight < LARGEST_WEIGHT * max(gradient_size, 1.0)

    def is_too_soft(self, point: Linearisation, step: Step) -> bool:
        """Whether the elastic problem is nearly solved at an infeasible point, or the objective holds it there."""
        promise = self.promise(point, step)
        if promise >= 0.01:
            return False
        gain = self.weight * (self.form.gain(point.rows, step.rows))
        return promise < 1e-4 or abs(step.slope) > 0.1 * gain

    def promise(self, point: Linearisation, step: Step) -> float:
        """The decrease that the step predicts, relative to the penalty; 1 if it heads for feasibility.

        A small value means that the elastic problem is nearly solved, at an infeasible point.
        """
        if not self.weight:
            return 1.0
        before, after = self.form.violation(point.rows)[1], self.form.violation(step.rows)[1]
        if min(before, after) <= 1e-3 * self.tolerance or after < 0.9 * before:
            return 1.0
        return (self.weight * (before - after) - step.slope) / (self.weight * before)
