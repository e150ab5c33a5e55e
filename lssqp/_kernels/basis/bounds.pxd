from .manager cimport Basis
from ..core.buffers cimport Arena


cdef class Bounds:
    cdef Arena arena
    cdef Basis basis
    cdef readonly object lower_values  # the given bounds, as arrays that Python writes in place
    cdef readonly object upper_values
    cdef double* given_lower           # the data of `lower_values`
    cdef double* given_upper           # the data of `upper_values`
    cdef double* lower                 # the working bounds: the given ones, widened or moved to an elastic piece
    cdef double* upper
    cdef double tolerance              # the feasibility tolerance of this solve
    cdef bint widened                  # whether some working bound has been widened since the last restore()
    cdef int restorations              # the calls of restore() in this solve
    cdef unsigned int seed             # the state of random()
    cdef int elastic_start             # the slacks of the elastic rows are range(elastic_start, elastic_end)
    cdef int elastic_end
    cdef int* side                     # for each variable, the elastic piece that it is on: -1, 0 or 1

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
