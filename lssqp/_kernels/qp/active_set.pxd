from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.control cimport Control
from .descent cimport Descent
from ..simplex.dual cimport DualSimplex
from ..hessians.hessian cimport Hessian
from ..core.matrix cimport Matrix
from ..simplex.ratio_test cimport RatioTest
from ..simplex.primal cimport Simplex
from .subspace cimport Subspace


cdef class ActiveSet:
    cdef readonly Matrix matrix
    cdef readonly Basis basis
    cdef readonly Bounds bounds
    cdef readonly Control control
    # Arrays that Python reads and writes in place. `multipliers` is by row, and the others are by variable.
    cdef readonly object cost, lower, upper, x, places, multipliers
    cdef RatioTest ratio            # shared by the primal simplex and the descent
    cdef Simplex simplex            # solves linear programs, and finds a feasible point for quadratic ones
    cdef DualSimplex dual           # None until it is first asked for
    cdef Descent descent            # the optimality phase for a quadratic objective
    cdef double* cost_values        # the data of `cost`
    cdef double* multiplier_values  # the data of `multipliers`

    cpdef int solve(self, Hessian hessian=*, Subspace subspace=*, bint dual_first=*) except -1
    cdef int attach(self, Hessian hessian, Subspace subspace) except -1
    cdef int run(self, bint quadratic, bint dual_first) except -1 nogil
    cdef int solve_quadratic(self) except -1 nogil
    cpdef choose_basis(self)
    cpdef bint is_nonconvex(self, Hessian hessian, Subspace subspace, bint prepare=*)
    cpdef first_order_multipliers(self)
    cdef step_multipliers(self)
