from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.vector cimport Vector


cdef struct Candidate:
    int variable
    double rate    # how fast its reduced cost moves towards the wrong sign
    double margin  # how far its reduced cost is from changing sign
    double span    # the distance between its bounds


cdef class FlipTest:
    cdef Arena arena
    cdef Bounds bounds
    cdef Candidate* candidates  # the variables that may enter B, sorted into groups by run()
    cdef int* group_ends        # group g is candidates[group_ends[g]:group_ends[g + 1]]
    cdef int flips              # after run(), this many leading candidates move to their other bound

    cdef int run(self, Vector* row, double sign, const double* reduced_cost, double violation, double tolerance,
                 double smallest_rate) noexcept nogil
    cdef int narrow(self, int count, double violation, double tolerance) noexcept nogil
    cdef int form_groups(self, int count, double violation, double tolerance) noexcept nogil
    cdef int fastest(self, int group) noexcept nogil
