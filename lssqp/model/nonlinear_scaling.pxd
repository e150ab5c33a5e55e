from .form cimport Linearisation, StandardForm


cdef Linearisation with_scaled_lines(StandardForm form, Linearisation point)
cdef double free_gradient_size(StandardForm form, Linearisation point)
cdef Linearisation with_scaled_objective(StandardForm form, Linearisation point, double size)
cdef row_drift(StandardForm form, Linearisation point)
