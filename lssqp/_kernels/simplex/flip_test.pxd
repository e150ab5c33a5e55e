from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.vector cimport Vector


cdef struct Candidate:
    int variable
    double rate    # at which its reduced cost nears the wrong sign
    double margin  # how far it has to go
    double span    # between its bounds


cdef class FlipTest:
    cdef Arena arena
    cdef Bounds bounds
    cdef Candidate* candidates
    cdef int* group_ends
    cdef int flips  # the first so many candidates change bounds

    cdef int run(self, Vector* row, double sign, const double* reduced_cost, double violation, double tolerance,
                 double smallest_rate) noexcept nogil
    cdef int narrow(self, int count, double violation, double tolerance) noexcept nogil
    cdef int form_groups(self, int count, double violation, double tolerance) noexcept nogil
    cdef int fastest(self, int group) noexcept nogil
