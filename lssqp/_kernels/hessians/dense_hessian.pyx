"""A Hessian stored in full."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from ..core.blas cimport dgemm

from ..core.buffers cimport doubles_of
from ..core.dense cimport add_multiple
from .hessian cimport Hessian


@cython.final
cdef class DenseHessian(Hessian):
    cdef object array   # the symmetric matrix, which the caller owns
    cdef double* entry  # its data

    def __init__(self, int size, array):
        """The array is used in place; call measure() after changing it."""
        self.size, self.array, self.entry = size, array, doubles_of(array, <Py_ssize_t> size * size)
        self.measure()

    def measure(self):
        cdef Py_ssize_t k
        self.norm = 0.0
        for k in range(self.size):
            self.norm = max(self.norm, fabs(self.entry[k * self.size + k]))

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        cdef Py_ssize_t j
        memset(result, 0, self.size * sizeof(double))
        for j in range(self.size):
            if fabs(vector[j]) > 0.0:
                add_multiple(self.size, vector[j], self.entry + j * self.size, result)

    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil:
        cdef double one = 1.0, zero = 0.0
        if self.size < 12:
            Hessian.multiply_block(self, count, vectors, results)
        else:
            dgemm(b"N", b"N", &self.size, &count, &self.size, &one, self.entry, &self.size,
                  <double*> vectors, &self.size, &zero, results, &self.size)
