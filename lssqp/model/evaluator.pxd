from .._kernels.core.clock cimport Clock
from .functions cimport VectorFunction


cdef class Evaluator:
    cdef readonly object problem
    cdef readonly Clock clock
    cdef readonly int size, rows
    cdef readonly VectorFunction objective, constraints, given_gradient
    cdef object given_jacobian, given_hessian
    cdef readonly long long jacobian_calls, hessian_calls
    cdef readonly object sparsity, hessian_sparsity
    cdef bytes jacobian_key
    cdef object last_jacobian, objective_differences, constraint_differences
    cdef readonly bint differenced
    cdef public bint second_order
    cdef readonly object typical  # the size of each variable, below which its difference step does not shrink
    cdef double precision         # of the objective, relative to its variation
    cdef double gradient_noise    # the rounding error of the last differenced gradient

    cdef steps(self, x, double precision)
    cdef differences(self, VectorFunction function, sparsity)
    cpdef gradient(self, x)
    cpdef bint note_variation(self, double value, double variation)
    cpdef jacobian(self, x)
    cpdef hessian(self, x, weights, double objective_weight)
