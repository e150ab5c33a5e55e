from .basis cimport Basis
from .bounds cimport Bounds
from .control cimport Control
from .descent cimport Descent
from .dual cimport DualSimplex
from .hessian cimport Hessian
from .matrix cimport Matrix
from .ratio_test cimport RatioTest
from .simplex cimport Simplex
from .subspace cimport Subspace


cdef class ActiveSet:
    cdef readonly Matrix matrix
    cdef readonly Basis basis
    cdef readonly Bounds bounds
    cdef readonly Control control
    cdef readonly object cost, lower, upper, x, places, multipliers
    cdef RatioTest ratio
    cdef Simplex simplex
    cdef DualSimplex dual
    cdef Descent descent
    cdef double* cost_values
    cdef double* multiplier_values

    cpdef int solve(self, Hessian hessian=*, Subspace subspace=*, bint dual_first=*) except -1
    cdef int run(self, bint quadratic, bint dual_first) except -1 nogil
    cdef int solve_quadratic(self) except -1 nogil
    cpdef choose_basis(self)
    cpdef bint is_nonconvex(self, Hessian hessian, Subspace subspace, bint prepare=*)
    cpdef first_order_multipliers(self)
    cdef step_multipliers(self)
