from ..._kernels.hessians.hessian cimport Hessian
from ...model.form cimport Linearisation, Point, StandardForm
from .merit cimport Merit
from .subproblem cimport Step, Subproblem


cdef class LineSearch:
    cdef readonly StandardForm form
    cdef Subproblem subproblem
    cdef Merit merit
    cdef public double violation_limit
    cdef double funnel, decrease, step_limit
    cdef int trials
    cdef readonly bint is_elastic

    cpdef allow_for(self, Linearisation point)
    cpdef tuple search(self, Linearisation point, Step step, Hessian hessian, double elastic_weight)
    cpdef double first_length(self, Linearisation point, Step step)
    cpdef double start_line(self, Linearisation point, Step step, double elastic_weight)
    cpdef tuple judge(self, Linearisation point, Point trial, double length, double wanted)
    cdef bint narrows_funnel(self, Linearisation point, Point trial, double length)
    cpdef bint curvature_is_to_blame(self, Point trial, Step step)
