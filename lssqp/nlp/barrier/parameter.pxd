from .free_step cimport FreeStep
from .iterate cimport Iterate


cdef class Parameter:
    cdef Iterate iterate
    cdef FreeStep free_step
    cdef double value   # μ
    cdef double most    # that it may ever be
    cdef bint is_free   # whether each step chooses its own
    cdef list history   # the errors at which it did
    cdef list blocked   # the objective after each of the last steps, if the bounds cut them all short

    cdef double floor(self)
    cdef bint aim(self, bint may_correct)
    cdef void fix(self) noexcept
    cdef retreat(self)
