from ..._kernels.hessians.hessian cimport Hessian
from ...model.form cimport Linearisation
from .subproblem cimport Step


cdef class HessianModel:
    cdef bint was_shifted  # whether the last step came from another model than this one as it is

    cpdef Hessian operator(self, Linearisation point)
    cpdef update(self, Linearisation old, Linearisation new, multipliers, double length)
    cpdef reset(self, double scale)
    cpdef bint revise(self, Linearisation point, Step step)
    cpdef tuple escape_direction(self, Linearisation point, Step step)
    cpdef rescale(self, row_factors)
    cpdef dict memory(self)
    cpdef recall(self, memory, multipliers)
