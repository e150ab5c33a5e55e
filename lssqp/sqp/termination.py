"""When a point is optimal, and which point so far is the best."""

import math
from dataclasses import dataclass

from .._kernels.norms import largest
from .._kernels.optimality import Residuals
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..options import Options

PATIENCE = 25  # iterations without a new low in the error


@dataclass(slots=True, eq=False)
class Snapshot:
    point: Linearisation
    multipliers: Vector
    row_scales: Vector


class Termination:
    """Two tests. The *promise* is the documented one, in the user's units, and `optimal` always needs it.

    It is lenient where gradients are tiny or x is large. So the solver goes on to the *target*, the same
    residuals in scaled units with violations taken absolutely, and settles for the promise only when it
    can make no more progress.
    """

    def __init__(self, form: StandardForm, options: Options) -> None:
        self.form, self.options = form, options
        start = 1.0 / form.objective_scale
        # The least gradient size, in scaled units: the user's 1, or less if the gradient started small.
        self.floor = max(1e-3, math.sqrt(start)) if start < 1 else 1.0 / start
        self.best: Snapshot | None = None
        self.best_rank = math.inf, math.inf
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

    def assess(self, point: Linearisation, multipliers: Vector) -> bool:
        """Return whether the point is optimal."""
        feasibility, optimality = self.options.feasibility_tolerance, self.options.optimality_tolerance
        self.scaled: Residuals = self.form.residuals(point, multipliers, self.floor)
        self.user: Residuals = self.form.user_residuals(point, multipliers)
        self.is_feasible = max(self.user.violation, self.scaled.violation) <= feasibility
        self.keeps_promise = self.is_feasible and self.user.optimality <= optimality
        violation = max(self.user.absolute_violation, self.scaled.absolute_violation)
        self.note_progress(point, multipliers)
        on_target = violation <= feasibility and self.scaled.optimality <= optimality
        return self.keeps_promise and (on_target or self.since_change > PATIENCE)

    def note_progress(self, point: Linearisation, multipliers: Vector) -> None:
        self.error = max(self.scaled.absolute_violation, self.scaled.optimality)
        self.since_progress += 1
        self.since_change += 1
        if self.error < 0.9 * self.least_error:
            self.least_error, self.since_progress, self.since_change = self.error, 0, 0
        if self.is_feasible and point.objective < self.least_objective - 1e-6 * self.gradient_size(point):
            self.least_objective, self.since_change = point.objective, 0
        rank = (0.0 if self.is_feasible else self.user_violation(point)), point.objective
        if rank <= self.best_rank:
            self.best, self.best_rank = Snapshot(point, multipliers, self.form.row_scales), rank

    def user_violation(self, point: Linearisation) -> float:
        return self.user.absolute_violation
