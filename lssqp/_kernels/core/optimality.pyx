"""The residuals of the optimality conditions, each relative to the size of the terms it is made of.

With z = g - Jᵀy, and over variables (value x, dual z) and rows (value c, dual y) alike:

    violation   distance outside the bounds, over max(unit, Σ|J_ij x_j|), or max(unit, |x|)
    optimality  |dual| min(distance to the bound that its sign names, reach) / gradient size

The gradient size is max(floor, ‖g‖∞), plus 1e-6 Σ|J_ij y_i| for a variable, since z is computed from
those terms. A variable reaches 1, and a row max(1, Σ|J_ij|): as far as a unit step could move it.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .buffers cimport doubles_of, zeros
from .dense cimport largest


@cython.final
cdef class Residuals:
    cdef void count_in(self, double value, double lower, double upper, double magnitude, double dual, double reach,
                       double size) noexcept:
        cdef double outside = max(lower - value, value - upper, 0.0)
        cdef double distance = max(value - lower if dual > 0.0 else upper - value, 0.0)
        if not (fabs(value) < INFINITY and fabs(dual) < INFINITY and size < INFINITY and magnitude < INFINITY):
            self.violation = self.absolute_violation = self.optimality = INFINITY
            return
        self.violation = max(self.violation, outside / max(1.0, magnitude))
        self.absolute_violation = max(self.absolute_violation, outside / max(1.0, 1e-6 * magnitude))
        self.optimality = max(self.optimality, fabs(dual) * min(distance, reach) / size)
        if distance < INFINITY:
            self.gap += fabs(dual) * distance


cdef Residuals residuals_of(Pattern pattern, jacobian, gradient, point, rows, multipliers, lower, upper,
                            double gradient_floor):
    """`lower` and `upper` cover the variables, then the rows."""
    cdef int i, j, k, n = pattern.columns, m = pattern.rows
    cdef double* value = doubles_of(jacobian, pattern.entries)
    cdef double* g = doubles_of(gradient, n)
    cdef double* x = doubles_of(point, n)
    cdef double* c = doubles_of(rows, m)
    cdef double* y = doubles_of(multipliers, m)
    cdef double* low = doubles_of(lower, n + m)
    cdef double* high = doubles_of(upper, n + m)
    sums = zeros(2 * m)
    cdef double* reach = doubles_of(sums, 0)
    cdef double* magnitude = reach + m
    cdef double terms, size = max(gradient_floor, largest(n, g))
    cdef Residuals result = Residuals.__new__(Residuals)
    result.reduced_costs, result.gradient_size = zeros(n), size
    cdef double* z = doubles_of(result.reduced_costs, n)
    for j in range(n):
        z[j], terms = g[j], 0.0
        for k in range(pattern.start[j], pattern.start[j + 1]):
            i = pattern.index[k]
            z[j] -= value[k] * y[i]
            terms += fabs(value[k] * y[i])
            reach[i] += fabs(value[k])
            magnitude[i] += fabs(value[k] * x[j])
        result.count_in(x[j], low[j], high[j], fabs(x[j]), z[j], 1.0, size + 1e-6 * terms)
    for i in range(m):
        result.count_in(c[i], low[n + i], high[n + i], magnitude[i], y[i], max(1.0, reach[i]), size)
    return result
