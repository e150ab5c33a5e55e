from ..._kernels.core.buffers cimport Arena
from ..._kernels.kkt.primal_dual cimport PrimalDual


cdef struct Trend:
    # How the step changes one bound. Relative to its size, the gap changes by m = move + μ rate, and the multiplier
    # by μ inverse + bend - 1 - m.
    double move     # with μ = 0
    double rate     # for each unit of μ
    double bend     # the correction of the product's target, relative to the product
    double product  # of the gap and its multiplier, before the step
    double inverse  # of that


cdef struct Choice:
    double barrier  # μ
    double error    # that its step is predicted to leave


cdef class FreeStep:
    cdef Arena arena
    cdef PrimalDual newton
    cdef Trend* trends       # one for each bound
    cdef double* centring    # the step for each unit of μ
    cdef double* correction  # the step for the bends

    cdef double aim(self, double least, double most, bint may_correct) except -1.0 nogil
    cdef bint take_corrected(self, double barrier) noexcept nogil
    cdef void add(self, double multiple, double* part) noexcept nogil
    cdef void list_trends(self) noexcept nogil
    cdef int bend_trends(self, double barrier) except -1 nogil
    cdef Choice search(self, double least, double most, int sections) noexcept nogil
    cdef (double, double) lengths(self, double barrier) noexcept nogil
    cdef Choice predict(self, double barrier) noexcept nogil
