from ..core.buffers cimport Arena


cdef class Hessian:
    cdef readonly int size       # it acts on the first `size` variables
    cdef readonly double norm    # an estimate of its largest entry

    cdef void multiply(self, const double* vector, double* result) noexcept nogil
    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil
    cpdef product(self, vector)


cdef class SparseHessian(Hessian):
    cdef Arena arena
    cdef readonly int entries  # in the triangle that was given
    # Both triangles in compressed-column form. `source` is the place of each entry among the given ones.
    cdef int* start
    cdef int* index
    cdef int* source
    cdef double* value
    cdef double* diagonal         # added to the sparse matrix's own diagonal
    cdef readonly int rank        # the number of vectors in the low-rank term
    cdef readonly double typical  # the size of a usual entry, which scales regularisation; outliers do not decide it
    cdef object low_rank_arrays   # held to keep the next two pointers valid
    cdef double* vectors          # the low-rank term's vectors, one after another
    cdef Py_ssize_t vector_room   # how many vectors that array holds, which may be more than `rank`
    cdef double* term_weights     # the weight of each

    cpdef set_values(self, values)
    cpdef set_diagonal(self, diagonal)
    cpdef double set_shift(self, double shift, double uniform_part, double constant)
    cpdef bint is_diagonally_dominant(self)
    cdef void multiply_sparse(self, const double* vector, double* result) noexcept nogil
    cdef void measure(self) noexcept nogil
