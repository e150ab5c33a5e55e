"""The standard form: one scaled minimisation, with the nonlinear and the linear rows in one Jacobian."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from .._kernels.core.buffers cimport doubles_of, integer_zeros, integers_of, zeros
from .._kernels.core.elementwise cimport combined, copied, filled, joined, part, product, quotient, reciprocal
from .._kernels.core.norms cimport all_finite, distance, excess, largest, within

STEEP = 1e3  # times the other derivatives: a variable that is so much steeper would set the scale for all


cdef class Point:
    """A point with its function values, in scaled units."""


@cython.final
cdef class Linearisation(Point):
    """A point with its derivatives."""

    cpdef lagrangian_gradient(self, multipliers):
        return combined(self.gradient, -1.0, self.pattern.transposed_times(self.jacobian, multipliers))


cdef Linearisation linearisation(x, double objective, rows, gradient, Pattern pattern, jacobian):
    cdef Linearisation point = Linearisation.__new__(Linearisation)
    point.x, point.objective, point.rows = x, objective, rows
    point.gradient, point.pattern, point.jacobian = gradient, pattern, jacobian
    return point


@cython.final
cdef class Layout:
    """Where the entries of the nonlinear Jacobian go in the stacked matrix, whose template holds the linear rows."""

    def __init__(self, sparsity, Pattern linear, linear_values):
        cdef Pattern top = sparsity.pattern
        cdef int j, k, count = 0, entries = top.entries + linear.entries
        self.sparsity, self.template, self.places = sparsity, zeros(entries), integer_zeros(top.entries)
        self.pattern = Pattern(top.rows + linear.rows, integer_zeros(top.columns + 1), integer_zeros(entries))
        cdef double* given = doubles_of(linear_values, linear.entries)
        cdef double* value = doubles_of(self.template, 0)
        cdef int* place = integers_of(self.places, 0)
        for j in range(top.columns):
            for k in range(top.start[j], top.start[j + 1]):
                self.pattern.index[count], place[k] = top.index[k], count
                count += 1
            for k in range(linear.start[j], linear.start[j + 1]):
                self.pattern.index[count], value[count] = top.rows + linear.index[k], given[k]
                count += 1
            self.pattern.start[j + 1] = count

    cdef stacked(self, nonlinear_values):
        cdef int k, count = len(self.places)
        if count == self.pattern.entries:
            return nonlinear_values
        values = copied(self.template)
        cdef double* target = doubles_of(values, 0)
        cdef double* source = doubles_of(nonlinear_values, count)
        cdef int* place = integers_of(self.places, 0)
        for k in range(count):
            target[place[k]] = source[k]
        return values


@cython.final
cdef class StandardForm:
    """Scaled x is the user's over column_scales; rows are times row_scales, the objective times objective_scale."""

    def __init__(self, Evaluator evaluator):
        self.evaluator = evaluator
        self.problem = problem = evaluator.problem
        self.size, self.nonlinear_rows = evaluator.size, evaluator.rows
        bounds, nonlinear, linear = problem.bounds, problem.constraint_bounds, problem.linear_bounds
        self.linear = Pattern(len(linear[0]), problem.linear.indptr, problem.linear.indices)
        self.linear_values, self.rows = problem.linear.data, self.nonlinear_rows + self.linear.rows
        self.user_lower = joined(bounds[0], joined(nonlinear[0], linear[0]))
        self.user_upper = joined(bounds[1], joined(nonlinear[1], linear[1]))
        self.sign, self.gradient_floor = -1.0 if problem.maximize else 1.0, 1.0
        self.set_scales(filled(self.size, 1.0), filled(self.rows, 1.0), 1.0)

    cpdef set_scales(self, column_scales, row_scales, double objective_scale):
        cdef int size = self.size, total = self.size + self.rows
        self.scales = column_scales, row_scales, objective_scale
        self.column_scales, self.row_scales, self.objective_scale = column_scales, row_scales, objective_scale
        self.evaluator.typical, inverses = column_scales, reciprocal(column_scales)
        factors = joined(inverses, row_scales)
        self.lower, self.upper = product(self.user_lower, factors), product(self.user_upper, factors)
        self.x_lower, self.x_upper = part(self.lower, 0, size), part(self.upper, 0, size)
        self.row_lower, self.row_upper = part(self.lower, size, total), part(self.upper, size, total)

    cdef tuple linear_key(self):
        """A user may change the matrix in place, so only its contents can show that it is the same as before."""
        if self.key is None:
            self.key = self.linear.starts.tobytes(), self.linear.indices.tobytes(), self.linear_values.tobytes()
        return self.key

    cpdef double extent(self, x):
        """1 + ‖x - origin‖∞ in scaled units: the length that a step is long or short against."""
        origin = self.evaluator.origin
        return 1.0 + (largest(x) if origin is None else distance(x, quotient(origin, self.column_scales)))

    cpdef clipped(self, x):
        return within(x, self.x_lower, self.x_upper)

    cpdef user_x(self, x):
        return product(x, self.column_scales)

    def scaled_x(self, x):
        return quotient(x, self.column_scales)

    def in_user_units(self, Linearisation point, multipliers, Residuals residuals):
        """The fields of a Result that describe this point."""
        cdef double factor = self.sign / self.objective_scale
        return {
            "x": self.user_x(point.x),
            "objective": factor * point.objective,
            "row_values": quotient(point.rows, self.row_scales),
            "multipliers": combined(zeros(self.rows), factor, product(multipliers, self.row_scales)),  # without -0.0
            "reduced_costs": quotient(residuals.reduced_costs, self.column_scales, factor),
            "feasibility_residual": residuals.feasibility_residual,
            "optimality_residual": residuals.optimality_residual,
        }

    cdef row_values(self, x):
        x = self.user_x(x)
        rows = self.evaluator.constraints.at(x)
        if self.linear.rows:
            rows = joined(rows, self.linear.times(self.linear_values, x))
        return product(rows, self.row_scales)

    cdef Point point_with(self, x, rows):
        cdef Point point = Point.__new__(Point)
        value = self.evaluator.objective.at(self.user_x(x))
        point.x, point.objective, point.rows = x, self.sign * self.objective_scale * doubles_of(value, 1)[0], rows
        return point

    def moved(self, Point point, x):
        """A point at x with the values of another, for `linearise` when only the derivatives are wanted."""
        cdef Point result = Point.__new__(Point)
        result.x, result.objective, result.rows = x, point.objective, point.rows
        return result

    cpdef Point evaluate(self, x):
        cdef Point point = self.point_with(x, None)
        point.rows = self.row_values(x)
        return point

    cpdef Linearisation linearise(self, Point point):
        """None where a function or a derivative is not finite."""
        if not (isfinite(point.objective) and all_finite(point.rows)):
            return None
        x = self.user_x(point.x)
        gradient = product(self.evaluator.gradient(x), self.column_scales, self.sign * self.objective_scale)
        values = self.evaluator.jacobian(x)
        if self.layout is None or self.layout.sparsity is not self.evaluator.sparsity:
            self.layout = Layout(self.evaluator.sparsity, self.linear, self.linear_values)
        jacobian = self.layout.pattern.scaled(self.layout.stacked(values), self.row_scales, self.column_scales)
        if not (all_finite(gradient) and all_finite(jacobian)):
            return None
        return linearisation(point.x, point.objective, point.rows, gradient, self.layout.pattern, jacobian)

    cpdef Linearisation rescale(self, Linearisation point, column_scales, row_scales, double objective_scale):
        """Change the scales, and return the point in the new ones."""
        columns, rows = quotient(column_scales, self.column_scales), quotient(row_scales, self.row_scales)
        cdef double factor = objective_scale / self.objective_scale
        self.set_scales(column_scales, row_scales, objective_scale)
        jacobian = point.pattern.scaled(point.jacobian, rows, columns)
        return linearisation(
            quotient(point.x, columns), point.objective * factor, product(point.rows, rows),
            product(point.gradient, columns, factor), point.pattern, jacobian)

    cpdef (double, double) violation(self, rows):
        """The largest violation of a row, and their sum."""
        return excess(rows, self.row_lower, self.row_upper)

    cpdef double gain(self, before, after):
        """How far the sum of the violations falls between two sets of row values."""
        return self.violation(before)[1] - self.violation(after)[1]

    cpdef Residuals residuals(self, Yardstick yardstick, Linearisation point, multipliers):
        return Residuals(yardstick, point.pattern, point.jacobian, point.gradient, point.x, point.rows, multipliers,
                         self.lower, self.upper, self.scales)

    def hessian_arguments(self, Point point, multipliers, double objective_weight):
        """What the user's `hessian` takes to give the scaled Lagrangian's, but for the scales of the variables."""
        weights = product(part(multipliers, 0, self.nonlinear_rows), self.row_scales, -1.0)
        return self.user_x(point.x), weights, objective_weight * self.sign * self.objective_scale

    cdef difference_errors(self, multipliers):
        """Of each reduced cost, in the user's units."""
        weights = product(part(multipliers, 0, self.nonlinear_rows), self.row_scales, 1.0 / self.objective_scale)
        return self.evaluator.difference_errors(weights)

    cpdef double gradient_size(self, x, gradient):
        """The largest derivative of the objective that has a say in the step.

        A variable that its derivative presses against a bound may be far steeper than all the others, as a penalised
        slack is. It counts only if it is within STEEP of the free ones or, without any, of the gentlest such.
        """
        cdef int j
        cdef double* position = doubles_of(x, self.size)
        cdef double* slope = doubles_of(gradient, self.size)
        cdef double* low = doubles_of(self.lower, self.size)
        cdef double* high = doubles_of(self.upper, self.size)
        cdef double size = 0.0, gentlest = INFINITY
        for j in range(self.size):
            if position[j] > low[j] if slope[j] > 0.0 else position[j] < high[j]:
                size = max(size, fabs(slope[j]))
            elif slope[j] != 0.0 and low[j] < high[j]:
                gentlest = min(gentlest, fabs(slope[j]))
        cdef double floor = self.gradient_floor * self.objective_scale
        cdef double limit = STEEP * (max(size, floor) if self.is_scaled else size or gentlest)
        for j in range(self.size):
            if fabs(slope[j]) <= limit and low[j] < high[j]:
                size = max(size, fabs(slope[j]))
        return size
