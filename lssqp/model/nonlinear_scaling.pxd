from .form cimport Linearisation, StandardForm


cdef row_drift(StandardForm form, Linearisation point)
