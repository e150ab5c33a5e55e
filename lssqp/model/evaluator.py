"""A problem's functions and derivatives in the user's units, whether given or differenced."""

from functools import cached_property
from typing import Any

import numpy as np

from .._kernels.clock import Clock
from ..arrays import Vector
from ..problem import Problem
from ..sparsity import Sparsity
from .differences import EPSILON, Differences
from .functions import VectorFunction, checked_result, timed


class Evaluator:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.size, self.rows = size, rows = problem.x0.size, problem.constraint_bounds[0].size
        self.objective = VectorFunction("objective", problem.objective, 1, size)
        self.constraints = VectorFunction("constraints", problem.constraints, rows, size)
        self.given_gradient = VectorFunction("gradient", problem.gradient, size, size)
        self.jacobian_calls = self.hessian_calls = 0
        self.last_jacobian: tuple[bytes, Vector] = b"", np.zeros(0)
        if problem._jacobian_pattern is not None:
            self.sparsity = problem._jacobian_pattern
        elif problem.jacobian is None and rows:
            self.sparsity = Sparsity.full("jacobian", (rows, size))
        else:
            self.sparsity = Sparsity.empty("jacobian", (rows, size))
        self.differenced = problem.gradient is None or (problem.jacobian is None and rows > 0)
        self.second_order = False
        self.typical = np.ones(size)  # the size of each variable, below which its difference step does not shrink
        self.precision = EPSILON  # of the objective, relative to its variation
        self.gradient_noise = 0.0  # the rounding error of the last differenced gradient

    @cached_property
    def objective_differences(self) -> Differences:
        row = Sparsity.full("gradient", (1, self.size))
        return Differences(timed(self.objective, self.clock), row, self.problem.bounds)

    @cached_property
    def constraint_differences(self) -> Differences:
        return Differences(timed(self.constraints, self.clock), self.sparsity, self.problem.bounds)

    def steps(self, x: Vector, precision: float) -> Vector:
        """The steps that balance rounding against truncation error."""
        factor: float = precision ** (1 / 3 if self.second_order else 1 / 2)
        return factor * np.maximum(np.abs(x), self.typical)

    def gradient(self, x: Vector) -> Vector:
        if self.problem.gradient is not None:
            return self.given_gradient(x)
        value, steps = self.objective(x), self.steps(x, self.precision)
        gradient = self.objective_differences(x, value, steps, self.second_order)
        self.gradient_noise = 0.5 * EPSILON * abs(value[0]) / (steps / self.typical).min()
        return gradient

    def note_variation(self, value: float, variation: float) -> bool:
        """A large constant in the objective calls for longer steps. Return whether they changed much."""
        before = self.precision
        self.precision = min(EPSILON * max(1.0, abs(value) / variation), 1e-6)
        return self.problem.gradient is None and self.precision > 1e3 * before

    def jacobian(self, x: Vector) -> Vector:
        """The values of `sparsity`, which grows if the user declared none and a new entry turns up."""
        if self.rows == 0:
            return np.zeros(0)
        if self.problem.jacobian is None:
            return self.constraint_differences(x, self.constraints(x), self.steps(x, EPSILON), self.second_order)
        key = x.tobytes()
        if key != self.last_jacobian[0]:
            self.jacobian_calls += 1
            self.sparsity, values = self.sparsity.read(self.problem.jacobian(x.copy()))
            self.last_jacobian = key, values
        return self.last_jacobian[1]

    def lagrangian_gradient(self, x: Vector, weights: Vector, objective_weight: float) -> Vector:
        values = self.jacobian(x)
        return objective_weight * self.gradient(x) + self.sparsity.pattern.transposed_times(values, weights)

    def hessian(self, x: Vector, weights: Vector, objective_weight: float) -> Vector:
        """The values of `hessian_sparsity`, which may grow as the Jacobian's does."""
        assert self.problem.hessian is not None
        self.hessian_calls += 1
        returned = self.problem.hessian(x.copy(), weights.copy(), objective_weight)
        self.hessian_sparsity, values = self.hessian_sparsity.read(returned)
        return values

    def hessian_product(self, x: Vector, weights: Vector, objective_weight: float, vector: Vector) -> Vector:
        assert self.problem.hessian_product is not None
        self.hessian_calls += 1
        returned = self.problem.hessian_product(x.copy(), weights.copy(), objective_weight, vector.copy())
        return checked_result("hessian_product", self.size, returned)

    @cached_property
    def hessian_sparsity(self) -> Sparsity:
        return self.problem._hessian_pattern or Sparsity.empty("hessian", (self.size, self.size))

    def counts(self) -> dict[str, Any]:
        return {
            "objective_evaluations": self.objective.calls,
            "gradient_evaluations": self.given_gradient.calls,
            "constraint_evaluations": self.constraints.calls,
            "jacobian_evaluations": self.jacobian_calls,
            "hessian_evaluations": self.hessian_calls,
        }
