from .._kernels.qp.active_set cimport ActiveSet
from .._kernels.core.control cimport Control
from .._kernels.hessians.hessian cimport Hessian, SparseHessian
from .._kernels.kkt.system cimport KktSystem
from .._kernels.qp.subspace cimport Subspace


cdef class SparseTools:
    cdef readonly KktSystem system
    cdef readonly Subspace full_space
    cdef object semismooth, interior


cdef class QuadraticSolver:
    cdef readonly ActiveSet engine
    cdef Control control
    cdef readonly Subspace reduced
    cdef SparseTools tools
    cdef bint is_subproblem, must_be_dense, must_be_sparse
    cdef bint is_cold       # go straight to a guess
    cdef bint may_give_up   # with OVER_BUDGET, if finishing from a guess is dear
    cdef bint is_exact      # whether the last answer came from the active-set loop
    cdef bint needs_finish  # whether the last guess was less accurate than the loop
    cdef bint trusts_infeasible_guess, expects_many_changes, lacks_basis, has_given_up
    cdef int semismooth_pause, semismooth_failures

    cdef bint note_cold_start(self) noexcept
    cpdef int minimise(self, Hessian hessian, bint may_guess=*) except -1
    cdef int minimise_sparse(self, SparseHessian hessian) except -1
    cdef double finishing_budgets(self, int guessed) noexcept
    cdef bint guesses_first(self, SparseHessian hessian)
    cdef int run_within_budget(self, SparseHessian hessian) except -1
    cdef int guess(self, SparseTools tools, places) except -1
    cdef keep_basis(self, earlier_places)
    cdef ensure_partition(self)
    cpdef ensure_basis(self)
    cdef int freedom(self) noexcept
    cdef first_order_multipliers(self)
    cdef int finish_if_cheap(self, SparseHessian hessian) except -1
    cdef int run(self, Hessian hessian, double budget) except -1
    cpdef SparseTools sparse_tools(self, SparseHessian hessian)
    cdef (double, double) sparse_work(self, SparseHessian hessian) noexcept
    cdef double budget(self, SparseHessian hessian) noexcept
    cpdef int dense_capacity(self, Hessian hessian)
    cpdef bint is_plainly_convex(self, SparseHessian hessian, reduced_costs)


cdef notable_costs(reduced_costs, multipliers, double tolerance)
