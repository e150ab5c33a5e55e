"""The QP subproblem: the step that minimises the quadratic model over the linearised rows.

Its variables are the steps in x and in the row values, so the engine's bounds are the problem's less
the current point. The partition carries over from one subproblem to the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._kernels.active_set import ActiveSet
from .._kernels.basis import Place
from .._kernels.control import Outcome
from .._kernels.hessian import Hessian
from .._kernels.matrix import Matrix
from .._kernels.norms import largest
from ..arrays import Indices, Vector
from ..model.form import Linearisation, StandardForm
from ..qp.program import LIMITS
from ..qp.solver import QuadraticSolver
from ..run import Run, Stop

FEASIBILITY_TOLERANCE = 1e-9


@dataclass(slots=True, eq=False)
class Step:
    outcome: Outcome
    x: Vector
    rows: Vector  # the linearised row values at its end
    multipliers: Vector
    slope: float  # gᵀp
    curvature: float  # pᵀHp
    is_solved: bool


def places_at(values: Vector, lower: Vector, upper: Vector) -> Indices:
    """The working set that a point suggests: whatever is on a bound."""
    places = np.full(values.size, Place.SUPERBASIC, np.intc)
    places[np.abs(upper - values) <= FEASIBILITY_TOLERANCE] = Place.AT_UPPER
    places[(np.abs(values - lower) <= FEASIBILITY_TOLERANCE) | (lower == upper)] = Place.AT_LOWER
    return places


class Subproblem:
    def __init__(self, form: StandardForm, run: Run, point: Linearisation, places: Indices | None) -> None:
        self.form, self.run = form, run
        self.feasibility_tolerance = min(FEASIBILITY_TOLERANCE, 0.01 * run.options.feasibility_tolerance)
        self.row_scales = form.row_scales
        self.is_solved = False
        self.box: Vector | None = None  # a trust region: the most that each variable may move
        self.other_bounds: tuple[Vector, Vector] | None = None  # in place of the problem's
        self.make_engine(point)
        self.load(point)
        if places is None:
            self.restart(point)
        else:
            self.adopt(places)

    def make_engine(self, point: Linearisation) -> None:
        self.pattern = pattern = point.pattern
        self.engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, point.jacobian), self.run.clock)
        self.solver = QuadraticSolver(self.engine, self.run.options, is_subproblem=True)
        self.engine.control.early_termination = self.run.options.early_termination
        self.solver.trusts_infeasible_guess = self.form.nonlinear_rows > 0

    def restart(self, point: Linearisation, loosen: bool = False) -> None:
        """Forget the working set."""
        if loosen:
            self.feasibility_tolerance = min(10.0 * self.feasibility_tolerance, self.run.options.feasibility_tolerance)
        self.engine.places[:] = places_at(np.concatenate([point.x, point.rows]), self.form.lower, self.form.upper)
        self.solver.lacks_basis = True
        self.solver.ensure_basis()

    def adopt(self, places: Indices) -> None:
        """Take a working set, and choose a basis for it if it has none."""
        if np.count_nonzero(places == Place.BASIC) == self.form.rows:
            self.engine.basis.set_places(places)
            self.solver.lacks_basis = False
        else:
            self.engine.places[:], self.solver.lacks_basis = places, True
            self.solver.ensure_basis()

    def load(self, point: Linearisation) -> None:
        if point.pattern is not self.pattern:
            earlier = self.engine
            self.make_engine(point)
            self.engine.lower[:], self.engine.upper[:] = earlier.lower, earlier.upper
            self.adopt(earlier.places)
            self.engine.control.iterations = earlier.control.iterations
        elif self.form.nonlinear_rows or self.row_scales is not self.form.row_scales:
            self.engine.matrix.set_values(point.jacobian)
        self.point, self.row_scales = point, self.form.row_scales
        self.engine.cost[: self.form.size] = point.gradient
        self.load_bounds(point.rows)

    def load_bounds(self, rows: Vector) -> None:
        self.rows = rows
        origin = np.concatenate([self.point.x, rows])
        lower, upper = self.other_bounds or (self.form.lower, self.form.upper)
        np.subtract(lower, origin, out=self.engine.lower)
        np.subtract(upper, origin, out=self.engine.upper)
        if self.box is not None:
            for side in (self.engine.lower[: self.form.size], self.engine.upper[: self.form.size]):
                np.clip(side, -self.box, self.box, out=side)

    def solve(self, hessian: Hessian, elastic_weight: float, tolerance: float) -> Step:
        control = self.engine.control
        control.elastic_rows = self.form.nonlinear_rows if elastic_weight else 0
        control.elastic_weight = elastic_weight
        control.optimality_tolerance = tolerance
        control.feasibility_tolerance = self.feasibility_tolerance
        return self.solve_again(hessian)

    def solve_again(self, hessian: Hessian) -> Step:
        engine, control, size = self.engine, self.engine.control, self.form.size
        limit = self.run.options.minor_iterations
        control.iteration_limit = min(limit, control.iterations + 1000 + 10 * engine.x.size)
        engine.x.fill(0.0)
        outcome = self.solver.minimise(hessian)
        if outcome == Outcome.TIME_LIMIT or (outcome == Outcome.ITERATION_LIMIT and control.iterations >= limit):
            raise Stop(LIMITS[outcome])
        step, multipliers = (
            engine.x.copy(),
            engine.step_multipliers() if self.solver.is_exact else engine.multipliers.copy(),
        )
        slope, curvature = float(engine.cost @ step), float(hessian.product(step) @ step[: hessian.size])
        self.is_solved = outcome in (Outcome.OPTIMAL, Outcome.STATIONARY) and math.isfinite(slope + curvature)
        return Step(outcome, step[:size], self.rows + step[size:], multipliers, slope, curvature, self.is_solved)

    def correction(self, hessian: Hessian, step: Step, error: Vector) -> Vector | None:
        """How the step changes when the rows' error at its end is allowed for; None if that is not small."""
        self.load_bounds(self.point.rows + error)
        corrected = self.solve_again(hessian)
        change = corrected.x - step.x
        return change if corrected.is_solved and largest(change) < largest(step.x) else None

    def moderated(self, multipliers: Vector) -> Vector:
        """Multipliers fit to weigh a Hessian with.

        Far from a solution a QP's multipliers are mostly H p, and feeding those back inflates H without
        end. So they are cut to a few times the size that the gradient alone explains.
        """
        size, explained = largest(multipliers), largest(self.engine.first_order_multipliers())
        allowed = 3.0 * max(explained, largest(self.point.gradient), min(1.0, self.form.objective_scale))
        return multipliers * (allowed / size) if size > allowed else multipliers

    def room_along(self, direction: Vector) -> float:
        """The longest step from the loaded point that keeps the bounds and the linear rows."""
        rates = np.concatenate([direction, self.pattern.times(self.point.jacobian, direction)])
        rates[self.form.size : self.form.size + self.form.nonlinear_rows] = 0.0
        moving = np.abs(rates) > 1e-8
        ends = np.where(rates > 0, self.engine.upper, self.engine.lower)
        return max(float((ends[moving] / rates[moving]).min(initial=math.inf)), 0.0)
