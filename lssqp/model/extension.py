"""Adds a nonlinear objective and nonlinear rows to a linear or quadratic model, as MINOS does to an MPS file."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..arrays import BoundsLike, MatrixLike, Vector, checked_names, coordinates
from ..errors import InputError
from ..problem import Problem, QuadraticProblem
from ..sparsity import Sparsity
from .functions import checked_result
from .quadratic_rows import QuadraticFunctions


def extend(
    problem: QuadraticProblem,
    *,
    objective: Callable[[Vector], Any] | None = None,
    gradient: Callable[[Vector], Any] | None = None,
    constraints: Callable[[Vector], Any] | None = None,
    constraint_bounds: BoundsLike | None = None,
    jacobian: Callable[[Vector], Any] | None = None,
    jacobian_sparsity: MatrixLike | None = None,
    hessian: Callable[[Vector, Vector, float], Any] | None = None,
    hessian_sparsity: MatrixLike | None = None,
    x0: ArrayLike | None = None,
    constraint_names: Sequence[str] | None = None,
) -> Problem:
    """A Problem whose objective is the model's plus `objective`, and whose rows are `constraints`, then the model's.

    The functions are as for `Problem`, take all the model's variables, and describe only what is added.
    """
    if not isinstance(problem, QuadraticProblem):
        raise InputError(f"extend takes a linear or quadratic model, not a {type(problem).__name__}")
    if objective is None and gradient is not None:
        raise InputError("gradient needs objective")
    problem = problem._checked()
    size, base = problem.cost.size, QuadraticFunctions(problem, {}, 0)
    total_hessian, total_pattern = summed_hessian(base.quadratic, hessian, hessian_sparsity)
    start = next(guess for guess in (x0, problem.x0, np.zeros(size)) if guess is not None)
    extended = Problem(
        start,
        plus(base.objective, "objective", objective, 1),
        gradient=plus(base.gradient, "gradient", gradient, size) if gradient or not objective else None,
        bounds=problem.bounds,
        constraints=constraints,
        constraint_bounds=constraint_bounds,
        jacobian=jacobian,
        jacobian_sparsity=jacobian_sparsity,
        hessian=total_hessian,
        hessian_sparsity=total_pattern,
        linear=problem.linear,
        linear_bounds=problem.linear_bounds,
        maximize=problem.maximize,
        variable_names=problem.variable_names,
    )
    count = extended.constraint_bounds[0].size
    added = checked_names("constraint_names", constraint_names, count) or [f"nonlinear{row}" for row in range(count)]
    extended.row_names = [*added, *problem._names()[1]]
    # `solve` checks a SPECS file against what the MPS reader chose.
    vars(extended).update({name: value for name, value in vars(problem).items() if name == "_mps_choices"})
    return extended


def plus(
    own: Callable[[Vector], Any], name: str, added: Callable[[Vector], Any] | None, size: int
) -> Callable[[Vector], Any]:
    return own if added is None else lambda x: own(x) + checked_result(name, size, added(x))


def summed_hessian(quadratic: Any, hessian: Callable[..., Any] | None, sparsity: MatrixLike | None) -> tuple[Any, Any]:
    """The function and the pattern of the added Hessian plus the model's."""
    if quadratic.nnz == 0:
        return hessian, sparsity
    shape = quadratic.shape
    added = Sparsity.empty("hessian", shape) if sparsity is None else Sparsity.declare("hessian", sparsity, shape)

    def total(x: Vector, weights: Vector, objective_weight: float) -> Any:
        assert hessian is not None
        pattern, values = added.read(hessian(x, weights, objective_weight))
        return sp.coo_array((values, (pattern.rows, pattern.columns)), shape=shape) + objective_weight * quadratic

    own = coordinates("quadratic", quadratic)
    places = np.r_[added.rows, own.row], np.r_[added.columns, own.col]
    union = sp.coo_array((np.ones(len(places[0])), places), shape=shape)
    return hessian and total, None if sparsity is None else union
