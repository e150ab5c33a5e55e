"""`exact` and `differences`: the true Hessian, plus a diagonal shift where the subproblem needs one.

The subproblem needs H to be convex only on the working sets that it visits. So each one is first tried
unshifted, and the shift rises only when it meets negative curvature, runs away or climbs. Near a
minimiser that meets the second-order conditions the shift is zero, and convergence is quadratic.
"""

from collections.abc import Callable

import numpy as np

from ..._kernels.basis import Place
from ..._kernels.control import Outcome
from ..._kernels.hessian import Hessian, SparseHessian
from ..._kernels.norms import all_finite, largest
from ...arrays import Vector
from ...model.form import Linearisation, StandardForm
from ...qp.curvature import downhill_direction
from ...sparsity import Sparsity
from ..subproblem import Step, Subproblem
from .base import HessianModel

Source = Callable[[Vector, Vector, float], tuple[Sparsity, Vector]]  # as the user's `hessian`, with its pattern

GROWTH = 4.0
FIRST_SHIFT = 1e-3  # relative to H
UNIFORM_PART = 1e-3  # of the shift; the rest follows each variable's row of |H|
RUNAWAY = 1e3  # a step's length relative to 1 + ‖x‖∞
FEW_SUPERBASICS = 50


class SecondOrder(HessianModel):
    def __init__(self, form: StandardForm, subproblem: Subproblem, source: Source) -> None:
        self.form, self.subproblem, self.source = form, subproblem, source
        self.multipliers = np.zeros(form.rows)
        self.needs_multipliers = form.nonlinear_rows > 0  # the first ones come from a QP with H + I
        self.sparsity: Sparsity | None = None
        self.evaluated_at: Linearisation | None = None
        self.shift = self.last_shift = 0.0
        self.throttled_steps = self.setbacks = self.pause = 0
        self.tolerates_nonconvexity = False

    def evaluate(self, point: Linearisation) -> None:
        form, count = self.form, self.form.nonlinear_rows
        weights = -self.multipliers[:count] * form.row_scales[:count]
        sparsity, values = self.source(point.x * form.column_scales, weights, form.sign * form.objective_scale)
        if sparsity is not self.sparsity:
            self.sparsity, self.hessian = sparsity, SparseHessian(form.size, sparsity.rows, sparsity.columns)
        values = sparsity.pattern.scaled(values, form.column_scales, form.column_scales)
        if not all_finite(values):
            values[~np.isfinite(values)] = 0.0
            self.shift = max(self.shift, self.unit(point))
        self.hessian.set_values(values)
        self.evaluated_at = point

    def operator(self, point: Linearisation) -> Hessian:
        if self.evaluated_at is not point:
            self.evaluate(point)
            self.choose_tolerance()
        self.size = self.hessian.set_shift(self.shift, UNIFORM_PART, float(self.needs_multipliers))
        self.subproblem.engine.control.convex_only = not self.tolerates_nonconvexity
        self.subproblem.solver.may_give_up = self.tolerates_nonconvexity
        return self.hessian

    def choose_tolerance(self) -> None:
        """Near a vertex a shift only throttles the steps, so after two such the nonconvex QP itself is tried."""
        engine = self.subproblem.engine
        self.pause -= 1
        self.tolerates_nonconvexity = (
            self.throttled_steps >= 2
            and self.pause < 0
            and self.shift == 0
            and engine.basis.superbasic_count <= FEW_SUPERBASICS
        )
        if self.tolerates_nonconvexity:
            self.places = engine.places.copy()

    def stop_tolerating(self) -> None:
        self.tolerates_nonconvexity = False
        self.pause = self.setbacks = self.setbacks + 1

    def unit(self, point: Linearisation) -> float:
        """The curvature at which a step against the gradient is about as long as x."""
        return max(largest(point.gradient), 1e-8) / (1.0 + largest(point.x))

    def revise(self, point: Linearisation, step: Step) -> bool:
        if self.needs_multipliers and step.outcome != Outcome.INFEASIBLE:
            self.needs_multipliers = False
            if step.is_solved:
                self.multipliers, self.evaluated_at = self.subproblem.moderated(step.multipliers), None
            return True
        if self.tolerates_nonconvexity:
            is_near = largest(step.x) <= 1.0 + largest(point.x)
            if step.is_solved and is_near and not self.climbs(point, step, step.curvature):
                return False
            self.stop_tolerating()
            self.subproblem.adopt(self.places)
            return True
        if not self.needs_more_shift(point, step):
            return False
        size = max(self.size if step.outcome == Outcome.NONCONVEX else 0.0, self.unit(point))
        self.shift = GROWTH * self.shift or self.last_shift / GROWTH or FIRST_SHIFT * size
        return True

    def climbs(self, point: Linearisation, step: Step, slope_limit: float) -> bool:
        """With negative curvature along p, descent needs the slope of the objective, or of the penalty."""
        return step.curvature < 0 and step.slope > slope_limit and self.form.violation(point.rows)[0] < 1e-6

    def needs_more_shift(self, point: Linearisation, step: Step) -> bool:
        if step.outcome == Outcome.NONCONVEX:  # beyond `size`, H is diagonally dominant and the fault is rounding
            return self.shift <= 10 * self.size + self.unit(point)
        if self.shift > 1e20 or not step.is_solved:
            return self.shift <= 1e20 and step.outcome == Outcome.UNBOUNDED
        runs_away = largest(step.x) > RUNAWAY * (1.0 + largest(point.x)) and step.slope < 0
        return self.climbs(point, step, 0.0) or (runs_away and UNIFORM_PART * self.shift < self.unit(point))

    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        self.multipliers = multipliers
        self.throttled_steps = self.throttled_steps + (self.shift > 0) if length == 1 else 0
        if self.tolerates_nonconvexity and length < 0.9:
            self.stop_tolerating()
        self.was_unshifted = self.shift == 0 and not self.tolerates_nonconvexity
        self.last_shift = self.shift or self.last_shift
        self.shift = 2.0 * self.shift if length < 0.5 else 0.0

    def reset(self, scale: float | None = None) -> None:
        self.shift = max(10.0 * self.shift, scale or 0.0, 0.01 * self.size, 1e-8)

    def escape_direction(self, point: Linearisation, step: Step) -> tuple[Vector, float] | None:
        """An unshifted QP has already shown convexity on its working set, if its multipliers were the final ones."""
        engine = self.subproblem.engine
        costs = np.concatenate([point.lagrangian_gradient(step.multipliers), step.multipliers])
        costs[np.abs(costs) <= 100 * engine.control.optimality_tolerance] = 0.0
        is_loose = (costs == 0) & (engine.places > Place.SUPERBASIC) & (engine.lower < engine.upper)
        if self.form.nonlinear_rows and largest(step.multipliers - self.multipliers) > 1e-3 * largest(step.multipliers):
            self.multipliers = step.multipliers
            self.evaluate(point)
        elif self.shift == 0 and not self.tolerates_nonconvexity and not is_loose.any():
            return None
        self.hessian.set_shift(0.0, 0.0, 0.0)
        direction = downhill_direction(self.subproblem.solver, self.hessian, costs)
        if direction is None:
            return None
        direction = direction[: self.form.size]
        return direction, float(direction @ self.hessian.product(direction))

    def rescale(self, row_factors: Vector) -> None:
        self.multipliers = self.multipliers / row_factors

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:
        self.multipliers, self.needs_multipliers = multipliers, False
