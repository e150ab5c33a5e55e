from .._kernels.core.clock cimport Clock
from .._kernels.core.control cimport Control
from .._kernels.hessians.hessian cimport Hessian, SparseHessian
from .._kernels.kkt.multifrontal cimport Multifrontal
from .._kernels.kkt.system cimport KktSystem
from .._kernels.qp.active_set cimport ActiveSet
from .._kernels.qp.subspace cimport Subspace
from .strategy cimport Demand, Stage, Strategy


cdef class SparseTools:
    cdef readonly KktSystem system
    cdef readonly Subspace full_space
    cdef readonly object semismooth
    cdef object arguments, made_interior
    cdef Multifrontal pivoted  # the factor, if it chooses its pivots


cdef class QuadraticSolver:
    cdef object near_multipliers  # if the caller is near a solution, its multipliers; else None
    cdef readonly ActiveSet engine
    cdef Control control
    cdef Strategy strategy
    cdef readonly Subspace reduced  # the dense solver on the working set
    cdef SparseTools tools          # None until the sparse one or a guess is needed
    cdef SparseTools spare_tools    # those of an earlier solve, until then
    cdef bint must_be_dense, must_be_sparse  # by the option subspace_solver
    cdef bint has_basis             # the places hold a basis; after a guess they may be only a working set
    cdef bint has_looped            # whether a solver on the working set has been used
    cdef Stage answered_by          # the stage that gave the last solution
    cdef public double credit       # operations that it may still spend; without any, a solve ends OVER_BUDGET

    cdef configure(self, options)
    cdef bint is_unworn(self)
    cdef renew(self, options, Clock clock)
    cdef bint start_cold(self) noexcept
    cdef bint is_exact(self) noexcept
    cdef int minimise(self, Hessian hessian, Demand demand, bint may_be_infeasible=*) except -1
    cdef int follow_strategy(self, SparseHessian hessian, Demand demand, bint may_be_infeasible) except -1
    cdef int run_on_budget(self, SparseHessian hessian) except -1
    cdef int guess(self, Stage stage, SparseHessian hessian, places) except -1
    cdef int finish(self, SparseHessian hessian, Demand demand, int guessed) except -1
    cdef bint follow_last_guess(self) except -1
    cdef keep_basis(self, earlier_places)
    cdef ensure_partition(self)
    cpdef ensure_basis(self)
    cdef int freedom(self) noexcept
    cdef first_order_multipliers(self)
    cdef int run(self, Hessian hessian, double budget) except -1
    cdef int run_either(self, Hessian hessian) except -1
    cpdef SparseTools sparse_tools(self, SparseHessian hessian)
    cdef (double, double) sparse_work(self, Hessian hessian) noexcept
    cdef double newton_work(self, Hessian hessian) noexcept
    cdef double budget(self, SparseHessian hessian) noexcept
    cpdef int dense_capacity(self, Hessian hessian)
    cpdef bint is_plainly_convex(self, SparseHessian hessian, reduced_costs)
    cdef bint is_convex_with(self, SparseHessian hessian, reduced_costs, Subspace subspace)


cdef notable_costs(reduced_costs, multipliers, double tolerance)
