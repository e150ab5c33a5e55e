from .iterate cimport Iterate


cdef bint enter(Iterate iterate, multipliers)
