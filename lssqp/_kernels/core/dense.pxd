# Dense vector operations. Long ones go to BLAS, which picks its instructions at run time.

from libc.math cimport fabs
from .blas cimport daxpy, ddot, drot

cdef enum:
    BLAS_LENGTH = 32  # On shorter vectors the call to BLAS costs more than its faster loop saves.


cdef inline double dot(int length, const double* left, const double* right) noexcept nogil:
    cdef int k, one = 1
    cdef double total = 0.0
    if length >= BLAS_LENGTH:
        return ddot(&length, <double*> left, &one, <double*> right, &one)
    for k in range(0, length - 3, 4):  # in fours, to shorten the chain of dependent additions
        total += (left[k] * right[k] + left[k + 1] * right[k + 1]) + (
            left[k + 2] * right[k + 2] + left[k + 3] * right[k + 3])
    for k in range(length & ~3, length):
        total += left[k] * right[k]
    return total


cdef inline void add_multiple(int length, double factor, const double* source, double* target) noexcept nogil:
    cdef int k, one = 1
    if length >= BLAS_LENGTH:
        daxpy(&length, &factor, <double*> source, &one, target, &one)
        return
    for k in range(length):
        target[k] += factor * source[k]


cdef inline void rotate(int length, double* first, double* second, double cosine, double sine) noexcept nogil:
    cdef int k, one = 1
    cdef double kept
    if length >= BLAS_LENGTH:
        drot(&length, first, &one, second, &one, &cosine, &sine)
        return
    for k in range(length):
        kept = first[k]
        first[k] = cosine * kept + sine * second[k]
        second[k] = cosine * second[k] - sine * kept


cdef inline double largest(int length, const double* values) noexcept nogil:
    cdef int k
    cdef double result = 0.0, second = 0.0, third = 0.0, fourth = 0.0
    for k in range(0, length - 3, 4):  # in fours, so that no comparison waits for the last
        result, second = max(result, fabs(values[k])), max(second, fabs(values[k + 1]))
        third, fourth = max(third, fabs(values[k + 2])), max(fourth, fabs(values[k + 3]))
    for k in range(length & ~3, length):
        result = max(result, fabs(values[k]))
    return max(max(result, second), max(third, fourth))
