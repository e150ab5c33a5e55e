"""A quadratic problem, perhaps with quadratic rows, as a general nonlinear one."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import Vector
from ..problem import Problem, QuadraticProblem


class QuadraticFunctions:
    """Row i is a_iᵀx + ½ xᵀH_i x. The entries of all the H_i are kept in one list."""

    def __init__(self, problem: QuadraticProblem, hessians: dict[int, Any], count: int) -> None:
        size = problem.cost.size
        self.problem, self.count = problem, count
        self.quadratic = sp.csc_array((size, size)) if problem.quadratic is None else problem.quadratic
        self.linear: Any = sp.coo_array(problem.linear[:count, :])
        parts = {row: sp.coo_array(matrix) for row, matrix in {**hessians, count: self.quadratic}.items()}
        self.owners = np.concatenate([np.full(part.nnz, row) for row, part in parts.items()])
        self.first = np.concatenate([part.row for part in parts.values()])
        self.second = np.concatenate([part.col for part in parts.values()])
        self.values = np.concatenate([part.data for part in parts.values()])
        self.in_rows = slice(0, len(self.values) - self.quadratic.nnz)
        self.hessian_pattern = sp.coo_array((self.values, (self.first, self.second)), shape=(size, size))
        rows = np.r_[self.linear.row, self.owners[self.in_rows]]
        columns = np.r_[self.linear.col, self.first[self.in_rows]]
        self.jacobian_pattern = sp.coo_array((np.ones(len(rows)), (rows, columns)), shape=(count, size))

    def objective(self, x: Vector) -> float:
        return float(self.problem.offset + x @ (self.problem.cost + 0.5 * (self.quadratic @ x)))

    def gradient(self, x: Vector) -> Any:
        return self.problem.cost + self.quadratic @ x

    def constraints(self, x: Vector) -> Any:
        terms = np.bincount(self.owners, self.values * x[self.first] * x[self.second], self.count + 1)
        return np.ravel(self.linear @ x) + 0.5 * terms[: self.count]

    def jacobian(self, x: Vector) -> Any:
        return np.concatenate([self.linear.data, self.values[self.in_rows] * x[self.second[self.in_rows]]])

    def hessian(self, x: Vector, weights: Vector, objective_weight: float) -> Any:
        return self.values * np.append(weights, objective_weight)[self.owners]


def with_quadratic_rows(problem: QuadraticProblem, hessians: dict[int, Any]) -> Problem:
    """The rows keep their order, so every row up to the last quadratic one counts as nonlinear."""
    count = max(hessians, default=-1) + 1
    functions = QuadraticFunctions(problem, hessians, count)
    lower, upper = problem.linear_bounds
    return Problem(
        np.zeros(problem.cost.size) if problem.x0 is None else problem.x0,
        functions.objective,
        gradient=functions.gradient,
        bounds=problem.bounds,
        constraints=functions.constraints if count else None,
        constraint_bounds=(lower[:count], upper[:count]) if count else None,
        jacobian=functions.jacobian if count else None,
        jacobian_sparsity=functions.jacobian_pattern if count else None,
        hessian=functions.hessian,
        hessian_sparsity=functions.hessian_pattern,
        linear=problem.linear[count:, :],
        linear_bounds=(lower[count:], upper[count:]),
        maximize=problem.maximize,
        variable_names=problem.variable_names,
        row_names=problem.row_names,
    )
