"""Drives the active-set kernel on a quadratic objective, by estimated cost.

It chooses between the two ways to solve on the working set, and gives the loop a budget: a part of
what it would cost to guess the working set by a method that changes many bounds at once. A loop that
overruns its budget gets that guess, and finishes from there. Costs are counted, never timed, so runs repeat.
"""

cimport cython
from libc.math cimport INFINITY, cbrt, fabs, sqrt
from libc.string cimport memcpy

from .._kernels.basis.manager cimport BASIC, SUPERBASIC
from .._kernels.basis.bounds cimport has_room
from .._kernels.core.buffers cimport doubles_of, integer_copy_of, integers_of
from .._kernels.core.control cimport (
    CROWDED, INFEASIBLE, NONCONVEX, OPTIMAL, OVER_BUDGET, STALLED, STATIONARY, TIME_LIMIT,
)
from .._kernels.core.elementwise cimport copied, joined, part

from .._kernels.qp.full_space import FullSpace
from .._kernels.qp.interior import Interior
from .._kernels.qp.reduced_space import ReducedSpace
from .._kernels.qp.semismooth import Semismooth
from ..memory import available_bytes
from .factorisation import analyse

cdef double BUDGET_STEPS = 4.0   # the budget, in interior-point steps; a guess takes about 15
cdef double ANALYSIS_WORK = 2e5  # operations' worth of the fixed cost of the sparse tools
cdef int ALWAYS_DENSE = 40       # superbasics
cdef int LARGE_COLD_START = 400  # variables and rows, from which a guess comes first
cdef int MANY_CHANGES = 10


@cython.final
cdef class SparseTools:
    """What is built, on first need, from the KKT matrix of one Hessian pattern."""

    def __init__(self, ActiveSet engine, SparseHessian hessian):
        self.system = KktSystem(engine.matrix, hessian)
        analyse(self.system, engine.control.clock)
        self.full_space = FullSpace(engine.basis, self.system)
        arguments = engine.bounds, engine.control, self.system, engine.cost, engine.multipliers
        self.semismooth, self.interior = Semismooth(*arguments), Interior(*arguments)


@cython.final
cdef class QuadraticSolver:
    def __init__(self, ActiveSet engine, options, bint is_subproblem=False):
        self.engine, self.control, self.is_subproblem = engine, engine.control, is_subproblem
        self.must_be_dense = options.subspace_solver == "reduced"
        self.must_be_sparse = options.subspace_solver == "full"
        self.reduced, self.is_exact = ReducedSpace(engine.basis), True
        self.control.multiple_pricing = options.multiple_pricing

    cdef bint note_cold_start(self) noexcept:
        """Return whether the first solve will begin with a guess."""
        self.is_cold = self.engine.matrix.total > LARGE_COLD_START and not (self.is_subproblem and self.must_be_dense)
        return self.is_cold

    cpdef int minimise(self, Hessian hessian, bint may_guess=True) except -1:
        cdef int outcome
        self.is_exact = True
        if isinstance(hessian, SparseHessian) and may_guess and not self.control.early_termination:
            outcome = self.minimise_sparse(hessian)
        else:
            outcome = self.run(hessian, INFINITY)
        return TIME_LIMIT if outcome != OPTIMAL and self.control.clock.poll() else outcome

    cdef int minimise_sparse(self, SparseHessian hessian) except -1:
        if self.control.clock.poll():
            return TIME_LIMIT
        places = integer_copy_of(self.engine.basis.place, self.engine.matrix.total)
        if self.tools is not None and self.tools.system.hessian is not hessian:
            self.tools = None
        cdef int outcome = OVER_BUDGET if self.guesses_first(hessian) else self.run_within_budget(hessian)
        self.is_cold = False
        if outcome != OVER_BUDGET:
            self.expects_many_changes &= outcome == NONCONVEX
            return outcome
        outcome = self.guess(self.sparse_tools(hessian), places)
        if outcome in (OPTIMAL, STATIONARY):
            self.expects_many_changes = count_changes(places, self.engine.places) > MANY_CHANGES
            self.keep_basis(places)
            if outcome == OPTIMAL and self.is_subproblem:
                return self.finish_if_cheap(hessian)
        elif self.control.clock.poll():
            return TIME_LIMIT
        cdef bint is_believed = self.trusts_infeasible_guess and not self.control.elastic_rows
        if (outcome == NONCONVEX and self.control.convex_only) or (outcome == INFEASIBLE and is_believed):
            return outcome
        outcome = self.run(hessian, self.finishing_budgets(outcome) * self.budget(hessian))
        self.has_given_up = outcome == OVER_BUDGET
        return outcome

    cdef double finishing_budgets(self, int guessed) noexcept:
        """A subproblem that defeats the guess is usually better changed than finished, though not twice running."""
        if self.may_give_up:
            return 10.0
        has_failed = guessed in (INFEASIBLE, STALLED)
        return 30.0 if self.is_subproblem and has_failed and not self.has_given_up else INFINITY

    cdef bint guesses_first(self, SparseHessian hessian):
        """With many superbasics a semismooth step is what the loop would do, less the factors of B."""
        if self.is_cold or self.lacks_basis:
            return True
        if not self.is_subproblem or self.must_be_dense or self.semismooth_failures or self.needs_finish:
            return False
        return hessian.rank == 0 and self.freedom() > self.dense_capacity(hessian)

    cdef int run_within_budget(self, SparseHessian hessian) except -1:
        """The first budget assumes little fill. If the analysis then shows more, the loop gets the difference."""
        cdef double allowed = self.budget(hessian) * (0.2 if self.expects_many_changes else 1.0)
        cdef int outcome = self.run(hessian, allowed)
        if outcome == OVER_BUDGET and self.tools is None:
            self.sparse_tools(hessian)
            if self.budget(hessian) > 3.0 * allowed:
                outcome = self.run(hessian, self.budget(hessian) - allowed)
        return outcome

    cdef int guess(self, SparseTools tools, places) except -1:
        """Semismooth steps first, unless they have been failing; then the surer and dearer interior ones."""
        cdef int outcome
        self.semismooth_pause, self.needs_finish = self.semismooth_pause - 1, True
        if self.semismooth_pause < 0:
            outcome = tools.semismooth.guess(places)
            if outcome == OPTIMAL:
                self.semismooth_failures, self.needs_finish = 0, self.must_be_dense or not tools.semismooth.is_accurate
                return outcome
            if outcome == NONCONVEX and self.control.convex_only:
                self.needs_finish = False
                return outcome
            self.semismooth_pause = self.semismooth_failures
            self.semismooth_failures += 1
        return TIME_LIMIT if self.control.clock.poll() else <int> tools.interior.guess()

    cdef keep_basis(self, earlier_places):
        """A guess has no basis. The earlier one serves if all its variables are still free, and no other slack is."""
        cdef int j, total = self.engine.matrix.total
        cdef int* place = self.engine.basis.place
        cdef int* earlier = integers_of(earlier_places, total)
        for j in range(total):
            if earlier[j] == BASIC:
                self.lacks_basis |= place[j] != SUPERBASIC
            elif j >= self.engine.matrix.columns:
                self.lacks_basis |= place[j] == SUPERBASIC
        if not self.lacks_basis:
            for j in range(total):
                place[j] = BASIC if earlier[j] == BASIC else place[j]
            self.engine.basis.adopt_places()

    cdef ensure_partition(self):
        """Choosing a basis is put off, since a run of guesses needs none."""
        if self.lacks_basis:
            self.engine.choose_basis()
            self.lacks_basis = False

    cpdef ensure_basis(self):
        """With its factors."""
        self.ensure_partition()
        if self.engine.basis.factored_version != self.engine.matrix.version:
            self.engine.basis.factor()

    cdef int freedom(self) noexcept:
        """The number of superbasics that there are, or would be with a basis."""
        cdef int j, count = 0
        if not self.lacks_basis:
            return self.engine.basis.superbasic_count
        for j in range(self.engine.matrix.total):
            count += self.engine.basis.place[j] <= SUPERBASIC
        return max(count - self.engine.matrix.rows, 0)

    cdef first_order_multipliers(self):
        """Those that the linear cost alone gives on the last working set, from the factors at hand."""
        cdef int n = self.engine.matrix.columns, rows = self.engine.matrix.rows
        if self.is_exact:
            return self.engine.first_order_multipliers()
        vector = copied(self.engine.cost)
        self.tools.system.solve(doubles_of(vector, n + rows))
        return part(vector, n, n + rows)

    cdef int finish_if_cheap(self, SparseHessian hessian) except -1:
        """An accurate guess is a good enough SQP step while the working set is still changing, or is degenerate."""
        cdef ActiveSet engine = self.engine
        if self.needs_finish and not self.expects_many_changes:
            x, multipliers = copied(engine.x), copied(engine.multipliers)
            self.ensure_partition()
            places = engine.places.copy()
            if self.run(hessian, 2.0 * self.budget(hessian)) == OPTIMAL:
                return OPTIMAL
            engine.x[:], engine.multipliers[:], engine.places[:] = x, multipliers, places
            engine.basis.adopt_places()
        self.is_exact = False
        return OPTIMAL

    cdef int run(self, Hessian hessian, double budget) except -1:
        """Start with the dense factor if it is the cheaper, and change to the sparse one when it grows crowded."""
        cdef int outcome, capacity
        self.ensure_partition()
        self.control.budget = budget
        while True:
            self.reduced.capacity = capacity = self.dense_capacity(hessian)
            if self.engine.basis.superbasic_count <= capacity:
                outcome = self.engine.solve(hessian, self.reduced)
                if outcome != CROWDED:
                    return outcome
            if self.must_be_dense or not isinstance(hessian, SparseHessian):
                raise MemoryError(
                    f"a dense reduced Hessian for {max(capacity + 1, self.engine.basis.superbasic_count)} superbasic "
                    "variables does not fit in memory. Leave subspace_solver and hessian_model at 'auto'."
                )
            self.sparse_tools(hessian)
            if self.dense_capacity(hessian) <= max(2 * capacity, 0):  # else the analysis has just shown heavy fill
                return self.engine.solve(hessian, self.tools.full_space)

    cpdef SparseTools sparse_tools(self, SparseHessian hessian):
        if self.tools is None or self.tools.system.hessian is not hessian:
            self.tools = SparseTools(self.engine, hessian)
        return self.tools

    cdef (double, double) sparse_work(self, SparseHessian hessian) noexcept:
        """The operations of one sparse factorisation and of one solve."""
        cdef double entries = <double> self.engine.matrix.entries + hessian.entries + self.engine.matrix.total
        cdef double factor = 15.0 * entries if self.tools is None else self.tools.system.factor_work
        cdef double solve = 8.0 * entries if self.tools is None else self.tools.system.solve_work
        return factor + hessian.rank * solve, solve

    cdef double budget(self, SparseHessian hessian) noexcept:
        factor, solve = self.sparse_work(hessian)
        return BUDGET_STEPS * (factor + 2.0 * solve + 60.0 * self.engine.matrix.total) + ANALYSIS_WORK

    cpdef int dense_capacity(self, Hessian hessian):
        """The most superbasics for which building the dense factor beats the sparse one."""
        cdef int total = self.engine.matrix.total
        if self.must_be_dense or not isinstance(hessian, SparseHessian):
            return total if total < 2000 else <int> min(total, sqrt(available_bytes() / 32))
        if self.must_be_sparse:
            return -1
        if total <= ALWAYS_DENSE:
            return total
        factor, solve = self.sparse_work(hessian)
        cdef double work = factor + 6.0 * solve + (ANALYSIS_WORK if self.tools is None else 0.0)
        cdef double column = self.engine.matrix.entries + (6.0 + 0.3 * (<SparseHessian> hessian).rank) * total
        return <int> max(ALWAYS_DENSE, min(work / column, cbrt(20.0 * work)))

    cpdef bint is_plainly_convex(self, SparseHessian hessian, reduced_costs):
        """A quick proof that H is convex on the free variables and on those whose `reduced_costs` are zero.

        When it fails, the basis is left factored.
        """
        cdef int j, total = self.engine.matrix.total
        if hessian.is_diagonally_dominant():
            return True
        self.ensure_basis()
        cdef int* place = self.engine.basis.place
        cdef double* cost = doubles_of(reduced_costs, total)
        places = integer_copy_of(place, total)
        for j in range(total):
            if place[j] > SUPERBASIC and cost[j] == 0.0 and has_room(self.engine.bounds, j):
                place[j] = SUPERBASIC
        self.engine.basis.list_superbasics()
        try:
            return (self.engine.basis.superbasic_count <= self.dense_capacity(hessian)
                    and not self.engine.is_nonconvex(hessian, self.reduced))
        finally:
            memcpy(place, integers_of(places, total), total * sizeof(int))
            self.engine.basis.list_superbasics()


cdef int count_changes(before, after):
    """Of the working set."""
    cdef int j, count = 0, total = len(before)
    cdef int* old = integers_of(before, total)
    cdef int* new = integers_of(after, total)
    for j in range(total):
        count += (old[j] > SUPERBASIC) != (new[j] > SUPERBASIC)
    return count


cdef notable_costs(reduced_costs, multipliers, double tolerance):
    """Of the variables and then the slacks, with those within the tolerance made zero."""
    cdef Py_ssize_t k
    costs = joined(reduced_costs, multipliers)
    cdef double* cost = doubles_of(costs, 0)
    for k in range(len(costs)):
        cost[k] = cost[k] if fabs(cost[k]) > tolerance else 0.0
    return costs
