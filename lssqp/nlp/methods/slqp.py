"""`slqp`: an LP picks the working set, and an equality QP on that set gives the step.

The LP has a trust region of its own, which follows the steps, so that its working set settles. The step is the
best point between the Cauchy point, on the LP's step, and the equality QP's solution. The rest is as in Sℓ1QP.
"""

from typing import Any

import numpy as np

from ..._kernels.core.norms import largest
from ...arrays import Indices, Vector
from ...model.form import Linearisation, StandardForm
from ...run import Run, Verdict
from ..record import Record
from ..sqp.subproblem import Step, Subproblem
from .sl1qp import Sl1qp

ON_BOUND = 1e-9  # A value of the LP's solution that is this near a bound is on it.
FRACTIONS = 0.5 ** np.arange(30)  # the lengths that the two backtracking searches try


class Slqp(Sl1qp):
    def __init__(
        self, form: StandardForm, run: Run, record: Record, point: Linearisation, places: Indices | None, *others: Any
    ) -> None:
        super().__init__(form, run, record, point, places, *others)
        self.program, self.linear_radius = Subproblem(form, run, point, places), 0.5 * self.radius

    def trial_step(self) -> Step | None:
        self.linear_radius = min(self.linear_radius, self.radius)
        linear = self.linear_step(self.program, self.linear_radius, with_objective=True)
        self.cauchy_fraction, self.cauchy_size = 1.0, 0.0
        self.equality = self.quadratic_step(self.active_limits(linear)) if linear.is_solved else None
        if self.equality is None:
            return self.quadratic_step()
        if self.error_with(linear.multipliers) < 0.01 * self.error_with(self.equality.multipliers):
            self.equality.multipliers = linear.multipliers  # at a degenerate vertex only the LP's have the right signs
        for self.cauchy_fraction in FRACTIONS:
            cauchy = self.step_to(self.cauchy_fraction * linear.x)
            if self.predicted(cauchy) >= 0.1 * (self.predicted(cauchy) + 0.5 * cauchy.curvature):
                break
        self.cauchy_size, onward = largest(cauchy.x / self.units), self.equality.x - cauchy.x
        for fraction in self.room(cauchy, onward) * FRACTIONS[:10]:
            step = self.step_to(cauchy.x + fraction * onward)
            if self.predicted(step) >= self.predicted(cauchy) - self.penalty.noise(self.point):
                return step
        return cauchy

    def error_with(self, multipliers: Vector) -> float:
        return self.form.residuals(self.record.yardstick, self.point, multipliers).scaled_optimality

    def active_limits(self, linear: Step) -> tuple[Vector, Vector]:
        """Bounds that fix what the LP left on a bound and free what it left inside. A violated row keeps its own."""
        lower, upper = self.form.lower, self.form.upper
        values = np.concatenate([self.point.x + linear.x, linear.rows])
        near = min(ON_BOUND, 0.01 * self.linear_radius)
        cases = [np.abs(values - lower) <= near, np.abs(values - upper) <= near, (values < lower) | (values > upper)]
        return np.select(cases, [lower, upper, lower], -np.inf), np.select(cases, [lower, upper, upper], np.inf)

    def step_to(self, move: Vector) -> Step:
        """A move as a Step, with its slope and curvature, and the multipliers of the equality QP."""
        assert self.equality is not None
        point = self.point
        rows = point.rows + point.pattern.times(point.jacobian, move)
        full = np.concatenate([move, rows - point.rows])
        curvature = float(self.operator.product(full) @ full[: self.operator.size])
        return Step(move, rows, self.equality.multipliers, float(point.gradient @ move), curvature)

    def room(self, start: Step, direction: Vector) -> float:
        """The longest step, up to 1, that keeps the bounds and the linear rows."""
        form, point = self.form, self.point
        values = np.concatenate([point.x + start.x, start.rows])
        rates = np.concatenate([direction, point.pattern.times(point.jacobian, direction)])
        rates[form.size : form.size + form.nonlinear_rows] = 0.0
        gaps = np.where(rates > 0, form.upper - values, values - form.lower)
        blocks = np.abs(rates) > gaps + ON_BOUND
        return float((np.maximum(gaps[blocks], 0.0) / np.abs(rates[blocks])).min(initial=1.0))

    @property
    def steering_radius(self) -> float:
        return self.linear_radius

    def correction(self, step: Step, error: Vector) -> Vector | None:
        """From the equality QP, so it keeps the working set; the bounds and the linear rows may cut it short."""
        change = super().correction(self.equality or step, error)
        return None if change is None else self.room(step, change) * change

    def take_step(self, step: Step) -> Verdict | None:
        size, radius = largest(step.x / self.units), self.linear_radius
        verdict = super().take_step(step)
        wanted = 1.2 * max(size, self.cauchy_size) if self.length else 0.5 * size
        most = 7.0 * radius if self.length and self.cauchy_fraction == 1 else radius
        self.linear_radius = max(min(max(wanted, 0.1 * radius), most), 1e-7)
        return verdict

    def leave_saddle(self, step: Step) -> bool:
        whole = self.quadratic_step()
        return whole is not None and super().leave_saddle(whole)
