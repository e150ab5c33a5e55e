"""Compares the user's derivatives with central differences, and names the worst entry."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Vector
from ..errors import InputError
from ..sparsity import Sparsity
from .difference_steps import uneven_fractions
from .differences import EPSILON, offsets
from .evaluator import Evaluator
from .functions import timed

TOLERANCE = 1e-4


def check_derivatives(evaluator: Evaluator, x: Vector) -> None:
    """One column at a time, so that an entry missing from a pattern is found too."""
    problem = evaluator.problem
    if problem.gradient is not None:
        gradient = evaluator.gradient(x)
        compare(evaluator, x, "gradient", evaluator.objective, lambda column: gradient[column : column + 1])
    if problem.jacobian is not None or problem.jacobian_sparsity is not None:
        values = evaluator.jacobian(x)
        compare(evaluator, x, "jacobian", evaluator.constraints, partial(dense_column, evaluator.sparsity, values))
    if problem.hessian is not None and not evaluator.differenced:
        weights = 2.0 * uneven_fractions(evaluator.rows + 1)[::-1]
        gradient_at = partial(evaluator.lagrangian_gradient, weights=weights[1:], objective_weight=weights[0])
        values = evaluator.hessian(x, weights[1:], weights[0])
        compare(evaluator, x, "hessian", gradient_at, partial(dense_column, evaluator.hessian_sparsity, values))


def dense_column(sparsity: Sparsity, values: Vector, column: int) -> Vector:
    result, entries = np.zeros(sparsity.shape[0]), slice(*sparsity.pattern.starts[column : column + 2])
    result[sparsity.rows[entries]] = values[entries]
    return result


def compare(
    evaluator: Evaluator, x: Vector, name: str, function: Callable[[Vector], Vector], given: Callable[[int], Vector]
) -> None:
    function, (lower, upper) = timed(function, evaluator.clock), evaluator.problem.bounds
    value = function(x)
    moves = offsets(x, EPSILON ** (1 / 3) * evaluator.sizes(x), lower, upper, second_order=True)
    worst, count, message = 1.0, 0, ""
    for column in np.flatnonzero((moves[0] != 0) & (moves[0] != moves[1])).tolist():
        near, far = moves[0][column], moves[1][column]
        slopes = []
        for move in (near, far):
            point = x.copy()
            point[column] = np.clip(x[column] + move, lower[column], upper[column])
            slopes.append((function(point) - value) / move)
        estimate, claimed = (far * slopes[0] - near * slopes[1]) / (far - near), given(column)
        # The two secants differ by about the error that curvature can cause, and rounding adds its own.
        allowed = TOLERANCE * np.abs(estimate) + np.abs(slopes[0] - slopes[1]) + 1e3 * EPSILON * np.abs(value / near)
        excess = np.nan_to_num(np.abs(claimed - estimate) / (allowed + 1e-9 * np.abs(estimate).max() + 1e-300))
        excess[np.abs(claimed - estimate) < 1e-9 * min(1.0, abs(value).max() or 1.0)] = 0.0
        excess[: column if name == "hessian" else 0] = 0.0
        count += int(np.count_nonzero(excess > 1.0))
        row = int(np.argmax(excess))
        if excess[row] > worst:
            worst, entry = excess[row], f"{column}" if name == "gradient" else f"{row}, {column}"
            message = f"{name}[{entry}]{labels(evaluator, name, row, column)} is {claimed[row]:.8g}"
            message += f", but differences give {estimate[row]:.8g}"
    if count:
        raise InputError(message + (f"; {count - 1} more of its entries are wrong" if count > 1 else ""))


def labels(evaluator: Evaluator, name: str, row: int, column: int) -> str:
    variables, rows = evaluator.problem.variable_names, evaluator.problem.row_names
    first = rows if name == "jacobian" else variables if name == "hessian" else None
    names = ([first[row]] if first else []) + ([variables[column]] if variables else [])
    return f" ({', '.join(names)})" if names else ""
