"""The optimality conditions at a solution, in scaled units, and the change of the solution that keeps them.

On the working set, with b the bounds that hold, the conditions are g - Jᵀy = 0 for the free variables, c = b for the
rows and x = b for the other variables. If other data change their left sides by r and s, then

    H Δx - JᵀΔy = -r,        J Δx = -s.
"""

from typing import NamedTuple

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.core.clock import Clock
from .._kernels.core.matrix import Matrix
from .._kernels.hessians.hessian import SparseHessian
from .._kernels.kkt.system import KktSystem
from ..arrays import Vector
from ..errors import InputError
from ..model.evaluator import Evaluator
from ..model.form import Linearisation, StandardForm
from ..nlp.hessians.evaluated import EvaluatedHessian
from ..problem import Problem
from ..qp.factorisation import use_pivoting
from ..result import Result
from ..sparsity import Sparsity

REGULARISATION = 1e-12  # makes the factor exist when rows are dependent; refinement removes it
REFINEMENTS = 6  # Each gains several digits if the equations have a solution at all.
SOLVED = 1e-6  # of the right side: a larger remainder shows that they have none
NO_PULL = 1e-8  # of the largest derivative: a smaller multiplier does not hold its bound
NO_ROOM = 1e-9  # A free variable this near a bound may be blocked by it.
CURVATURE_STEP = 1e-4  # of a variable's size, for differences of a gradient that has only ten digits itself


class Change(NamedTuple):
    """Of the left sides, at the solution but with the held variables on their new bounds."""

    x: Vector  # those moves
    gradient: Vector  # r
    rows: Vector  # s
    lagrangian: float  # of f - yᵀ(c - b), which is the change of the optimal objective


class Conditions:
    def __init__(self, problem: Problem, result: Result) -> None:
        memory, size, rows = result.state.memory, result.x.size, result.multipliers.size
        self.scales = np.ones(size), np.ones(rows), 1.0
        if "column_scales" in memory:
            self.scales = memory["column_scales"], memory["row_scales"], float(memory["objective_scale"][0])
        self.form = form = self.form_of(problem)
        self.point = point = linearised(form, form.scaled_x(result.x))
        self.multipliers = result.multipliers * (form.sign * form.objective_scale) / form.row_scales
        places = result.state.places
        self.at_upper = places == Place.AT_UPPER
        self.is_held = (places == Place.AT_LOWER) | self.at_upper | (form.lower == form.upper)
        self.is_active = np.concatenate([~self.is_held[:size], self.is_held[size:]])
        self.hessian = hessian_at(form, point, self.multipliers)
        self.system = KktSystem(Matrix(rows, point.pattern.starts, point.pattern.indices, point.jacobian), self.hessian)
        use_pivoting(self.system, form.evaluator.clock)
        is_regular = self.system.factor_on(self.is_active.astype(np.intc), np.full(size + rows, REGULARISATION)) == 0
        self.doubts = self.find_doubts(places == Place.BASIC, is_regular)

    def form_of(self, problem: Problem, row_units: Vector | float = 1.0) -> StandardForm:
        """`row_units` are those of the problem's rows, in those of the solved one."""
        form = StandardForm(Evaluator(problem._of_x_alone(), Clock(np.inf)))
        form.set_scales(self.scales[0], self.scales[1] * row_units, self.scales[2])
        return form

    def find_doubts(self, is_basic: np.ndarray, is_regular: bool) -> list[tuple[str, np.ndarray]]:
        """Each kind of degeneracy, with the variables and rows that show it."""
        form, point = self.form, self.point
        values = np.concatenate([point.x, point.rows])
        pulls = np.abs(np.concatenate([point.lagrangian_gradient(self.multipliers), self.multipliers]))
        is_weak = self.is_held & (pulls <= NO_PULL * np.abs(point.gradient).max())
        is_touching = ~self.is_held & (np.minimum(values - form.lower, form.upper - values) <= NO_ROOM)
        doubts = [
            ("on a bound with a zero multiplier", (is_weak | is_touching) & (form.lower < form.upper)),
            ("held by the other constraints too", is_basic & (form.lower == form.upper)),
        ]
        found = [(words, np.flatnonzero(marks)) for words, marks in doubts if marks.any()]
        return found + [("the reduced Hessian is not positive definite", np.zeros(0, int))] * (not is_regular)

    def held_bounds(self, form: StandardForm) -> Vector:
        return np.where(self.is_held, np.where(self.at_upper, form.upper, form.lower), 0.0)

    def moved_bound(self, place: int) -> Change:
        """For a unit move, in the user's units, of the bound that holds a variable or a row."""
        form, point, size = self.form, self.point, self.form.size
        moves = np.zeros(self.is_held.size)
        moves[place] = self.is_held[place] * np.append(1 / form.column_scales, form.row_scales)[place]
        x, bounds = moves[:size].copy(), moves[size:]
        slope = point.lagrangian_gradient(self.multipliers) @ x + self.multipliers @ bounds
        return Change(x, self.hessian.product(x), point.pattern.times(point.jacobian, x) - bounds, float(slope))

    def left_sides(self, form: StandardForm) -> Change:
        """Those of a nearby problem, whose differences are a Change."""
        bounds, size = self.held_bounds(form), form.size
        if not np.isfinite(bounds).all():
            raise InputError("a bound that holds at the solution becomes infinite, so there is no derivative")
        point = linearised(form, np.where(self.is_held[:size], bounds[:size], self.point.x))
        gaps = (point.rows - bounds[size:]) * self.is_held[size:]
        gradient = point.lagrangian_gradient(self.multipliers)
        return Change(point.x, gradient, gaps, point.objective - float(self.multipliers @ gaps))

    def response(self, change: Change) -> tuple[Vector, Vector, float]:
        """Return the changes of x, the multipliers and the objective, in the user's units."""
        form, point, size = self.form, self.point, self.form.size
        right_side = -np.concatenate([change.gradient, change.rows]) * self.is_active
        solution, remainder = np.zeros(right_side.size), right_side
        for _ in range(REFINEMENTS):
            solution += self.system.solved(remainder)
            x, negated = solution[:size].copy(), solution[size:].copy()
            top = self.hessian.product(x) + point.pattern.transposed_times(point.jacobian, negated)
            remainder = (right_side - np.concatenate([top, point.pattern.times(point.jacobian, x)])) * self.is_active
        if not np.abs(remainder).max() <= SOLVED * np.abs(right_side).max():
            raise InputError("the solution has no derivative by this: it would jump, or no longer be feasible")
        factor = form.sign / form.objective_scale
        x = form.user_x(solution[:size] + change.x)
        return x, 0.0 - factor * solution[size:] * form.row_scales, factor * change.lagrangian


def linearised(form: StandardForm, x: Vector) -> Linearisation:
    with np.errstate(all="ignore"):
        if form.evaluator.differenced:
            form.evaluator.fit_differences(form.user_x(x))
        point = form.linearise(form.evaluate(x))
    if point is None:
        raise InputError("a function or a derivative is not finite at the solution, or just beside it")
    return point


def hessian_at(form: StandardForm, point: Linearisation, multipliers: Vector) -> SparseHessian:
    if form.problem.hessian is not None or not form.evaluator.differenced:
        source = EvaluatedHessian(form, is_exact=form.problem.hessian is not None)
        source.evaluate(point, multipliers)
        return source.operator
    columns = np.zeros((form.size, form.size))
    for column, step in enumerate(CURVATURE_STEP * np.maximum(np.abs(point.x), 1.0)):
        ends = [form.clipped(point.x + sign * step * np.eye(1, form.size, column)[0]) for sign in (-1, 1)]
        if (run := ends[1][column] - ends[0][column]) > 0:
            before, after = (linearised(form, x).lagrangian_gradient(multipliers) for x in ends)
            columns[column] = (after - before) / run
    full = Sparsity.full("hessian", columns.shape)
    hessian = SparseHessian(form.size, full.rows, full.columns)
    hessian.set_values(0.5 * (columns + columns.T)[full.rows, full.columns])
    return hessian
