from .._kernels.core.optimality cimport Residuals, Yardstick
from ..model.form cimport Linearisation, StandardForm


cdef class Record:
    cdef public long long major_iterations, minor_iterations  # the second as of the start of the present loop
    cdef readonly Yardstick yardstick  # what the iterates have shown of each variable
    cdef readonly object origin        # the first point, in the user's units
    cdef public tuple first_scales     # those in use there
    cdef double first_objective        # its objective, in the user's units but for the minimising sense
    cdef object latest                 # the variation and the rounding that the last step alone showed
    cdef readonly list visited         # the last few points, in the user's units
    cdef readonly tuple last, best     # (point, multipliers, the scales that they are in, residuals), or None
    cdef readonly double best_violation, best_objective  # in the user's units, but for the minimising sense

    cdef visit(self, StandardForm form, Linearisation point)
    cdef learn(self, StandardForm form, Linearisation old, Linearisation new, multipliers, terms)
    cdef offer(self, StandardForm form, Linearisation point, multipliers, Residuals residuals)
