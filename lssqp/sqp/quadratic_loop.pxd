from .._kernels.hessian cimport Hessian
from .hessians.base cimport HessianModel
from .loop cimport MajorLoop
from .saddle cimport SaddleEscape
from .subproblem cimport Step, Subproblem


cdef class QuadraticLoop(MajorLoop):
    cdef readonly Subproblem subproblem
    cdef readonly HessianModel hessian
    cdef public Hessian operator  # of the last subproblem
    cdef SaddleEscape saddle

    cpdef Step next_step(self)
    cpdef tuple take_step(self, Step step)
    cpdef bint leave_saddle(self, Step step)
