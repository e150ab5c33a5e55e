from .._kernels.core.optimality cimport Residuals
from ..model.form cimport Linearisation, StandardForm
from ..qp.solver cimport QuadraticSolver
from .record cimport Record


cdef class Judge:
    cdef StandardForm form
    cdef Record record
    cdef double feasibility_tolerance, optimality_tolerance
    # The point last assessed, the scales that it is in, and what was found there.
    cdef Linearisation point
    cdef tuple scales
    cdef readonly Residuals residuals
    cdef readonly object multipliers
    cdef readonly bint is_feasible, is_acceptable
    cdef public bint is_known              # the point was the result of an optimal solve, so it need not be polished
    cdef public object known_multipliers   # those with which a warm start's point passed before
    cdef public bint is_warm               # the loop began at such a point, and so may end near the target
    cdef bint is_measured                 # `residuals` already belong to the point that `assess` is about to get
    cdef readonly double error            # the larger residual in scaled units, by which progress is told
    cdef double shortfall                 # how many times the residuals exceed the target
    cdef double least_error, least_shortfall, least_objective  # the lows so far, the last of feasible points
    cdef readonly long long since_progress  # iterations since a new low in the error
    cdef readonly long long since_change    # since a new low in that, in the shortfall or in a feasible objective

    cdef double gradient_size(self, Linearisation point)
    cpdef double subproblem_tolerance(self, Linearisation point)
    cdef double row_tolerance(self) noexcept
    cpdef bint assess(self, Linearisation point, multipliers, QuadraticSolver solver=*)
    cdef bint is_enough(self, Residuals residuals) noexcept
    cdef bint is_confirmed(self, Residuals residuals) noexcept
    cdef move_to(self, Linearisation point, multipliers)
    cdef consider(self, others)
    cdef measure(self, multipliers, QuadraticSolver solver)
    cdef bint is_on_target(self, Linearisation point, multipliers)
    cdef note_progress(self)
    cdef tuple runaway(self)
