from ..model.form cimport Linearisation, StandardForm


cdef nearest_feasible(StandardForm form, run, x)
cdef nudged(StandardForm form, x, double size)
cdef Linearisation first_point(StandardForm form, run, x)
cdef Linearisation scaled_start(StandardForm form, run, Linearisation point)
