cimport cython

from .pattern cimport Pattern


@cython.final
cdef class Residuals:
    cdef readonly double violation           # relative
    cdef readonly double absolute_violation  # in units, with only rounding error forgiven
    cdef readonly double optimality
    cdef readonly double gap                 # Σ |dual| distance, over the finite distances
    cdef readonly double gradient_size
    cdef readonly object reduced_costs

    cdef void count_in(self, double value, double lower, double upper, double magnitude, double dual, double reach,
                       double size) noexcept


cdef Residuals residuals_of(Pattern pattern, jacobian, gradient, point, rows, multipliers, lower, upper,
                            double gradient_floor)
