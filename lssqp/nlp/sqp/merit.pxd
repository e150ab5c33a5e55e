from ..._kernels.core.buffers cimport Arena
from ...model.form cimport Point
from .subproblem cimport Step


cdef class Merit:
    cdef Arena arena
    cdef int rows
    cdef double* multiplier
    cdef double* penalty
    cdef double* slack
    cdef double* slack_step
    cdef double* multiplier_step
    cdef double* square
    cdef double damping
    cdef bint has_multipliers  # if not, the next line starts from the QP's
    cdef double start          # M at length 0
    cdef double slope          # of M at length 0
    cdef double elastic_slope
    cdef double noise          # the rounding error in a value of M

    cdef void reset(self) noexcept
    cdef rescale(self, factors)
    cdef set_line(self, Point point, Step step, lower, upper, double weight, double unit, double least_penalty)
    cdef double adjust_penalties(self, double needed, double unit) noexcept
    cdef double value(self, double length, double objective, rows)
    cdef void advance(self, double length) noexcept
