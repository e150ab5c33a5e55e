from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from ..core.matrix cimport Matrix
from ..kkt.sparse_factor cimport SparseFactor


cdef class NormalEquations:
    cdef Arena arena
    cdef Matrix matrix
    cdef readonly object starts, indices  # K's upper triangle by columns, with the diagonal last in each
    cdef readonly int apart               # the number of columns set apart
    cdef SparseFactor sparse_factor
    cdef int* start           # the data of `starts`
    cdef int* index           # the data of `indices`
    cdef double* value
    cdef int* node            # for each variable, its node in K if it is set apart, and else 0
    cdef int* sorted_index    # A by columns again, each in the order of its rows
    cdef double* sorted_value
    cdef int* cursor          # scratch: for each column, where the row at hand is in that copy
    cdef double* weight       # Θ, by variable; the caller writes it before factor()
    cdef double regularisation        # the part of itself that each diagonal entry of A Θ Aᵀ is raised by
    cdef double least_regularisation  # Less than this has given a pivot of the wrong sign, or is lost in rounding.
    cdef double counted_weight        # the most that the weight of a column set apart counts for in that entry
    cdef double* vector       # scratch with one for each node of K
    cdef double* search       # the direction of the conjugate gradients, by node of K
    cdef double* image        # A Θ Aᵀ times that
    cdef double* change       # Θ Aᵀ times that, by variable
    cdef double* right_side   # r, for the columns set apart
    cdef double* residual     # of the rows, for the step so far
    cdef readonly int solves  # with the factor, so far

    cdef void sort_columns(self) noexcept nogil
    cdef int find_pattern(self) except -1
    cdef void assemble(self) noexcept nogil
    cdef int factor(self, Clock clock) except -1 nogil
    cdef bint sharpen(self) noexcept nogil
    cdef double multiply(self) noexcept nogil
    cdef double solve(self, double* step, double* multiplier_step, const double* row_residual,
                      double tolerance) noexcept nogil
    cdef bint fits_columns_apart(self, const double* step, const double* multiplier_step) noexcept nogil
    cdef double refine(self, double* step, double* multiplier_step, double tolerance) noexcept nogil
