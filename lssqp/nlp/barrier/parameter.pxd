from .iterate cimport Iterate


cdef class Parameter:
    cdef Iterate iterate
    cdef double value   # μ
    cdef double most    # that it may ever be
    cdef bint is_free   # whether each step chooses its own
    cdef list history   # the errors at which it did

    cdef bint aim(self)
    cdef void fix(self) noexcept
    cdef retreat(self)
