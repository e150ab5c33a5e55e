"""Arithmetic on whole vectors, each giving a new array. On short vectors NumPy's dispatch costs more than the sums."""

from libc.string cimport memcpy

from .buffers cimport copy_of, doubles_of, empty


cdef object filled(Py_ssize_t length, double value):
    cdef Py_ssize_t k
    result = empty(length)
    cdef double* target = doubles_of(result, 0)
    for k in range(length):
        target[k] = value
    return result


cdef object copied(values):
    return part(values, 0, len(values))


cdef object part(values, Py_ssize_t first, Py_ssize_t last):
    return copy_of(doubles_of(values, last) + first, last - first)


cdef object joined(first, second):
    cdef Py_ssize_t split = len(first), rest = len(second)
    result = empty(split + rest)
    memcpy(doubles_of(result, 0), doubles_of(first, split), split * sizeof(double))
    memcpy(doubles_of(result, 0) + split, doubles_of(second, rest), rest * sizeof(double))
    return result


cdef object multiple(double factor, values):
    cdef Py_ssize_t k, size = len(values)
    result = copied(values)
    cdef double* target = doubles_of(result, 0)
    for k in range(size):
        target[k] *= factor
    return result


cdef object product(first, second, double factor=1.0):
    cdef Py_ssize_t k, size = len(first)
    result = copied(first)
    cdef double* target = doubles_of(result, 0)
    cdef double* other = doubles_of(second, size)
    for k in range(size):
        target[k] *= factor * other[k]
    return result


cdef object quotient(first, second, double factor=1.0):
    cdef Py_ssize_t k, size = len(first)
    result = copied(first)
    cdef double* target = doubles_of(result, 0)
    cdef double* other = doubles_of(second, size)
    for k in range(size):
        target[k] *= factor / other[k]
    return result


cdef object combined(first, double factor, second):
    """Return first + factor * second."""
    cdef Py_ssize_t k, size = len(first)
    result = copied(first)
    cdef double* target = doubles_of(result, 0)
    cdef double* other = doubles_of(second, size)
    for k in range(size):
        target[k] += factor * other[k]
    return result


cdef object reciprocal(values):
    return quotient(filled(len(values), 1.0), values)
