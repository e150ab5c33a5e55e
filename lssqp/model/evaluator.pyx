"""A problem's functions and derivatives in the user's units, whether given or differenced."""

cimport cython

from .._kernels.core.buffers cimport is_vector, zeros
from .._kernels.core.elementwise cimport copied, filled
from .functions cimport checked_result, key_of

import numpy as np

from ..sparsity import Sparsity
from .difference_steps import FittedDifferences
from .differences import Differences
from .functions import timed


@cython.final
cdef class Evaluator:
    """A pattern that the user did not declare grows when a new entry turns up."""

    def __init__(self, problem, Clock clock):
        self.problem, self.clock = problem, clock
        self.size, self.rows = len(problem.x0), len(problem.constraint_bounds[0])
        self.objective = VectorFunction("objective", problem.objective, 1, self.size)
        self.constraints = VectorFunction("constraints", problem.constraints, self.rows, self.size)
        self.given_gradient = VectorFunction("gradient", problem.gradient, self.size, self.size)
        self.given_jacobian, self.given_hessian = problem.jacobian, problem.hessian
        self.sparsity, self.hessian_sparsity = problem._jacobian_pattern, problem._hessian_pattern
        if self.sparsity is None:
            first_pattern = Sparsity.full if self.given_jacobian is None and self.rows else Sparsity.empty
            self.sparsity = first_pattern("jacobian", (self.rows, self.size))
        if self.hessian_sparsity is None and self.given_hessian is not None:
            self.hessian_sparsity = Sparsity.empty("hessian", (self.size, self.size))
        self.differenced = problem.gradient is None or (self.given_jacobian is None and self.rows > 0)
        self.typical = filled(self.size, 1.0)
        if problem.gradient is None:
            self.objective_differences = self.differences(self.objective, Sparsity.full("gradient", (1, self.size)))
        if self.given_jacobian is None and self.rows:
            self.constraint_differences = self.differences(self.constraints, self.sparsity)

    def sizes(self, x):
        """The size of each variable, from which the steps of differences are taken."""
        return np.maximum(np.abs(x if self.origin is None else x - self.origin), self.typical)

    cdef differences(self, VectorFunction function, sparsity):
        differences = Differences(timed(function, self.clock), sparsity, self.problem.bounds)
        return FittedDifferences(differences, self.problem._difference_step)

    cpdef gradient(self, x):
        if self.given_gradient.function is not None:
            return self.given_gradient.at(x)
        return self.objective_differences(x, self.sizes(x))

    def fit_differences(self, x):
        """From now on differences are central, with steps that fit the functions at x. Return whether any changed."""
        self.second_order = True
        parts = [part for part in (self.objective_differences, self.constraint_differences) if part is not None]
        return sum([part.fit(x, self.sizes(x)) for part in parts]) > 0

    def difference_errors(self, weights):
        """For each derivative of f + weightsᵀc, its estimated error and its change over one step; None before a fit."""
        if not self.second_order:
            return None
        totals, objective, rows = np.zeros((2, self.size)), self.objective_differences, self.constraint_differences
        if objective is not None:
            totals += objective.errors, objective.bends
        if rows is not None:
            pattern, sizes = self.sparsity.pattern, np.abs(weights)
            totals += pattern.transposed_times(rows.errors, sizes), pattern.transposed_times(rows.bends, sizes)
        return totals

    cpdef jacobian(self, x):
        """The values of `sparsity`."""
        if self.rows == 0:
            return zeros(0)
        if self.given_jacobian is None:
            return self.constraint_differences(x, self.sizes(x))
        key = key_of(x)
        if key != self.jacobian_key:
            self.jacobian_calls += 1
            self.sparsity, self.last_jacobian = read(self.sparsity, self.given_jacobian(copied(x)))
            self.jacobian_key = key
        return self.last_jacobian

    def counts(self):
        """The calls so far, by the names of a Result's fields."""
        return {
            "objective_evaluations": self.objective.calls,
            "gradient_evaluations": self.given_gradient.calls,
            "constraint_evaluations": self.constraints.calls,
            "jacobian_evaluations": self.jacobian_calls,
            "hessian_evaluations": self.hessian_calls,
        }

    def lagrangian_gradient(self, x, weights, objective_weight):
        values = self.jacobian(x)
        return objective_weight * self.gradient(x) + self.sparsity.pattern.transposed_times(values, weights)

    cpdef hessian(self, x, weights, double objective_weight):
        """The values of `hessian_sparsity`."""
        self.hessian_calls += 1
        returned = self.given_hessian(copied(x), copied(weights), objective_weight)
        self.hessian_sparsity, values = read(self.hessian_sparsity, returned)
        return values

    def hessian_product(self, x, weights, objective_weight, vector):
        self.hessian_calls += 1
        returned = self.problem.hessian_product(x.copy(), weights.copy(), objective_weight, vector.copy())
        return checked_result("hessian_product", self.size, returned)


cdef tuple read(sparsity, returned):
    return (sparsity, copied(returned)) if is_vector(returned, sparsity.direct_size) else sparsity.read(returned)
