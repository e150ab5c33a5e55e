from ..._kernels.core.buffers cimport Arena
from .iterate cimport Iterate


cdef struct Trend:
    # How the step changes the gap of one bound, relative to that gap.
    double move     # with μ = 0
    double rate     # for each unit of μ
    double product  # of the gap and its multiplier, before the step
    double inverse  # of that


cdef class Parameter:
    cdef Arena arena
    cdef Trend* trends  # one for each bound
    cdef Iterate iterate
    cdef double value   # μ
    cdef double most    # that it may ever be
    cdef bint is_free   # whether each step chooses its own
    cdef list history   # the errors at which it did
    cdef list blocked   # the objective after each of the last steps, if the bounds cut them all short

    cdef double floor(self)
    cdef bint aim(self)
    cdef void fix(self) noexcept
    cdef retreat(self)
