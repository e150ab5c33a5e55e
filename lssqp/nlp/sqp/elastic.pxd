from ...model.form cimport Linearisation, StandardForm
from .subproblem cimport Step


cdef class ElasticMode:
    cdef StandardForm form
    cdef double tolerance, weight

    cdef bint is_needed(self, Linearisation point, Step step, double gradient_size)
    cdef void stiffen(self, double gradient_size) noexcept
    cdef bint can_stiffen(self, double gradient_size)
    cdef bint is_too_soft(self, Linearisation point, Step step)
    cdef double promise(self, Linearisation point, Step step)
