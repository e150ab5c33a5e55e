from ...model.form cimport Linearisation
from .iterate cimport Iterate


cdef class Restoration:
    cdef Iterate iterate
    cdef double softness  # of every nonlinear row: the first largest violation, so that the multipliers start below 1
    cdef double barrier   # its own μ
    cdef double shift     # the Levenberg-Marquardt term
    cdef double penalty   # Σ (c - s)² / 2 softness, before the last step
    cdef double change    # of the penalty and the barrier term, in that step
    cdef double length    # of that step

    cdef bint take_step(self)
    cdef Linearisation search(self, residuals)
    cdef bint is_at_minimum(self)
    cdef leave(self, double barrier)
