from ..._kernels.hessians.hessian cimport Hessian
from ..loop cimport MajorLoop
from .hessian_model cimport HessianModel
from .subproblem cimport Subproblem


cdef class QuadraticLoop(MajorLoop):
    cdef readonly Subproblem subproblem  # keeps its working set from one iteration to the next
    cdef readonly HessianModel hessian
    cdef public Hessian operator         # the Hessian of the last subproblem
    cdef object saddle                   # a SaddleEscape
