from ..._kernels.qp.active_set cimport ActiveSet
from ..._kernels.hessians.hessian cimport Hessian
from ..._kernels.core.pattern cimport Pattern
from ...model.form cimport Linearisation, StandardForm
from ...qp.solver cimport QuadraticSolver

cdef double FEASIBILITY_TOLERANCE


cdef class Step:
    cdef int outcome
    cdef readonly object x
    cdef readonly object rows        # the linearised row values at its end
    cdef public object multipliers
    cdef readonly double slope       # gᵀp
    cdef readonly double curvature   # pᵀHp
    cdef readonly bint is_solved


cdef class Subproblem:
    cdef StandardForm form
    cdef readonly object run
    cdef readonly ActiveSet engine
    cdef readonly QuadraticSolver solver
    cdef Pattern pattern
    cdef Linearisation point
    cdef object rows, row_scales
    cdef double feasibility_tolerance
    cdef double row_tolerance, least_tolerance
    cdef double steepness
    cdef bint has_steep, is_tentative, may_be_infeasible
    cdef long long iteration_limit
    cdef readonly bint is_solved
    cdef public object box          # a trust region: the most that each variable may move
    cdef public tuple other_bounds  # in place of the problem's

    cdef make_engine(self, Linearisation point)
    cpdef restart(self, Linearisation point, bint loosen=*)
    cdef adopt(self, places)
    cpdef load(self, Linearisation point)
    cdef load_bounds(self, rows)
    cpdef Step solve(self, Hessian hessian, double elastic_weight, double tolerance)
    cdef int minimise(self, Hessian hessian) except -1
    cdef int minimise_without_steep(self, Hessian hessian) except -1
    cdef Step solve_again(self, Hessian hessian)
    cdef Step chord(self, Linearisation point, Hessian hessian)
    cdef Step found_step(self, Hessian hessian, int outcome)
    cpdef correction(self, Hessian hessian, Step step, error)
    cpdef moderated(self, multipliers)


cdef place_on_bounds(ActiveSet engine, values, lower, upper)
