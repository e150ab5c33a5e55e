"""`exact` and `differences`: the true Hessian, plus a multiple of the identity where the subproblem needs one.

The subproblem needs H to be convex only on the working sets that it visits. The shift rises when it
meets negative curvature or runs far away, and falls after each good step. Near a minimiser that
meets the second-order conditions it is zero, and convergence is quadratic.
"""

from collections.abc import Callable

import numpy as np

from ..._kernels.control import Outcome
from ..._kernels.hessian import Hessian, SparseHessian
from ..._kernels.norms import all_finite, largest
from ...arrays import Vector
from ...knob import P
from ...model.form import Linearisation, StandardForm
from ...qp.curvature import downhill_direction
from ...sparsity import Sparsity
from ..subproblem import Step, Subproblem
from .base import HessianModel

Source = Callable[[Vector, Vector, float], tuple[Sparsity, Vector]]  # as the user's `hessian`, with its pattern


class SecondOrder(HessianModel):
    def __init__(self, form: StandardForm, subproblem: Subproblem, source: Source) -> None:
        self.form, self.subproblem, self.source = form, subproblem, source
        self.multipliers = np.zeros(form.rows)
        self.needs_multipliers = form.nonlinear_rows > 0 and P('FIRST', 1)
        self.sparsity: Sparsity | None = None
        self.evaluated_at: Linearisation | None = None
        self.shift = self.last_needed = 0.0
        self.pause = self.setbacks = self.throttled = 0
        self.ones = np.ones(form.size)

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
        self.evaluated_at, self.norm = point, largest(values)
        a = np.abs(values); n = form.size
        sums = np.bincount(sparsity.rows, a, n) + np.bincount(sparsity.columns, a * (sparsity.rows != sparsity.columns), n)
        diag = np.bincount(sparsity.rows, values * (sparsity.rows == sparsity.columns), n)
        w = P('WT', 1)
        base = 1 / (1 + np.abs(point.x)) ** P('XP', 0.0); base /= base.max()
        if w == 0: self.ones = base
        else:
            d = sums if w == 1 else np.maximum(sums - np.abs(diag) - diag, 0) if w == 2 else (sums > 0) * base
            self.ones = base
            if d.max() > 0:
                self.norm = min(d.max(), P('TM', 100.0) * np.exp(np.log(d[d > 0]).mean()))
                self.ones = d / self.norm + P('WF', 1e-3) * base
        self.subproblem.engine.control.convex_only = self.throttled < P('NCV', 2) or self.needs_multipliers or self.subproblem.engine.basis.superbasic_count > P('NMAX', 50) or self.shift > 0 or self.pause > 0
        self.pause -= 1
        self.subproblem.solver.may_give_up = not self.subproblem.engine.control.convex_only
        self.places = self.subproblem.engine.places.copy()

    def operator(self, point: Linearisation) -> Hessian:
        if self.evaluated_at is not point:
            self.evaluate(point)
        self.hessian.set_diagonal(self.ones * self.shift + (P('FS', 1.0) if self.needs_multipliers else 0.0))
        return self.hessian

    def unit(self, point: Linearisation) -> float:
        """The curvature at which a step against the gradient is about as long as x."""
        return max(largest(point.gradient), 1e-8) / (1.0 + largest(point.x))

    def revise(self, point: Linearisation, step: Step) -> bool:
        solved = step.outcome in (Outcome.OPTIMAL, Outcome.STATIONARY)
        self.subproblem.engine.control.convex_only |= False
        if self.needs_multipliers and (solved or step.outcome != Outcome.INFEASIBLE):
            self.needs_multipliers = False
            if solved:
                self.multipliers, self.evaluated_at = self.subproblem.moderated(step.multipliers), None
            return True
        control = self.subproblem.engine.control
        if not control.convex_only:
            near = largest(step.x) <= P('NR', 1.0) * (1.0 + largest(point.x))
            viol = self.form.violation(point.rows)[0]
            if (solved and (step.curvature > 0 and near or near and (step.slope < P('NS', 1.0) * step.curvature or viol > P('NV', 1e-6)))):
                return False
            control.convex_only = True
            self.subproblem.solver.may_give_up = False
            self.setbacks += 1
            self.pause = self.setbacks * P('NP', 1)
            self.subproblem.engine.basis.set_places(self.places)
            return True
        reach = P('REACH', 1000.0) * (1.0 + largest(point.x))
        if solved:
            # With negative curvature along p, descent needs the slope of the objective or of the penalty.
            climbs = step.curvature < 0 and step.slope > 0 and self.form.violation(point.rows)[0] < P('CL', 1e-6)
            runs_away = largest(step.x) > reach and step.slope < 0 and self.shift * self.ones.min() < self.unit(point)
            if not (climbs or runs_away):
                return False
        elif step.outcome not in (Outcome.NONCONVEX, Outcome.UNBOUNDED):
            return False
        if self.shift > 1e20 or (step.outcome == Outcome.NONCONVEX and self.shift > 10 * self.norm + self.unit(point)):
            return False
        if self.shift > 0:
            self.shift *= P('UP', 4.0)
        elif self.last_needed > 0:
            self.shift = P('LN', 0.25) * self.last_needed
        else:
            self.shift = P('S0', 1e-3) * max(self.norm if step.outcome == Outcome.NONCONVEX else 0.0, self.unit(point))
        return True

    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        self.multipliers = multipliers
        self.throttled = 0 if length < 1 else self.throttled + (self.shift > 0)
        self.last_needed = self.shift or self.last_needed
        if length < P('NL', 0.9) and not self.subproblem.engine.control.convex_only:
            self.setbacks += 1
            self.pause = self.setbacks * P('NP', 1)
        if length < P('SH', 0.5):
            self.shift = max(self.shift * P('SU', 2.0), P('SZ', 0.0) * self.unit(new))
        elif P('ZERO', 1):
            self.shift = 0.0
        else:
            self.shift = self.shift * P('LN', 0.25) if self.shift > 1e-4 * self.norm else 0.0

    def reset(self, scale: float | None = None) -> None:
        self.shift = max(10.0 * self.shift, scale or 0.0, P('RSH', 1e-2) * self.norm, 1e-8)

    def escape_direction(self, point: Linearisation, step: Step) -> tuple[Vector, float] | None:
        """The Hessian is evaluated anew unless its multipliers were already the final ones."""
        engine = self.subproblem.engine
        costs = np.concatenate([point.lagrangian_gradient(step.multipliers), step.multipliers])
        costs[np.abs(costs) <= 100 * engine.control.optimality_tolerance] = 0.0
        is_current = largest(step.multipliers - self.multipliers) <= 1e-3 * largest(step.multipliers)
        if not is_current and self.form.nonlinear_rows:
            self.multipliers = step.multipliers
            self.evaluate(point)
        elif self.shift == 0 and not ((costs == 0) & (engine.places > 1) & (engine.lower < engine.upper)).any():
            return None
        self.hessian.set_diagonal(0.0 * self.ones)
        if self.hessian.is_diagonally_dominant():
            return None
        direction = downhill_direction(self.subproblem.solver, self.hessian, costs)
        if direction is None:
            return None
        direction = direction[: self.form.size]
        return direction, float(direction @ self.hessian.product(direction))

    def rescale(self, row_factors: Vector) -> None:
        self.multipliers = self.multipliers / row_factors

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:
        self.multipliers, self.needs_multipliers = multipliers, False
