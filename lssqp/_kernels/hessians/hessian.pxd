from ..core.buffers cimport Arena


cdef class Hessian:
    cdef readonly int size       # it acts on the first `size` variables
    cdef readonly double norm    # an estimate of its largest entry

    cdef void multiply(self, const double* vector, double* result) noexcept nogil
    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil
    cpdef product(self, vector)


cdef class SparseHessian(Hessian):
    cdef Arena arena
    cdef readonly int entries
    cdef int* start
    cdef int* index
    cdef int* source
    cdef double* value
    cdef double* diagonal
    cdef readonly int rank
    cdef readonly double typical  # a size for regularising that a few huge entries do not decide
    cdef object low_rank_arrays
    cdef double* vectors
    cdef double* term_weights

    cpdef set_values(self, values)
    cpdef set_diagonal(self, diagonal)
    cpdef double set_shift(self, double shift, double uniform_part, double constant)
    cpdef bint is_diagonally_dominant(self)
    cdef void multiply_sparse(self, const double* vector, double* result) noexcept nogil
    cdef void measure(self) noexcept nogil
