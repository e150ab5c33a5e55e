from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena


cdef enum:
    MOST_RELEASES = 32  # sizes `candidates`; reduced costs from one pricing are a poor guide to more releases


cdef struct Candidate:
    int variable
    int side             # the piece of its cost that an elastic slack moves onto
    double reduced_cost  # its reduced cost on that piece
    double score         # the squared reduced cost over 1 + the squared norm of its column


cdef class ReleasePricing:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef long long* barred_at                 # a variable is not released while its entry here equals `epoch`
    cdef long long epoch                      # advances when a release leads to progress, which lifts all the bars
    cdef int cursor                           # the variable at which partial pricing resumes
    cdef int count                            # the candidates that the last choose() found
    cdef Candidate candidates[MOST_RELEASES]  # best first

    cdef int choose(self, const double* gradient, const double* multipliers, double threshold,
                    double elastic_weight, int wanted) noexcept nogil
    cdef void offer(self, Candidate candidate, int wanted) noexcept nogil
