"""The residuals of the optimality conditions, each relative to the size of the terms it is made of.

With z = g - Jᵀy, and over variables (value x, dual z) and rows (value c, dual y) alike:

    violation   distance outside the bounds, over max(unit, Σ|J_ij x_j|), or max(unit, |x|)
    optimality  |dual| min(distance to the bound that its sign names, reach) / gradient size

The gradient size is max(floor, ‖g‖∞), plus 1e-6 Σ|J_ij y_i| for a variable, since z is computed from
those terms. A variable reaches 1, and a row max(1, Σ|J_ij|): as far as a unit step could move it.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .buffers cimport Arena, doubles_of, zeros
from .dense cimport largest
from .pattern cimport Pattern


@cython.final
cdef class Residuals:
    cdef readonly double violation           # relative, as above
    cdef readonly double absolute_violation  # in units, with only rounding error forgiven
    cdef readonly double optimality
    cdef readonly double gap                 # Σ |dual| distance, over the finite distances
    cdef readonly double gradient_size
    cdef readonly object reduced_costs

    def __init__(self, Pattern pattern not None, jacobian, gradient, point, rows, multipliers, lower, upper,
                 double gradient_floor=1.0):
        """`lower` and `upper` cover the variables, then the rows."""
        cdef int i, j, k, n = pattern.columns, m = pattern.rows
        cdef double* value = doubles_of(jacobian, pattern.entries)
        cdef double* g = doubles_of(gradient, n)
        cdef double* x = doubles_of(point, n)
        cdef double* c = doubles_of(rows, m)
        cdef double* y = doubles_of(multipliers, m)
        cdef double* low = doubles_of(lower, n + m)
        cdef double* high = doubles_of(upper, n + m)
        cdef Arena arena = Arena()
        cdef double* reach = arena.doubles(2 * m)
        cdef double* magnitude = reach + m
        cdef double terms
        self.reduced_costs = zeros(n)
        cdef double* z = doubles_of(self.reduced_costs, n)
        self.gradient_size = max(gradient_floor, largest(n, g))
        for j in range(n):
            z[j], terms = g[j], 0.0
            for k in range(pattern.start[j], pattern.start[j + 1]):
                i = pattern.index[k]
                z[j] -= value[k] * y[i]
                terms += fabs(value[k] * y[i])
                reach[i] += fabs(value[k])
                magnitude[i] += fabs(value[k] * x[j])
            self.count_in(x[j], low[j], high[j], fabs(x[j]), z[j], 1.0, self.gradient_size + 1e-6 * terms)
        for i in range(m):
            self.count_in(c[i], low[n + i], high[n + i], magnitude[i], y[i], max(1.0, reach[i]), self.gradient_size)

    cdef inline void count_in(self, double value, double lower, double upper, double magnitude, double dual,
                              double reach, double size) noexcept:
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
