"""A problem's functions and derivatives in the user's units, whether given or differenced."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, pow

from .._kernels.core.buffers cimport is_vector, zeros
from .._kernels.core.elementwise cimport copied, filled
from .functions cimport checked_result, key_of

import numpy as np

from ..sparsity import Sparsity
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
        self.typical, self.precision = filled(self.size, 1.0), DBL_EPSILON

    cdef steps(self, x, double precision):
        """The steps that balance rounding against truncation error."""
        return pow(precision, 1.0 / 3.0 if self.second_order else 0.5) * np.maximum(np.abs(x), self.typical)

    cdef differences(self, VectorFunction function, sparsity):
        return Differences(timed(function, self.clock), sparsity, self.problem.bounds)

    cpdef gradient(self, x):
        if self.given_gradient.function is not None:
            return self.given_gradient.at(x)
        if self.objective_differences is None:
            self.objective_differences = self.differences(self.objective, Sparsity.full("gradient", (1, self.size)))
        value, steps = self.objective.at(x), self.steps(x, self.precision)
        self.gradient_noise = 0.5 * DBL_EPSILON * abs(value[0]) / (steps / self.typical).min()
        return self.objective_differences(x, value, steps, self.second_order)

    cpdef bint note_variation(self, double value, double variation):
        """A large constant in the objective calls for longer steps. Return whether they changed much."""
        cdef double before = self.precision
        self.precision = min(DBL_EPSILON * max(1.0, fabs(value) / variation), 1e-6)
        return self.given_gradient.function is None and self.precision > 1e3 * before

    cpdef jacobian(self, x):
        """The values of `sparsity`."""
        if self.rows == 0:
            return zeros(0)
        if self.given_jacobian is None:
            if self.constraint_differences is None:
                self.constraint_differences = self.differences(self.constraints, self.sparsity)
            return self.constraint_differences(x, self.constraints.at(x), self.steps(x, DBL_EPSILON), self.second_order)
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
