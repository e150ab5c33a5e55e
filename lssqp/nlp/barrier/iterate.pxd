from ..._kernels.core.clock cimport Clock
from ..._kernels.core.matrix cimport Matrix
from ..._kernels.kkt.multifrontal cimport Multifrontal
from ..._kernels.kkt.primal_dual cimport PrimalDual
from ...model.form cimport Linearisation, Point, StandardForm


cdef class Iterate:
    cdef StandardForm form
    cdef Clock clock
    cdef Linearisation point    # the functions at the x of `newton`
    cdef Matrix matrix          # its Jacobian
    cdef PrimalDual newton      # the slacks, the multipliers and the step
    cdef Multifrontal pivoted   # the factor of its KKT matrix
    cdef object maker, bfgs     # the HessianMaker, and the quasi-Newton model if it names that one
    cdef bint is_paired         # whether that has changed to the order of pairs
    cdef bint is_restoring      # whether the objective is left out
    cdef double last_shift      # the last one that the inertia needed
    cdef int easy_factors       # how many factorisations in a row had the right inertia at once

    cdef load(self, Linearisation point)
    cdef set_hessian(self, double objective_weight)
    cdef bint factor(self, double least_shift)
    cdef bint steady_factor(self)
    cdef estimate_multipliers(self)
    cdef Point trial(self, double length)
    cdef double violation(self) noexcept
    cdef double error(self, double barrier) noexcept
