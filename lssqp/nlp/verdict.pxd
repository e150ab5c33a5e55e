from .._kernels.core.optimality cimport Residuals
from ..model.form cimport Linearisation, StandardForm
from ..qp.solver cimport QuadraticSolver
from .record cimport Record


cdef class Termination:
    cdef StandardForm form
    cdef Record record
    cdef double feasibility_tolerance, optimality_tolerance
    cdef readonly double floor
    cdef Linearisation measured
    cdef Residuals scaled, user
    cdef readonly object multipliers
    cdef double error, least_error, least_objective
    cdef long long since_progress         # iterations since a new low in the error
    cdef readonly long long since_change  # since that, or a new low in a feasible objective
    cdef readonly bint is_feasible
    cdef bint keeps_promise

    cdef double gradient_size(self, Linearisation point)
    cpdef double subproblem_tolerance(self, Linearisation point)
    cpdef bint assess(self, Linearisation point, multipliers, QuadraticSolver solver=*)
    cdef measure(self, Linearisation point, multipliers, QuadraticSolver solver)
    cdef bint is_on_target(self, Linearisation point, multipliers)
    cdef bint passes(self, Residuals residuals) noexcept
    cdef note_progress(self, Linearisation point)
    cpdef tuple optimal(self, Linearisation point)
