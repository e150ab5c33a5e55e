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
    cdef readonly bint second_order
    cdef public object origin     # the values from which the sizes of the variables count, or None for zeros
    cdef readonly object typical  # the size of each variable, below which its difference step does not shrink

    cdef differences(self, VectorFunction function, sparsity)
    cpdef gradient(self, x)
    cpdef jacobian(self, x)
    cpdef hessian(self, x, weights, double objective_weight)
