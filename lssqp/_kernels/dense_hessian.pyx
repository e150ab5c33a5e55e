"""A Hessian that is dense on some variables, the members, and diagonal on the rest."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm

from .buffers cimport Arena, doubles_of, integers_of
from .dense cimport add_multiple, largest
from .hessian cimport Hessian

cdef int MOST_BLOCK = 32


@cython.final
cdef class DenseHessian(Hessian):
    cdef Arena arena
    cdef readonly object members
    cdef readonly object matrix
    cdef readonly object diagonal
    cdef int count
    cdef int* member
    cdef double* entry
    cdef double* outside
    cdef double* gathered
    cdef double* products

    def __init__(self, members, matrix, diagonal):
        """The arrays are used in place. `diagonal` covers every variable and is ignored for members."""
        self.members, self.matrix, self.diagonal = members, matrix, diagonal
        self.size, self.count = len(diagonal), len(members)
        self.member = integers_of(members, self.count)
        self.entry = doubles_of(matrix, self.count * self.count)
        self.outside = doubles_of(diagonal, self.size)
        self.arena = Arena()
        self.gathered = self.arena.doubles(MOST_BLOCK * self.count)
        self.products = self.arena.doubles(MOST_BLOCK * self.count)
        self.measure()

    def measure(self):
        cdef Py_ssize_t k
        self.norm = largest(self.size, self.outside)
        for k in range(self.count):
            self.norm = max(self.norm, self.entry[k * self.count + k])

    def add_outer_product(self, double weight, vector):
        """matrix += weight v vᵀ, for the members' part v of the vector."""
        cdef Py_ssize_t k
        cdef double* full = doubles_of(vector, self.size)
        for k in range(self.count):
            self.gathered[k] = full[self.member[k]]
        for k in range(self.count):
            add_multiple(self.count, weight * self.gathered[k], self.gathered, self.entry + k * self.count)
        self.measure()

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        self.multiply_block(1, vector, result)

    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil:
        cdef Py_ssize_t j, k, nonzeros = 0, width = self.count
        cdef double one = 1.0, zero = 0.0
        for k in range(count):
            for j in range(width):
                self.gathered[k * width + j] = vectors[k * self.size + self.member[j]]
                nonzeros += self.gathered[k * width + j] != 0.0
        if count > 2 and width > 16 and 5 * nonzeros > count * width:
            dgemm(b"N", b"N", &self.count, &count, &self.count, &one, self.entry, &self.count,
                  self.gathered, &self.count, &zero, self.products, &self.count)
        else:
            memset(self.products, 0, count * width * sizeof(double))
            for k in range(count):
                for j in range(width):
                    if fabs(self.gathered[k * width + j]) > 0.0:
                        add_multiple(self.count, self.gathered[k * width + j], self.entry + j * width,
                                     self.products + k * width)
        for k in range(count):
            for j in range(self.size):
                results[k * self.size + j] = self.outside[j] * vectors[k * self.size + j]
            for j in range(width):
                results[k * self.size + self.member[j]] = self.products[k * width + j]
