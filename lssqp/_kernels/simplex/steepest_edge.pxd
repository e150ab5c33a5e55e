from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.vector cimport Vector


cdef class SteepestEdge:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef double tolerance      # the largest reduced cost that counts as zero
    cdef double* reduced_cost  # of each variable, kept up to date from the pivot rows
    cdef double* weight        # the squared length of each variable's edge, within the reference set
    cdef double* score         # squared reduced cost of a variable that would improve the objective, else 0
    cdef int* in_reference     # whether each variable is in the reference set
    cdef int* candidates       # the variables whose score may be positive
    cdef int* is_listed        # whether each variable is among the candidates
    cdef int candidate_count
    cdef int bad_weights       # how many updated weights have proved far off since the last reset
    cdef Vector pivot_row      # the result of form_row()
    cdef Vector projection     # u in the formula of update()
    cdef double work           # an estimate of the operations spent on pivot rows, which the simplex method resets

    cdef void reset_weights(self) noexcept nogil
    cdef void recompute(self, const double* cost, double* multipliers) noexcept nogil
    cdef void review(self, int variable) noexcept nogil
    cdef int choose(self) noexcept nogil
    cdef void form_row(self, Vector* weights) noexcept nogil
    cdef void subtract_row(self, double factor) noexcept nogil
    cdef void update(self, int entering, int position) noexcept nogil
