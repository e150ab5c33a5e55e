from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena


cdef struct Breakpoint:
    double step
    int move


cdef class RatioTest:
    cdef Arena arena
    cdef Bounds bounds
    cdef int count
    cdef int* variable
    cdef double* rate
    cdef Breakpoint* breakpoints

    cdef double step
    cdef int blocking  # an index into the moves, or -1 when nothing blocks
    cdef int place     # the bound that the blocking variable reached

    cdef void run(self, double longest, double smallest_rate, bint feasible) noexcept nogil
    cdef void pass_breakpoints(self, double slope, double smallest_rate) noexcept nogil
    cdef void advance(self) noexcept nogil


cdef inline void add_move(RatioTest test, int variable, double rate) noexcept nogil:
    test.variable[test.count], test.rate[test.count] = variable, rate
    test.count += 1
