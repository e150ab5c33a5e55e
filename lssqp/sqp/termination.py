"""When a point is optimal, and which point so far is the best."""

import math
from collections.abc import Callable

from .._kernels.norms import largest
from .._kernels.optimality import Residuals
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..options import Options
from ..result import Status
from ..run import OPTIMAL, Verdict
from .record import Record

PATIENCE = 25  # iterations without a new low in the error


class Termination:
    """Two tests. The *promise* is the documented one, in the user's units, and `optimal` always needs it.

    It is lenient where gradients are tiny or x is large. So the solver goes on to the *target*, the same
    residuals in scaled units with violations taken absolutely, and settles for the promise only when it
    can make no more progress.
    """

    def __init__(self, form: StandardForm, options: Options, record: Record) -> None:
        self.form, self.options, self.record = form, options, record
        self.floor = form.gradient_floor * form.objective_scale
        self.measured: Linearisation | None = None
        self.least_error = self.least_objective = math.inf
        self.since_progress = self.since_change = 0
        self.error, self.keeps_promise = math.inf, False

    def gradient_size(self, point: Linearisation) -> float:
        return max(largest(point.gradient), self.floor)

    def subproblem_tolerance(self, point: Linearisation) -> float:
        """Well inside both tests."""
        form = self.form
        user_size = max(form.objective_scale, largest(point.gradient / form.column_scales)) * form.least_column_scale
        return 0.01 * self.options.optimality_tolerance * min(self.gradient_size(point), user_size)

    def assess(self, point: Linearisation, multipliers: Vector, first_order: Callable[[], Vector]) -> bool:
        """Return whether the point is optimal, with the QP's multipliers or else with those that ignore H."""
        feasibility, optimality = self.options.feasibility_tolerance, self.options.optimality_tolerance
        if self.measured is not point:
            self.measure(point, multipliers, first_order)
        self.measured = None
        self.is_feasible = max(self.user.violation, self.scaled.violation) <= feasibility
        self.keeps_promise = self.is_feasible and self.user.optimality <= optimality
        violation = max(self.user.absolute_violation, self.scaled.absolute_violation)
        self.note_progress(point, self.multipliers)
        on_target = violation <= feasibility and self.scaled.optimality <= optimality
        return self.keeps_promise and (on_target or self.since_change > PATIENCE)

    def measure(self, point: Linearisation, multipliers: Vector, first_order: Callable[[], Vector]) -> None:
        self.scaled: Residuals = self.form.residuals(point, multipliers, self.floor)
        tolerance = self.options.optimality_tolerance
        if self.scaled.violation <= self.options.feasibility_tolerance and self.scaled.optimality > 0.1 * tolerance:
            others = first_order()
            residuals = self.form.residuals(point, others, self.floor)
            if residuals.optimality <= min(tolerance, self.scaled.optimality):
                self.scaled, multipliers = residuals, others
        self.multipliers = multipliers
        self.user: Residuals = self.form.user_residuals(point, multipliers)

    def is_on_target(self, point: Linearisation, multipliers: Vector) -> bool:
        """Whether both tests hold as they stand. If so, the `assess` that follows need not measure again."""
        if self.form.violation(point.rows)[0] > self.options.feasibility_tolerance:
            return False
        scaled = self.form.residuals(point, multipliers, self.floor)
        if not self.passes(scaled) or not self.passes(user := self.form.user_residuals(point, multipliers)):
            return False
        self.scaled, self.user, self.multipliers, self.measured = scaled, user, multipliers, point
        return True

    def passes(self, residuals: Residuals) -> bool:
        is_feasible = residuals.absolute_violation <= self.options.feasibility_tolerance
        return is_feasible and residuals.optimality <= self.options.optimality_tolerance

    def note_progress(self, point: Linearisation, multipliers: Vector) -> None:
        self.error = max(self.scaled.absolute_violation, self.scaled.optimality)
        self.since_progress += 1
        self.since_change += 1
        if self.error < 0.9 * self.least_error:
            self.least_error, self.since_progress, self.since_change = self.error, 0, 0
        if self.is_feasible and point.objective < self.least_objective - 1e-6 * self.gradient_size(point):
            self.least_objective, self.since_change = point.objective, 0
        self.record.offer(self.form, point, multipliers, 0.0 if self.is_feasible else self.user.absolute_violation)

    def optimal(self, point: Linearisation) -> Verdict:
        noise = self.form.evaluator.gradient_noise * self.form.objective_scale / self.gradient_size(point)
        if noise > 10 * self.options.optimality_tolerance:
            return Status.STALLED, (
                "the point looks optimal, but rounding in the objective's differences hides its gradient; "
                "give the gradient, or remove a large constant from the objective"
            )
        return OPTIMAL
