from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena


cdef enum:
    MOST_RELEASES = 32


cdef struct Candidate:
    int variable
    int side              # the piece of its cost that an elastic slack moves onto
    double reduced_cost   # on that piece
    double score


cdef class ReleasePricing:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef long long* barred_at
    cdef long long epoch
    cdef int cursor
    cdef int count
    cdef Candidate candidates[MOST_RELEASES]

    cdef int choose(self, const double* gradient, const double* multipliers, double threshold,
                    double elastic_weight, int wanted) noexcept nogil
    cdef void offer(self, Candidate candidate, int wanted) noexcept nogil
