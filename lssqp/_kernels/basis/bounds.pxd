from .manager cimport Basis
from ..core.buffers cimport Arena


cdef class Bounds:
    cdef Arena arena
    cdef Basis basis
    cdef readonly object lower_values
    cdef readonly object upper_values
    cdef double* given_lower
    cdef double* given_upper
    cdef double* lower
    cdef double* upper
    cdef double tolerance
    cdef bint widened
    cdef int restorations
    cdef unsigned int seed
    cdef int elastic_start
    cdef int elastic_end
    cdef int* side

    cdef void start(self, double tolerance, int elastic_rows) noexcept nogil
    cdef void reset(self, int variable) noexcept nogil
    cdef void settle(self, int variable) noexcept nogil
    cdef void free_elastic_rows(self) noexcept nogil
    cdef void assign_sides(self) noexcept nogil
    cdef double random(self) noexcept nogil
    cdef void perturb(self) noexcept nogil
    cdef void give_way(self, int variable) noexcept nogil
    cdef double worst_violation(self) noexcept nogil
    cdef bint absorb_violations(self) noexcept nogil
    cdef bint restore(self) noexcept nogil


cdef inline bint has_room(Bounds bounds, int variable) noexcept nogil:
    return bounds.given_lower[variable] < bounds.given_upper[variable]
