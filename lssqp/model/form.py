"""The standard form: one scaled minimisation, with the nonlinear and the linear rows in one Jacobian."""

import math
from dataclasses import dataclass

import numpy as np

from .._kernels.norms import all_finite, clipped, violation
from .._kernels.optimality import Residuals
from .._kernels.pattern import Pattern
from ..arrays import Vector
from ..sparsity import Sparsity
from .evaluator import Evaluator


class Layout:
    """Where the entries of the nonlinear Jacobian and of the linear rows go in the stacked matrix."""

    def __init__(self, sparsity: Sparsity, linear: Pattern, linear_values: Vector) -> None:
        self.sparsity = sparsity
        top = sparsity.pattern
        self.nonlinear_places = np.arange(top.entries) + linear.starts[sparsity.columns]
        linear_places = np.arange(linear.entries) + np.repeat(top.starts[1:], linear.starts[1:] - linear.starts[:-1])
        indices = np.empty(top.entries + linear.entries, np.intc)
        indices[self.nonlinear_places], indices[linear_places] = top.indices, linear.indices + top.rows
        self.pattern = Pattern(top.rows + linear.rows, top.starts + linear.starts, indices)
        self.template = np.zeros(indices.size)
        self.template[linear_places] = linear_values

    def stacked(self, nonlinear_values: Vector) -> Vector:
        if nonlinear_values.size == self.template.size:
            return nonlinear_values
        values = self.template.copy()
        values[self.nonlinear_places] = nonlinear_values
        return values


@dataclass(slots=True, eq=False)
class Point:
    """A point with its function values, in scaled units."""

    x: Vector
    objective: float
    rows: Vector


@dataclass(slots=True, eq=False)
class Linearisation:
    """A point with its derivatives."""

    x: Vector
    objective: float
    rows: Vector
    gradient: Vector
    pattern: Pattern
    jacobian: Vector

    def lagrangian_gradient(self, multipliers: Vector) -> Vector:
        return self.gradient - self.pattern.transposed_times(self.jacobian, multipliers)


class StandardForm:
    """Scaled x is the user's over column_scales; rows are times row_scales, the objective times objective_scale."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        problem = self.problem
        self.size, self.nonlinear_rows = evaluator.size, evaluator.rows
        self.linear = Pattern(problem.linear.shape[0], problem.linear.indptr, problem.linear.indices)
        self.rows = self.nonlinear_rows + self.linear.rows
        self.user_lower = np.concatenate([problem.bounds[0], problem.constraint_bounds[0], problem.linear_bounds[0]])
        self.user_upper = np.concatenate([problem.bounds[1], problem.constraint_bounds[1], problem.linear_bounds[1]])
        self.sign = -1.0 if problem.maximize else 1.0
        self.layout: Layout | None = None
        self.gradient_floor = 1.0  # the least size of a gradient by the scaled variables, in the objective's own units
        self.set_scales(np.ones(self.size), np.ones(self.rows), 1.0)

    def set_scales(self, column_scales: Vector, row_scales: Vector, objective_scale: float) -> None:
        self.scales = column_scales, row_scales, objective_scale
        self.column_scales, self.row_scales = column_scales, row_scales
        self.objective_scale, self.least_column_scale = objective_scale, float(column_scales.min())
        self.evaluator.typical = column_scales
        self.gradient_scales = self.sign * objective_scale * column_scales
        factors = np.concatenate([1.0 / column_scales, row_scales])
        self.lower, self.upper = self.user_lower * factors, self.user_upper * factors
        self.x_lower, self.x_upper = self.lower[: self.size], self.upper[: self.size]
        self.row_lower, self.row_upper = self.lower[self.size :], self.upper[self.size :]

    def clipped(self, x: Vector) -> Vector:
        return clipped(x, self.x_lower, self.x_upper)

    def row_values(self, x: Vector) -> Vector:
        user_x = x * self.column_scales
        rows = self.evaluator.constraints(user_x)
        if self.linear.rows:
            rows = np.concatenate([rows, self.linear.times(self.problem.linear.data, user_x)])
        return rows * self.row_scales

    def objective(self, x: Vector) -> float:
        return self.sign * self.objective_scale * float(self.evaluator.objective(x * self.column_scales)[0])

    def evaluate(self, x: Vector) -> Point:
        return Point(x, self.objective(x), self.row_values(x))

    def linearise(self, point: Point | Linearisation) -> Linearisation | None:
        """None where a function or a derivative is not finite."""
        if not (math.isfinite(point.objective) and all_finite(point.rows)):
            return None
        user_x = point.x * self.column_scales
        gradient = self.evaluator.gradient(user_x) * self.gradient_scales
        values = self.evaluator.jacobian(user_x)
        if self.layout is None or self.layout.sparsity is not self.evaluator.sparsity:
            self.layout = Layout(self.evaluator.sparsity, self.linear, self.problem.linear.data)
        pattern = self.layout.pattern
        jacobian = pattern.scaled(self.layout.stacked(values), self.row_scales, self.column_scales)
        if not (all_finite(gradient) and all_finite(jacobian)):
            return None
        return Linearisation(point.x, point.objective, point.rows, gradient, pattern, jacobian)

    def rescale(
        self, point: Linearisation, column_scales: Vector, row_scales: Vector, objective_scale: float
    ) -> Linearisation:
        """Change the scales, and return the point in the new ones."""
        columns, rows = column_scales / self.column_scales, row_scales / self.row_scales
        factor = objective_scale / self.objective_scale
        self.set_scales(column_scales, row_scales, objective_scale)
        jacobian = point.pattern.scaled(point.jacobian, rows, columns)
        gradient = point.gradient * columns * factor
        return Linearisation(
            point.x / columns, point.objective * factor, point.rows * rows, gradient, point.pattern, jacobian
        )

    def violation(self, rows: Vector) -> tuple[float, float]:
        """The largest violation of a row, and their sum."""
        return violation(rows, self.row_lower, self.row_upper)

    def gain(self, before: Vector, after: Vector) -> float:
        """How far the sum of the violations falls between two sets of row values."""
        return self.violation(before)[1] - self.violation(after)[1]

    def violations(self, rows: Vector) -> Vector:
        return np.maximum(np.maximum(self.row_lower - rows, rows - self.row_upper), 0.0)

    def residuals(self, point: Linearisation, multipliers: Vector, floor: float) -> Residuals:
        return Residuals(
            point.pattern,
            point.jacobian,
            point.gradient,
            point.x,
            point.rows,
            multipliers,
            self.lower,
            self.upper,
            floor,
        )

    def user_residuals(self, point: Linearisation, multipliers: Vector) -> Residuals:
        """In the user's units, but for the minimising sense."""
        return Residuals(
            point.pattern,
            point.pattern.scaled(point.jacobian, 1.0 / self.row_scales, 1.0 / self.column_scales),
            point.gradient / (self.objective_scale * self.column_scales),
            point.x * self.column_scales,
            point.rows / self.row_scales,
            multipliers * self.row_scales / self.objective_scale,
            self.user_lower,
            self.user_upper,
        )
