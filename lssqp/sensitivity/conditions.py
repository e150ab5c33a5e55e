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
from ..model.difference_steps import uneven_fractions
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
SAME_VALUE = 1e-7  # in scaled units: functions that differ more from the result's are not those that were solved
SAME_BOUND = 1e-5  # the same for a bound that holds, which the solve met only within its tolerance
CURVATURE_STEP = 1e-4  # of a variable's size, for differences of a gradient that has only ten digits itself


class Change(NamedTuple):
    """What new data do to the conditions before the free variables respond. Only the held variables have moved."""

    x: Vector  # the moves of the held variables, onto their new bounds
    gradient: Vector  # r
    rows: Vector  # s
    lagrangian: float  # of f - yᵀ(c - b), which is the change of the optimal objective


class Conditions:
    """The factored conditions. Masks cover the variables and then the rows.

    `is_held` marks those on a bound of the working set. `is_active` marks the unknowns of the equations above, which
    are the free variables and the held rows' multipliers.
    """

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
        self.require_solved(result)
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

    def require_solved(self, result: Result) -> None:
        """The derivatives of one problem at the solution of another would look plausible, and be wrong."""
        form, point = self.form, self.point
        found = np.append(point.rows, point.objective)
        recorded = np.append(result.row_values * form.row_scales, result.objective * form.sign * form.objective_scale)
        values = np.concatenate([point.x, point.rows])
        gaps = np.where(self.is_held, values - self.held_bounds(form), values - np.clip(values, form.lower, form.upper))
        # The solve judges a row's violation against the size of its terms, and so must this.
        terms = np.append(np.abs(point.x), point.pattern.times(np.abs(point.jacobian), np.abs(point.x)))
        has_other_bounds = np.abs(gaps) > max(SAME_BOUND, 100 * result.feasibility_residual) * (1 + terms)
        sizes = 1 + np.abs(recorded) + np.append(terms[form.size :], np.abs(point.gradient) @ np.abs(point.x))
        if has_other_bounds.any() or (np.abs(found - recorded) > SAME_VALUE * sizes).any():
            raise InputError(
                "the result does not solve this model: its functions or bounds differ. "
                "Give the same data or settings as in the solve, or solve again"
            )

    def find_doubts(self, is_basic: np.ndarray, is_regular: bool) -> list[tuple[str, np.ndarray]]:
        """Each kind of degeneracy, with the variables and rows that show it."""
        form, point = self.form, self.point
        values = np.concatenate([point.x, point.rows])
        pulls = np.abs(np.concatenate([point.lagrangian_gradient(self.multipliers), self.multipliers]))
        is_weak = self.is_held & (pulls <= NO_PULL * np.abs(point.gradient).max())
        is_touching = ~self.is_held & (np.minimum(values - form.lower, form.upper - values) <= NO_ROOM)
        doubts = [
            ("on a bound with a zero multiplier", (is_weak | is_touching) & (form.lower < form.upper)),
            ("held by the other constraints too", self.dependent(is_basic & (form.lower == form.upper))),
        ]
        found = [(words, np.flatnonzero(marks)) for words, marks in doubts if marks.any()]
        if not is_regular:
            found.append(("the reduced Hessian is not positive definite", np.zeros(0, int)))
        return found

    def dependent(self, suspects: np.ndarray) -> np.ndarray:
        """An equality that is still basic may depend on the others. None does if all can move by uneven amounts.

        One among fixed variables alone, such as the link of two fixed times, only checks the data, and does not count.
        """
        form, point = self.form, self.point
        is_variable = (form.lower < form.upper)[: form.size].astype(float)
        reads_variable = point.pattern.times(np.ones(point.jacobian.size), is_variable) > 0
        suspects = suspects & np.append(np.ones(form.size, bool), reads_variable)
        if suspects.any() and self.solved(self.moved_bounds(suspects * uneven_fractions(suspects.size))) is not None:
            return np.zeros_like(suspects)
        return suspects

    def held_bounds(self, form: StandardForm) -> Vector:
        return np.where(self.is_held, np.where(self.at_upper, form.upper, form.lower), 0.0)

    def moved_bound(self, place: int) -> Change:
        """For a unit move, in the user's units, of the bound that holds a variable or a row."""
        moves = np.zeros(self.is_held.size)
        moves[place] = self.is_held[place] * np.append(1 / self.form.column_scales, self.form.row_scales)[place]
        return self.moved_bounds(moves)

    def moved_bounds(self, moves: Vector) -> Change:
        point, size = self.point, self.form.size
        x, bounds = moves[:size].copy(), moves[size:]
        slope = point.lagrangian_gradient(self.multipliers) @ x + self.multipliers @ bounds
        return Change(x, self.hessian.product(x), point.pattern.times(point.jacobian, x) - bounds, float(slope))

    def left_sides(self, form: StandardForm) -> Change:
        """Return the left sides for a nearby problem. The difference of two such is a Change."""
        bounds, size = self.held_bounds(form), form.size
        if not np.isfinite(bounds).all():
            raise InputError("a bound that holds at the solution becomes infinite, so there is no derivative")
        point = linearised(form, np.where(self.is_held[:size], bounds[:size], self.point.x))
        gaps = (point.rows - bounds[size:]) * self.is_held[size:]
        gradient = point.lagrangian_gradient(self.multipliers)
        return Change(point.x, gradient, gaps, point.objective - float(self.multipliers @ gaps))

    def solved(self, change: Change) -> Vector | None:
        """Return Δx of the free variables and then -Δy, or None if the equations have no solution."""
        point, size = self.point, self.form.size
        right_side = -np.concatenate([change.gradient, change.rows]) * self.is_active
        solution, remainder = np.zeros(right_side.size), right_side
        for _ in range(REFINEMENTS):
            solution += self.system.solved(remainder)
            x, negated = solution[:size].copy(), solution[size:].copy()
            top = self.hessian.product(x) + point.pattern.transposed_times(point.jacobian, negated)
            remainder = (right_side - np.concatenate([top, point.pattern.times(point.jacobian, x)])) * self.is_active
        return solution if np.abs(remainder).max() <= SOLVED * np.abs(right_side).max() else None

    def response(self, change: Change) -> tuple[Vector, Vector, float]:
        """Return the changes of x, the multipliers and the objective, in the user's units."""
        form, size = self.form, self.form.size
        if (solution := self.solved(change)) is None:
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
    """The Hessian of the Lagrangian. Differences of a differenced gradient need long steps, and are taken here."""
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
