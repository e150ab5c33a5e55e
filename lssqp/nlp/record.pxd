from ..model.form cimport Linearisation, StandardForm


cdef class Record:
    cdef public long long major_iterations, minor_iterations
    cdef readonly tuple best                             # (point, multipliers, the scales that they are in), or None
    cdef readonly double best_violation, best_objective  # in the user's units

    cdef offer(self, StandardForm form, Linearisation point, multipliers, double violation)
