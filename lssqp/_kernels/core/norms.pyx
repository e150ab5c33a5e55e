"""Norms for the major loop. On short vectors NumPy's reductions cost far more than their arithmetic."""

from libc.math cimport INFINITY, fabs

from .buffers cimport doubles_of, is_vector, zeros
from .dense cimport dot
from .dense cimport largest as largest_of


cpdef double largest(values):
    """The infinity norm."""
    return largest_of(len(values), doubles_of(values, len(values)))


cdef double distance(first, second):
    """The infinity norm of first - second."""
    cdef Py_ssize_t k, size = len(first)
    cdef double* left = doubles_of(first, size)
    cdef double* right = doubles_of(second, size)
    cdef double result = 0.0
    for k in range(size):
        result = max(result, fabs(left[k] - right[k]))
    return result


cdef double inner(first, second):
    """The inner product of `first` with as many leading entries of `second`."""
    return dot(len(first), doubles_of(first, len(first)), doubles_of(second, len(first)))


cdef (double, double) excess(values, lower, upper):
    """The largest distance outside the bounds, and the sum of them all. A NaN makes the sum NaN."""
    cdef Py_ssize_t k, size = len(values)
    cdef double* value = doubles_of(values, size)
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    cdef double outside, worst = 0.0, total = 0.0
    for k in range(size):
        outside = max(0.0, low[k] - value[k], value[k] - high[k])
        worst = max(worst, outside)
        total += outside + 0.0 * value[k]
    return worst, total


cdef object within(values, lower, upper):
    """The nearest values that lie within the bounds."""
    cdef Py_ssize_t k, size = len(values)
    cdef double* value = doubles_of(values, size)
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    result = zeros(size)
    cdef double* target = doubles_of(result, size)
    for k in range(size):
        target[k] = min(max(value[k], low[k]), high[k])
    return result


cpdef bint all_finite(values):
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


def are_plain_bounds(lower, upper, Py_ssize_t size, double infinite):
    """Whether these are ordered float vectors in which no finite number stands for infinity, and so need no work."""
    cdef Py_ssize_t k
    if not (is_vector(lower, size) and is_vector(upper, size)):
        return False
    cdef double* low = doubles_of(lower, size)
    cdef double* high = doubles_of(upper, size)
    for k in range(size):
        if infinite <= fabs(low[k]) < INFINITY or infinite <= fabs(high[k]) < INFINITY:
            return False
    return are_ordered(lower, upper)
