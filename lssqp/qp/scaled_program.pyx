"""A linear or quadratic program in the engine's units, and the engine's point in the user's."""

from libc.math cimport copysign, exp, fabs, log
from libc.string cimport memcpy

from .._kernels.qp.active_set cimport ActiveSet
from .._kernels.basis.manager cimport BASIC
from .._kernels.core.buffers cimport copy_of, doubles_of, empty, integer_copy_of, integer_zeros, integers_of, zeros
from .._kernels.core.elementwise cimport combined, joined, multiple, product, quotient, reciprocal
from .._kernels.hessians.hessian cimport SparseHessian
from .._kernels.core.matrix cimport Matrix
from .._kernels.core.norms cimport inner
from .._kernels.core.optimality cimport Residuals, residuals_of
from .._kernels.core.pattern cimport Pattern
from .._kernels.core.scales cimport nearest_power
from .solver cimport QuadraticSolver, notable_costs

import numpy as np

from .._kernels.basis.crash import crash
from .._kernels.core.scales import Scales


cdef class ScaledProgram:
    """The engine holds x / column_scales and the rows times row_scales, and minimises objective_scale times f."""

    cdef readonly object problem, lower, upper, row_scales, column_scales, values
    cdef readonly int size
    cdef readonly Pattern pattern
    cdef Pattern square
    cdef readonly double objective_scale
    cdef readonly ActiveSet engine
    cdef readonly SparseHessian hessian
    cdef readonly QuadraticSolver solver
    cdef readonly object x, row_values, multipliers, reduced_costs  # as last measured
    cdef readonly double objective

    def __init__(self, problem, run):
        linear, quadratic = problem.linear, problem.quadratic
        self.problem, self.size = problem, len(problem.cost)
        self.pattern = Pattern(len(problem.linear_bounds[0]), linear.indptr, linear.indices)
        self.square = None if quadratic is None else Pattern(self.size, quadratic.indptr, quadratic.indices)
        self.lower = joined(problem.bounds[0], problem.linear_bounds[0])
        self.upper = joined(problem.bounds[1], problem.linear_bounds[1])
        scales = Scales(self.pattern, linear.data)
        if run.options.scaling and quadratic is None:
            scales.for_linear_program()
        elif run.options.scaling:
            scales.for_quadratic_program(self.square, quadratic.data)
        self.row_scales, self.column_scales = scales.rows, scales.columns
        self.values = self.pattern.scaled(linear.data, self.row_scales, self.column_scales)
        self.engine = ActiveSet(Matrix(self.pattern.rows, linear.indptr, linear.indices, self.values), run.clock)
        factors = joined(reciprocal(self.column_scales), self.row_scales)
        write(self.engine.lower, product(self.lower, factors))
        write(self.engine.upper, product(self.upper, factors))
        self.load_objective(run.options)
        self.load_start(run.warm_start)

    cdef load_objective(self, options):
        """Its scale brings the geometric mean of its entries to 1."""
        cost, values = product(self.problem.cost, self.column_scales), zeros(0)
        if self.square is not None:
            values = self.square.scaled(self.problem.quadratic.data, self.column_scales, self.column_scales)
            rows, columns, values = lower_triangle(self.square, values)
        self.objective_scale = (-1.0 if self.problem.maximize else 1.0) / nearest_power(typical(joined(cost, values)))
        write(self.engine.cost, multiple(self.objective_scale, cost))
        if self.square is not None:
            self.hessian, self.solver = SparseHessian(self.size, rows, columns), QuadraticSolver(self.engine, options)
            self.hessian.set_values(multiple(self.objective_scale, values))

    cdef load_start(self, earlier):
        if earlier is not None:
            start = np.concatenate([earlier.x / self.column_scales, earlier.row_values * self.row_scales])
            write(self.engine.x, np.nan_to_num(start))
            self.engine.basis.set_places(earlier.state.places)
            return
        if self.problem.x0 is not None:
            write(self.engine.x, quotient(self.problem.x0, self.column_scales))
        if self.hessian is not None and not self.solver.note_cold_start():
            crash(self.engine.bounds)

    def measure(self):
        """Bring the engine's point to the user's units, and return its residuals there."""
        cdef double sign = copysign(1.0, self.objective_scale)
        problem = self.problem
        self.x = product(self.column_scales, self.engine.x)
        gradient = problem.cost
        if self.square is not None:
            gradient = combined(gradient, 1.0, self.square.times(problem.quadratic.data, self.x))
        self.objective = problem.offset + 0.5 * inner(self.x, combined(problem.cost, 1.0, gradient))
        self.row_values, self.multipliers = self.pattern.times(problem.linear.data, self.x), self.user_multipliers()
        cdef Residuals residuals = residuals_of(
            self.pattern, problem.linear.data, multiple(sign, gradient), self.x, self.row_values,
            multiple(sign, self.multipliers), self.lower, self.upper, 1.0)
        self.reduced_costs = multiple(sign, residuals.reduced_costs)
        return residuals

    cdef user_multipliers(self):
        """A basic slack's multiplier is zero but for rounding."""
        cdef int i
        result = product(self.engine.multipliers, self.row_scales, 1.0 / self.objective_scale)
        cdef double* value = doubles_of(result, 0)
        for i in range(self.pattern.rows):
            value[i] = 0.0 if self.engine.basis.place[self.size + i] == BASIC else value[i] + 0.0
        return result

    def notable_costs(self):
        """The engine's reduced costs, over all its variables; zero where they are within its tolerance."""
        gradient = combined(self.hessian.product(self.engine.x), 1.0, self.engine.cost)
        costs = combined(gradient, -1.0, self.pattern.transposed_times(self.values, self.engine.multipliers))
        return notable_costs(costs, self.engine.multipliers, self.engine.control.optimality_tolerance)


cdef write(target, values):
    """Into the first entries of the target."""
    memcpy(doubles_of(target, len(values)), doubles_of(values, len(values)), len(values) * sizeof(double))


cdef tuple lower_triangle(Pattern square, values):
    """Its rows, columns and values."""
    cdef int j, k, count = 0
    rows, columns, kept = integer_zeros(square.entries), integer_zeros(square.entries), empty(square.entries)
    cdef int* row = integers_of(rows, 0)
    cdef int* column = integers_of(columns, 0)
    cdef double* target = doubles_of(kept, 0)
    cdef double* source = doubles_of(values, square.entries)
    for j in range(square.columns):
        for k in range(square.start[j], square.start[j + 1]):
            row[count], column[count], target[count] = square.index[k], j, source[k]
            count += square.index[k] >= j
    return integer_copy_of(row, count), integer_copy_of(column, count), copy_of(target, count)


cdef double typical(values):
    """The geometric mean of the nonzero magnitudes; 1 if there are none."""
    cdef Py_ssize_t k, count = 0
    cdef double* value = doubles_of(values, len(values))
    cdef double logarithms = 0.0
    for k in range(len(values)):
        if value[k] != 0.0:
            logarithms, count = logarithms + log(fabs(value[k])), count + 1
    return exp(logarithms / max(count, 1))
