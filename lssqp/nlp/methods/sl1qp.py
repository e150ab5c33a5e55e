"""`sl1qp`: Fletcher's Sℓ1QP, approach III of Niu's lecture.

The step minimises gᵀp + ½ pᵀHp + μ ‖violation of the linearised rows‖₁ within ‖p‖∞ ≤ Δ, which is the
engine's elastic QP. Bounds and linear rows always hold. An LP, for the most that the violation could fall, steers μ.
"""

from typing import Any

import numpy as np

from ..._kernels.basis.manager import Place
from ..._kernels.core.norms import largest
from ..._kernels.hessians.hessian import SparseHessian
from ...arrays import Indices, Vector
from ...model.form import Linearisation, Point, StandardForm
from ...run import Run, Verdict
from ..loop import ILL_CONDITIONED
from ..record import Record
from ..sqp.elastic import LARGEST_WEIGHT
from ..sqp.penalty import ExactPenalty
from ..sqp.quadratic_loop import QuadraticLoop
from ..sqp.subproblem import Step, Subproblem
from ..tuning import HOPELESS, SETTLING_ITERATIONS
from ..verdict import INFEASIBLE, NO_STEP
from .radius import ACCEPTED, GOOD, new_radius

SMALLEST_RADIUS = 1e-10  # the subproblem's bounds are no more exact
WIDEST = 1e3  # A small column of J widens its variable's trust region by at most this factor.
NO_VIOLATION = 1e-9  # Linearised rows that are violated by less count as satisfied.
NO_ENTRIES = np.zeros(0, np.intc)


class Sl1qp(QuadraticLoop):
    def __init__(self, form: StandardForm, run: Run, record: Record, point: Linearisation, *others: Any) -> None:
        super().__init__(form, run, record, point, *others)
        self.penalty, self.radius = ExactPenalty(form), 1.0
        self.penalty.weight = 10.0 * self.gradient_size()
        self.no_curvature = SparseHessian(form.size, NO_ENTRIES, NO_ENTRIES)
        self.least_violation = Subproblem(form, run, point, None)
        self.column_sizes = np.zeros(form.size)
        self.is_stationary = False  # for the violation, at an infeasible point

    def solve(self) -> Verdict:
        while (step := self.next_step()) is not None:
            is_optimal = self.judge.assess(self.point, step.multipliers, self.subproblem.solver)
            self.multipliers = self.judge.multipliers
            if self.sharpen_near_solution(is_optimal):
                continue
            is_stopped = self.report()
            if is_optimal and not self.leave_saddle(step):
                return self.judge.optimal()
            if verdict := self.count_iteration(is_stopped) or (None if is_optimal else self.take_step(step)):
                return verdict
        return ILL_CONDITIONED

    def next_step(self) -> Step | None:
        """Solve for a step, and raise μ until it removes a fair part of the violation that any step could remove."""
        self.choose_units()
        step, possible = self.trial_step(), None
        before = self.form.violation(self.point.rows)[1]
        self.is_stationary = False
        while step is not None and self.form.violation(step.rows)[1] > NO_VIOLATION:
            possible = self.possible_gain(self.steering_radius) if possible is None else possible
            gain = before - self.form.violation(step.rows)[1]
            self.is_stationary = possible <= 1e-7 * min(self.steering_radius, 1.0) * before
            is_fair = gain >= 0.3 * possible - NO_VIOLATION and self.predicted(step) >= 0.1 * self.penalty.weight * gain
            if is_fair or self.penalty.weight > LARGEST_WEIGHT * max(self.gradient_size(), 1.0):
                break
            self.penalty.weight *= 5.0
            step = self.trial_step()
        return step

    def choose_units(self) -> None:
        """The trust region is wider for a variable that is large, or whose column of J has always been small."""
        self.column_sizes = np.maximum(self.column_sizes, self.point.pattern.extremes(self.point.jacobian)[3])
        widths = np.where(self.column_sizes > 0, 0.1 / self.column_sizes, 1.0)
        sizes = self.form.evaluator.sizes(self.form.user_x(self.point.x)) / self.form.column_scales
        self.units = np.maximum(sizes, np.clip(widths, 1.0, WIDEST))

    def trial_step(self) -> Step | None:
        return self.quadratic_step()

    def quadratic_step(self, bounds: tuple[Vector, Vector] | None = None) -> Step | None:
        """Solve the elastic QP, with other bounds than the problem's if given."""
        subproblem, failures = self.subproblem, 0
        subproblem.box, subproblem.other_bounds = self.radius * self.units, bounds
        subproblem.load(self.point)
        while failures < 4:
            self.operator = self.hessian.operator(self.point)
            step = subproblem.solve(self.operator, self.penalty.weight, self.tolerance)
            if self.hessian.revise(self.point, step):
                continue
            if step.is_solved and (bounds or failures == 3 or self.predicted(step) >= -1e-8 * self.penalty.weight):
                return step
            failures += 1
            subproblem.restart(self.point)
            self.hessian.reset(self.gradient_size() if failures > 1 else 0.0)
        return None

    @property
    def tolerance(self) -> float:
        return self.judge.subproblem_tolerance(self.point)

    def linear_step(self, program: Subproblem, radius: float, with_objective: bool) -> Step:
        """Solve the LP in a trust region, with the objective or for the violation alone. Its iterations count too."""
        program.box = radius * self.units
        program.load(self.point)
        program.engine.cost[:] *= with_objective
        program.engine.control.iterations = self.subproblem.engine.control.iterations
        weight, tolerance = (self.penalty.weight, self.tolerance) if with_objective else (1.0, 1e-9)
        step = program.solve(self.no_curvature, weight, tolerance)
        self.subproblem.engine.control.iterations = program.engine.control.iterations
        return step

    @property
    def steering_radius(self) -> float:
        return self.radius

    def possible_gain(self, radius: float) -> float:
        """The most that a step within the radius can lower the violation of the linearised rows."""
        step = self.linear_step(self.least_violation, radius, with_objective=False)
        left = self.form.violation(step.rows)[1] if step.is_solved else 0.0
        return self.form.violation(self.point.rows)[1] - left

    def predicted(self, step: Step) -> float:
        """The decrease of the penalty function that the model promises."""
        gain = self.form.gain(self.point.rows, step.rows)
        return self.penalty.weight * gain - step.slope - 0.5 * step.curvature

    def take_step(self, step: Step) -> Verdict | None:
        size = largest(step.x / self.units)
        if self.is_stationary and not self.judge.is_feasible and self.steering_radius > 1e-6:
            return INFEASIBLE
        is_stuck = size == 0 or self.radius < SMALLEST_RADIUS or self.judge.since_change > HOPELESS
        if (is_stuck or self.judge.since_change > SETTLING_ITERATIONS) and self.is_violation_flat():
            return INFEASIBLE
        if is_stuck:
            return NO_STEP
        trial, ratio = self.tried(step, step.x)
        if ratio < GOOD and 0 < largest(trial.rows - step.rows) < largest(step.x) and self.form.nonlinear_rows:
            correction = self.correction(step, trial.rows - step.rows) if self.is_maratos(step, trial) else None
            if correction is not None and (corrected := self.tried(step, step.x + correction))[1] > ratio:
                trial, ratio = corrected
        new = self.form.linearise(trial) if ratio >= ACCEPTED else None
        self.radius, self.length = new_radius(self.radius, size, ratio if new else 0.0), float(new is not None)
        if new is not None:
            self.learn_from(step, new)
        return self.after_step()

    def correction(self, step: Step, error: Vector) -> Vector | None:
        return self.subproblem.correction(self.operator, step, error)

    def is_violation_flat(self) -> bool:
        """The looser test of stationarity, for iterates that have ceased to make progress."""
        violation = self.form.violation(self.point.rows)[1]
        return not self.judge.is_feasible and self.possible_gain(1e-2) < 1e-6 * violation

    def tried(self, step: Step, move: Vector) -> tuple[Point, float]:
        """The point, and the ratio of its decrease to the one that the step predicts."""
        trial, noise = self.form.evaluate(self.form.clipped(self.point.x + move)), self.penalty.noise(self.point)
        actual, predicted = self.penalty.value(self.point) - self.penalty.value(trial), self.predicted(step)
        is_rounding = abs(predicted) <= 1e-9 * self.penalty.weight and actual >= -noise
        ratio = 1.0 if is_rounding else (actual + noise) / (max(predicted, 0.0) + noise)
        return trial, ratio if np.isfinite(ratio) else -np.inf

    def is_maratos(self, step: Step, trial: Point) -> bool:
        """Whether the rows' curvature has added violation, which a second-order correction could remove."""
        return self.form.violation(trial.rows)[1] > self.form.violation(step.rows)[1]

    def learn_from(self, step: Step, new: Linearisation) -> None:
        """When the linearised rows could be satisfied, the multipliers tell what μ is needed. Otherwise they are ±μ."""
        multipliers = step.multipliers
        if self.form.violation(step.rows)[1] <= NO_VIOLATION:
            self.penalty.require(1.5 * largest(multipliers[: self.form.nonlinear_rows]) + 1e-2 * self.gradient_size())
            multipliers = self.subproblem.moderated(multipliers)
        self.hessian.update(self.point, new, multipliers, 1.0)
        self.point = new

    def places(self) -> Indices:
        """A variable that only the trust region holds is free."""
        places, values = super().places(), np.concatenate([self.point.x, self.point.rows])
        side = np.where(places == Place.AT_UPPER, self.form.upper, self.form.lower)
        places[(places > Place.SUPERBASIC) & (np.abs(values - side) > 1e-5 * (1.0 + np.abs(values)))] = Place.SUPERBASIC
        return places
