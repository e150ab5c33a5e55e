from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.vector cimport Vector


cdef class SteepestEdge:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef double tolerance
    cdef double* reduced_cost
    cdef double* weight
    cdef double* score       # squared reduced cost of a variable that would improve the objective, else 0
    cdef int* in_reference
    cdef int* candidates
    cdef int* is_listed
    cdef int candidate_count
    cdef int bad_weights
    cdef Vector pivot_row
    cdef Vector projection

    cdef void reset_weights(self) noexcept nogil
    cdef void recompute(self, const double* cost, double* multipliers) noexcept nogil
    cdef void review(self, int variable) noexcept nogil
    cdef int choose(self) noexcept nogil
    cdef void form_row(self, Vector* weights) noexcept nogil
    cdef void subtract_row(self, double factor) noexcept nogil
    cdef void update(self, int entering, int position) noexcept nogil
