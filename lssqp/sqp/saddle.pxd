from ..model.form cimport Linearisation, StandardForm
from .hessians.base cimport HessianModel
from .subproblem cimport Step


cdef class SaddleEscape:
    cdef StandardForm form
    cdef HessianModel hessian
    cdef int count
    cdef double last_objective

    cdef Linearisation next_point(self, Linearisation point, Step step, double gradient_size)
