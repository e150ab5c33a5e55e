"""Norms for the major loop. On short vectors NumPy's reductions cost far more than their arithmetic."""

from libc.math cimport INFINITY

from .buffers cimport doubles_of, zeros
from .dense cimport largest as largest_of


def largest(values):
    """The infinity norm."""
    return largest_of(len(values), doubles_of(values, len(values)))


def violation(values, lower, upper):
    """The largest distance outside the bounds, and the sum of them all. A NaN makes the sum NaN."""
    cdef Py_ssize_t k, size = len(values)
    cdef double* value = doubles_of(values, size)
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    cdef double distance, worst = 0.0, total = 0.0
    for k in range(size):
        distance = max(0.0, low[k] - value[k], value[k] - high[k])
        worst = max(worst, distance)
        total += distance + 0.0 * value[k]
    return worst, total


def clipped(values, lower, upper):
    cdef Py_ssize_t k, size = len(values)
    cdef double* value = doubles_of(values, size)
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    result = zeros(size)
    cdef double* target = doubles_of(result, size)
    for k in range(size):
        target[k] = min(max(value[k], low[k]), high[k])
    return result


def all_finite(values):
    cdef Py_ssize_t k
    cdef double* value = doubles_of(values, len(values))
    cdef double total = 0.0
    for k in range(len(values)):
        total += 0.0 * value[k]
    return total == 0.0


def are_ordered(lower, upper):
    """Whether every pair of bounds leaves room for a finite value."""
    cdef Py_ssize_t k, size = len(lower)
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    for k in range(size):
        if not (low[k] <= high[k] and low[k] < INFINITY and high[k] > -INFINITY):
            return False
    return True
