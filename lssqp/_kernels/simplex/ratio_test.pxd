from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena


cdef struct Breakpoint:
    double step  # the step at which a variable reaches a bound
    int move     # that variable's place in the list of moves


cdef class RatioTest:
    cdef Arena arena
    cdef Bounds bounds
    cdef int count                # the number of moves; the caller lists them before run()
    cdef int* variable            # the variable of each move
    cdef double* rate             # its change for a unit step
    cdef Breakpoint* breakpoints  # scratch for the moves that may block

    cdef double step   # the step length found
    cdef int blocking  # an index into the moves, or -1 when nothing blocks
    cdef int place     # the bound that the blocking variable reached

    cdef void run(self, double longest, double smallest_rate, bint feasible) noexcept nogil
    cdef void pass_breakpoints(self, double slope, double smallest_rate) noexcept nogil
    cdef void advance(self) noexcept nogil


cdef inline void add_move(RatioTest test, int variable, double rate) noexcept nogil:
    test.variable[test.count], test.rate[test.count] = variable, rate
    test.count += 1
