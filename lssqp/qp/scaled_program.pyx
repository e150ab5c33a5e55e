"""A linear or quadratic program in the engine's units, and the engine's point in the user's."""

from libc.math cimport INFINITY, exp, fabs, frexp, ldexp, log
from libc.string cimport memcpy, memset

from .._kernels.qp.active_set cimport ActiveSet
from .._kernels.basis.manager cimport BASIC
from .._kernels.core.buffers cimport copy_of, doubles_of, empty, integer_copy_of, integer_zeros, integers_of, zeros
from .._kernels.core.elementwise cimport combined, joined, multiple, product, quotient, reciprocal
from .._kernels.hessians.hessian cimport SparseHessian
from .._kernels.core.matrix cimport Matrix
from .._kernels.core.norms cimport inner
from .._kernels.core.optimality cimport Residuals, Yardstick
from .._kernels.core.pattern cimport Pattern
from .._kernels.core.scales cimport nearest_power
from .solver cimport QuadraticSolver, notable_costs
from .strategy cimport LOOP, SEMISMOOTH

import numpy as np

from .._kernels.core.scales import Scales

cdef enum:
    EXPONENTS = 256  # of two, either way from 1, that `median_size` tells apart
    WIDE = 100       # With more rows and more variables than this, a cold loop overruns its budget.
    NARROW = 20      # With no more rows or no more variables than this, it keeps within it,
    LONG = 1000      # unless there are more than this many of the two together.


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
    cdef Yardstick yardstick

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
        self.yardstick = Yardstick(self.size, self.pattern.rows, run.options)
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

    def measure(self):
        """Bring the engine's point to the user's units, and return its residuals."""
        problem = self.problem
        self.x = product(self.column_scales, self.engine.x)
        gradient = problem.cost
        if self.square is not None:
            gradient = combined(gradient, 1.0, self.square.times(problem.quadratic.data, self.x))
        self.objective = problem.offset + 0.5 * inner(self.x, combined(problem.cost, 1.0, gradient))
        self.row_values, self.multipliers = self.pattern.times(problem.linear.data, self.x), self.user_multipliers()
        cdef ActiveSet engine = self.engine
        scaled_gradient = product(gradient, self.column_scales, self.objective_scale)
        self.take_measures(scaled_gradient)
        cdef Residuals residuals = Residuals(
            self.yardstick, self.pattern, self.values, scaled_gradient, engine.x,
            product(self.row_values, self.row_scales),
            quotient(self.multipliers, self.row_scales, self.objective_scale),
            engine.lower, engine.upper, (self.column_scales, self.row_scales, self.objective_scale))
        self.reduced_costs = quotient(residuals.reduced_costs, self.column_scales, 1.0 / self.objective_scale)
        return residuals

    cdef take_measures(self, scaled_gradient):
        """No steps are needed to know this problem's curvature: a reduced cost varies by |cost| + |Q| |x|.

        A variable at zero has no size of its own. The matrix is equilibrated, so it borrows a typical one.
        """
        cdef int j, k
        cdef double* x = doubles_of(self.x, self.size)
        cdef double* scale = doubles_of(self.column_scales, self.size)
        cdef double* cost = doubles_of(self.problem.cost, self.size)
        cdef double* entry = NULL if self.square is None else doubles_of(self.problem.quadratic.data, 0)
        cdef double* travel = doubles_of(self.yardstick.travel, self.size)
        cdef double* variation = doubles_of(self.yardstick.variation, self.size)
        cdef double* rounding = doubles_of(self.yardstick.rounding, self.size)
        cdef double usual_x = median_size(self.engine.x)
        cdef double usual_slope = median_size(scaled_gradient) / fabs(self.objective_scale)
        for j in range(self.size):
            travel[j], rounding[j] = max(fabs(x[j]), usual_x * scale[j]), fabs(cost[j])
            for k in range(self.square.start[j] if entry else 0, self.square.start[j + 1] if entry else 0):
                rounding[j] += fabs(entry[k] * x[self.square.index[k]])
            variation[j] = rounding[j] or usual_slope / scale[j]
        write(self.yardstick.objective_variation, self.yardstick.variation)

    cdef user_multipliers(self):
        """A basic slack's multiplier is zero but for rounding."""
        cdef int i
        result = product(self.engine.multipliers, self.row_scales, 1.0 / self.objective_scale)
        cdef double* value = doubles_of(result, 0)
        for i in range(self.pattern.rows):
            value[i] = 0.0 if self.engine.basis.place[self.size + i] == BASIC else value[i] + 0.0
        return result


def guesses_first(QuadraticSolver solver not None):
    """Whether a cold start will begin with a guess at the working set, since the problem is large."""
    cdef Matrix matrix = solver.engine.matrix
    cdef int narrowest = min(matrix.rows, matrix.columns)
    cdef bint guesses = narrowest > WIDE or (solver.start_cold() and (narrowest > NARROW or matrix.total > LONG))
    solver.strategy.opening = SEMISMOOTH if guesses else LOOP
    return guesses


def notable_costs_of(ActiveSet engine not None, SparseHessian hessian not None):
    """The engine's reduced costs, over all its variables; zero where they are within its tolerance."""
    gradient = combined(hessian.product(engine.x), 1.0, engine.cost)
    costs = combined(gradient, -1.0, engine.basis.prices(engine.multipliers))
    return notable_costs(costs, engine.multipliers, engine.control.optimality_tolerance)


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


cdef double median_size(values):
    """The lower median of the nonzero magnitudes, as a power of two; 0 if there are none."""
    cdef int counts[2 * EXPONENTS]
    cdef int exponent = 0, left = 0
    cdef Py_ssize_t k
    cdef double* value = doubles_of(values, len(values))
    memset(counts, 0, sizeof(counts))
    for k in range(len(values)):
        if 0.0 < fabs(value[k]) < INFINITY:
            frexp(value[k], &exponent)
            counts[min(max(exponent + EXPONENTS, 0), 2 * EXPONENTS - 1)] += 1
            left += 1
    left = (left + 1) // 2
    for exponent in range(2 * EXPONENTS if left else 0):
        left -= counts[exponent]
        if left <= 0:
            return ldexp(1.0, exponent - EXPONENTS)
    return 0.0
