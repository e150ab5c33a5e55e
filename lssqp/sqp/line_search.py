"""The search along a QP's step. It needs function values only, and derivatives at the point it accepts."""

import math
from collections.abc import Callable

from .._kernels.merit import Merit
from .._kernels.norms import largest
from ..arrays import Vector
from ..model.form import Linearisation, Point, StandardForm
from .subproblem import Step

VIOLATION_LIMIT = 10.0  # on any row, relative to the worst at the start
SUFFICIENT_DECREASE = 1e-4  # σ of (2.2.14)
FIRST_DECREASE = 0.2  # the first step may rest on no curvature at all, and land on some far plateau
TRIALS = 25

Corrector = Callable[[Step, Vector], Vector | None]


class LineSearch:
    def __init__(self, form: StandardForm, merit: Merit, point: Linearisation) -> None:
        self.form, self.merit = form, merit
        self.violation_limit = VIOLATION_LIMIT
        self.funnel, self.decrease = math.inf, FIRST_DECREASE
        self.allow_for(point)

    def allow_for(self, point: Linearisation) -> None:
        """Keep the violation limit well above a point that was not reached by a search."""
        self.violation_limit = max(self.violation_limit, VIOLATION_LIMIT * self.form.violation(point.rows)[0])

    def search(
        self, point: Linearisation, step: Step, correct: Corrector, elastic_weight: float
    ) -> tuple[Linearisation | None, float]:
        """Backtrack along x + α p + α² d, where the second-order correction d is zero until the unit step fails."""
        form, length, self.is_elastic = self.form, self.first_length(point, step), elastic_weight > 0
        decrease, self.decrease = self.decrease, SUFFICIENT_DECREASE
        slope, correction = min(self.start_line(point, step, elastic_weight), 0.0), None
        for _ in range(TRIALS):
            move = length * step.x if correction is None else length * (step.x + length * correction)
            x = form.clipped(point.x + move)
            if length < 1e-10 or largest(x - point.x) == 0:
                break
            rows = form.row_values(x)
            worst, total = form.violation(rows)
            if not (worst <= self.violation_limit and math.isfinite(total)):
                length *= 0.3 if math.isfinite(total) else 0.1
                continue
            trial = Point(x, form.objective(x), rows)
            is_accepted, change = self.judge(point, trial, length, decrease * length * slope)
            if is_accepted:
                accepted = form.linearise(trial)
                if accepted is not None:
                    return accepted, length
                change = math.nan
            if length == 1.0 and correction is None and self.curvature_is_to_blame(trial, step):
                correction = correct(step, rows - step.rows)
                if correction is not None:
                    continue
            length *= shortening(length * slope, change)
        return None, 0.0

    def first_length(self, point: Linearisation, step: Step) -> float:
        size = largest(step.x)
        return min(1.0, self.form.problem._step_limit * (1.0 + largest(point.x)) / size) if size > 0 else 0.0

    def start_line(self, point: Linearisation, step: Step, elastic_weight: float) -> float:
        """The slope of the merit function."""
        return self.merit.slope

    def judge(self, point: Linearisation, trial: Point, length: float, wanted: float) -> tuple[bool, float]:
        """Whether to accept the trial, and the change of the merit function, which should be at most `wanted`."""
        change = self.merit.value(length, trial.objective, trial.rows) - self.merit.start
        decreases = change <= wanted + self.merit.noise
        return decreases or (not self.is_elastic and self.narrows_funnel(point, trial, length)), change

    def narrows_funnel(self, point: Linearisation, trial: Point, length: float) -> bool:
        """A step that the merit function rejects is still taken if it sets a new low for the violation.

        Each such step lowers the bar, so there are finitely many unless the violation goes to zero.
        """
        before, violation = self.form.violation(point.rows)[1], self.form.violation(trial.rows)[1]
        bar = min(self.funnel, before)
        if before <= 1e-6 or length <= 0.05 or violation >= (1.0 - 0.1 * length) * bar:
            return False
        self.funnel = 0.5 * (bar + violation)
        return True

    def curvature_is_to_blame(self, trial: Point, step: Step) -> bool:
        """Whether the step would lower the merit function if the rows were put back on their linearisations."""
        if self.form.nonlinear_rows == 0:
            return False
        error = trial.rows - step.rows
        corrected = trial.objective - float(step.multipliers @ error) + self.merit.elastic_slope
        return corrected < self.merit.start and largest(error) < largest(step.x)


def shortening(predicted: float, change: float) -> float:
    """The minimiser of the interpolating parabola, as a safeguarded fraction of the last length."""
    if not math.isfinite(change) or change <= predicted:
        return 0.25
    return min(max(-0.5 * predicted / (change - predicted), 0.1), 0.6)
