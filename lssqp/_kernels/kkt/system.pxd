from ..core.buffers cimport Arena
from ..hessians.hessian cimport SparseHessian
from .ldl cimport Ldl
from ..core.matrix cimport Matrix


cdef enum:
    MOST_BORDER = 192
    SINGULAR_FACTOR = 1000000000  # factor()'s answer for a zero pivot

cdef double PRIMAL_REGULARISATION
cdef double DUAL_REGULARISATION


cdef class KktSystem:
    cdef Arena arena
    cdef Matrix matrix
    cdef readonly SparseHessian hessian
    cdef readonly int size
    cdef readonly object starts, indices, values
    cdef public Ldl sparse_factor
    cdef public double factor_work
    cdef public double solve_work
    cdef readonly int factorisations
    cdef int* start
    cdef int* index
    cdef double* value

    cdef int* active
    cdef double* extra
    cdef int* in_factor
    cdef double* column
    cdef double* image

    cdef int border_count
    cdef int rank
    cdef int* border
    cdef double* schur
    cdef double* schur_factor
    cdef double* border_values
    cdef int* pivots
    cdef bint schur_is_factored

    cdef void fill_pattern(self) noexcept nogil
    cdef void assemble(self) noexcept nogil
    cdef int factor(self) except? -1 nogil
    cdef void add_border_column(self, int place, double weight, double* target) noexcept nogil
    cdef double border_dot(self, int place, const double* vector) noexcept nogil
    cdef void mask(self, double* vector) noexcept nogil
    cdef int append_border(self, int item) except -1 nogil
    cdef int toggle(self, int node) except -1 nogil
    cdef bint factor_schur(self) noexcept nogil
    cdef int solve(self, double* vector) except -1 nogil
