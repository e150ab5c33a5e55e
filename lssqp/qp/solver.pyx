"""Solves a QP by the stages that `strategy` names, and counts their work.

Work is measured in Newton steps: one sparse factorisation of the KKT matrix with its solves. It is counted, never
timed, so runs repeat. The active-set loop solves on its working set with whichever of its two solvers is cheaper.
"""

cimport cython
from libc.math cimport INFINITY, cbrt, fabs, sqrt
from libc.string cimport memcpy, memset

from .._kernels.basis.manager cimport BASIC, SUPERBASIC
from .._kernels.basis.bounds cimport has_room
from .._kernels.core.buffers cimport doubles_of, integer_copy_of, integers_of
from .._kernels.core.control cimport (
    CROWDED, OPTIMAL, OVER_BUDGET, STATIONARY, TIME_LIMIT,
)
from .._kernels.core.elementwise cimport copied, joined, part
from .strategy cimport DONE, EXACT, FINISH, INTERIOR, LOOP, SEMISMOOTH, TENTATIVE

from .._kernels.qp.full_space import FullSpace
from .._kernels.qp.interior import Interior
from .._kernels.qp.reduced_space import ReducedSpace
from .._kernels.qp.semismooth import Semismooth
from ..memory import available_bytes
from .factorisation import analyse, use_pivoting

cdef double LOOP_STEPS = 4.0       # the loop's budget, in Newton steps: a part of what a guess would cost
cdef double INTERIOR_STEPS = 15.0  # what an interior-point guess usually takes
cdef double POLISHING_BUDGETS = 2.0    # for the loop to make a good guess exact, which a step does not need
cdef double TENTATIVE_BUDGETS = 10.0   # for it to finish a subproblem that the caller can do without
cdef double ANALYSIS_WORK = 2e5    # operations' worth of the fixed cost of the sparse tools
cdef double MOST_WORK = 1e15      # stands for no budget, and is small enough that what is spent can be told from it
cdef int ALWAYS_DENSE = 40         # superbasics, for which the dense factor is cheaper than any analysis
cdef int LARGE_COLD_START = 400    # variables and rows, from which a cold loop would overrun its budget anyway
cdef int LARGE_WARM_START = 150    # the same, from which one sparse factor costs less than those of B and of ZᵀHZ
cdef int MANY_CHANGES = 10         # of the working set; after more, the next subproblem will change it again


@cython.final
cdef class SparseTools:
    """What is built, on first need, from the KKT matrix of one Hessian pattern."""

    def __init__(self, ActiveSet engine, SparseHessian hessian, bint pivots):
        self.system = KktSystem(engine.matrix, hessian)
        self.pivoted = (use_pivoting if pivots else analyse)(self.system, engine.control.clock)
        self.full_space = FullSpace(engine.basis, self.system)
        self.arguments = engine.bounds, engine.control, self.system, engine.cost, engine.multipliers
        self.semismooth = Semismooth(*self.arguments)

    @property
    def interior(self):
        """It is the largest, and a warm start seldom needs it."""
        self.made_interior = self.made_interior or Interior(*self.arguments)
        return self.made_interior


@cython.final
cdef class QuadraticSolver:
    def __init__(self, ActiveSet engine, options):
        self.engine, self.control, self.reduced = engine, engine.control, ReducedSpace(engine.basis)
        self.configure(options)

    cdef configure(self, options):
        self.must_be_dense = options.subspace_solver == "reduced"
        self.must_be_sparse = options.subspace_solver == "full"
        self.strategy, self.has_basis, self.credit = Strategy(), True, INFINITY
        self.control.multiple_pricing = options.multiple_pricing

    cdef bint is_unworn(self):
        """Whether it has only taken semismooth steps with a pivoting factor, of which `renew` leaves no trace."""
        cdef SparseTools tools = self.tools
        return (tools is not None and tools.pivoted is not None and not tools.pivoted.is_strained
                and tools.made_interior is None and not self.has_looped and self.engine.basis.eliminator.row_count == 0)

    cdef renew(self, options, Clock clock):
        """The tools wait until they are needed, since work is estimated differently once there are some."""
        cdef ActiveSet engine = self.engine
        self.spare_tools, self.tools, self.near_multipliers, self.answered_by = self.tools, None, None, LOOP
        self.control.reset(clock)
        engine.basis.eliminator.clock = self.spare_tools.pivoted.clock = clock
        engine.basis.start_from_slacks()
        memset(engine.multiplier_values, 0, engine.matrix.rows * sizeof(double))
        self.configure(options)

    cdef bint start_cold(self) noexcept:
        """Return whether the problem is so large that the first solve will begin with a guess."""
        self.strategy.opening = SEMISMOOTH if self.engine.matrix.total > LARGE_COLD_START else LOOP
        return self.strategy.opening != LOOP

    cdef bint is_exact(self) noexcept:
        """Whether the last solution came from the active-set loop."""
        return self.answered_by in (LOOP, FINISH)

    def solve(self, Hessian hessian, bint may_guess):
        """Return the Outcome of a whole quadratic program."""
        return self.minimise(hessian, EXACT) if may_guess else self.run(hessian, INFINITY)

    cdef int minimise(self, Hessian hessian, Demand demand, bint may_be_infeasible=False) except -1:
        cdef int outcome
        self.answered_by = LOOP
        if isinstance(hessian, SparseHessian) and not self.control.early_termination:
            outcome = self.follow_strategy(hessian, demand, may_be_infeasible)
        else:
            outcome = self.run(hessian, INFINITY)
        return TIME_LIMIT if outcome != OPTIMAL and self.control.clock.poll() else outcome

    cdef int follow_strategy(self, SparseHessian hessian, Demand demand, bint may_be_infeasible) except -1:
        cdef int outcome = OVER_BUDGET
        cdef bint is_accurate = False
        places = integer_copy_of(self.engine.basis.place, self.engine.matrix.total)
        if self.tools is not None and self.tools.system.hessian is not hessian:
            self.tools = None
        cdef bint may_skip_loop = demand != EXACT and hessian.rank == 0 and not self.must_be_dense
        cdef Stage stage = self.strategy.first(
            self.has_basis, may_skip_loop and self.freedom() > self.dense_capacity(hessian),
            may_skip_loop and self.near_multipliers is not None and self.engine.matrix.total > LARGE_WARM_START)
        while stage != DONE:
            if self.control.clock.poll():
                return TIME_LIMIT
            if self.credit < (INTERIOR_STEPS * self.newton_work(hessian) if stage == INTERIOR else 0.0):
                return OVER_BUDGET
            if stage == LOOP:
                outcome = self.run_on_budget(hessian)
            elif stage == FINISH:
                outcome = self.finish(hessian, demand, outcome)
            else:
                outcome = self.guess(stage, hessian, places)
                is_accurate = not self.must_be_dense and (
                    count_changes(places, self.engine.places) > MANY_CHANGES
                    or (stage == SEMISMOOTH and self.tools.semismooth.is_accurate))
            stage = self.strategy.after(
                stage, outcome, is_accurate, demand, self.control.convex_only, may_be_infeasible)
        return outcome

    cdef int run_on_budget(self, SparseHessian hessian) except -1:
        """The first budget assumes little fill. If the analysis then shows more, the loop gets the difference."""
        cdef double allowed = self.budget(hessian)
        cdef int outcome = self.run(hessian, allowed)
        if outcome == OVER_BUDGET and self.tools is None:
            self.sparse_tools(hessian)
            if self.budget(hessian) > 3.0 * allowed:
                outcome = self.run(hessian, self.budget(hessian) - allowed)
        return outcome

    cdef int guess(self, Stage stage, SparseHessian hessian, places) except -1:
        cdef SparseTools tools = self.sparse_tools(hessian)
        cdef int before = tools.system.factorisations
        cdef int outcome = (
            tools.semismooth.guess(places, self.near_multipliers) if stage == SEMISMOOTH else tools.interior.guess())
        if stage == INTERIOR or outcome != OPTIMAL:  # Semismooth steps that succeed are as cheap as a QP can be.
            self.credit -= (tools.system.factorisations - before) * self.newton_work(hessian)
        if outcome in (OPTIMAL, STATIONARY):
            self.answered_by = stage
            self.keep_basis(places)
        return outcome

    cdef int finish(self, SparseHessian hessian, Demand demand, int guessed) except -1:
        """A step keeps a good guess if the loop cannot make it exact cheaply, as happens when it is degenerate."""
        cdef ActiveSet engine = self.engine
        if demand == EXACT or guessed != OPTIMAL:
            self.answered_by = FINISH
            return self.run(hessian, TENTATIVE_BUDGETS * self.budget(hessian) if demand == TENTATIVE else INFINITY)
        x, multipliers = copied(engine.x), copied(engine.multipliers)
        self.ensure_partition()
        places = engine.places.copy()
        if self.run(hessian, POLISHING_BUDGETS * self.budget(hessian)) == OPTIMAL:
            self.answered_by = FINISH
        else:
            engine.x[:], engine.multipliers[:], engine.places[:] = x, multipliers, places
            engine.basis.adopt_places()
        return OPTIMAL

    cdef bint follow_last_guess(self) except -1:
        """Solve a QP that is near the last one roughly, without a new factor. Return whether that could be done."""
        if self.near_multipliers is None or self.answered_by != SEMISMOOTH:
            return False
        return self.tools.semismooth.follow(self.engine.places, self.near_multipliers)

    cdef keep_basis(self, earlier_places):
        """A guess has no basis. The earlier one serves if all its variables are still free, and no other slack is."""
        cdef int j, total = self.engine.matrix.total
        cdef int* place = self.engine.basis.place
        cdef int* earlier = integers_of(earlier_places, total)
        for j in range(total):
            if earlier[j] == BASIC:
                self.has_basis &= place[j] == SUPERBASIC
            elif j >= self.engine.matrix.columns:
                self.has_basis &= place[j] != SUPERBASIC
        if self.has_basis:
            for j in range(total):
                place[j] = BASIC if earlier[j] == BASIC else place[j]
            self.engine.basis.adopt_places()

    cdef ensure_partition(self):
        """Choosing a basis is put off, since a run of guesses needs none."""
        if not self.has_basis:
            self.engine.choose_basis()
            self.has_basis = True

    cpdef ensure_basis(self):
        """With its factors."""
        self.ensure_partition()
        if self.engine.basis.factored_version != self.engine.matrix.version:
            self.engine.basis.factor()

    cdef int freedom(self) noexcept:
        """The number of superbasics that there are, or would be with a basis."""
        cdef int j, count = 0
        if self.has_basis:
            return self.engine.basis.superbasic_count
        for j in range(self.engine.matrix.total):
            count += self.engine.basis.place[j] <= SUPERBASIC
        return max(count - self.engine.matrix.rows, 0)

    cdef first_order_multipliers(self):
        """Those that the linear cost alone gives on the last working set, from the factors at hand."""
        cdef int n = self.engine.matrix.columns, rows = self.engine.matrix.rows
        if self.is_exact():
            return self.engine.first_order_multipliers()
        vector = copied(self.engine.cost)
        self.tools.system.solve(doubles_of(vector, n + rows))
        return part(vector, n, n + rows)

    cdef int run(self, Hessian hessian, double budget) except -1:
        """The active-set loop."""
        self.ensure_partition()
        self.has_looped = True
        self.control.budget = budget = min(budget, self.credit, MOST_WORK)
        try:
            return self.run_either(hessian)
        finally:
            self.credit -= budget - self.control.budget

    cdef int run_either(self, Hessian hessian) except -1:
        """Start with the dense factor if it is the cheaper, and change to the sparse one when it grows crowded."""
        cdef int outcome, capacity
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
        """Near a solution semismooth steps should succeed, and static pivots are what most often spoils them."""
        if self.tools is None or self.tools.system.hessian is not hessian:
            self.tools, self.spare_tools = self.spare_tools, None
            if self.tools is None or self.tools.system.hessian is not hessian or self.near_multipliers is None:
                self.tools = SparseTools(self.engine, hessian, self.near_multipliers is not None)
        return self.tools

    cdef (double, double) sparse_work(self, Hessian hessian) noexcept:
        """The operations of one sparse factorisation and of one solve; before the analysis, a low estimate."""
        cdef int rank = 0
        cdef double entries = <double> self.engine.matrix.entries + self.engine.matrix.total
        if isinstance(hessian, SparseHessian):
            rank, entries = (<SparseHessian> hessian).rank, entries + (<SparseHessian> hessian).entries
        cdef double factor = 15.0 * entries if self.tools is None else self.tools.system.factor_work
        cdef double solve = 8.0 * entries if self.tools is None else self.tools.system.solve_work
        return factor + rank * solve, solve

    cdef double newton_work(self, Hessian hessian) noexcept:
        factor, solve = self.sparse_work(hessian)
        return factor + 2.0 * solve + 60.0 * self.engine.matrix.total

    cdef double budget(self, SparseHessian hessian) noexcept:
        return LOOP_STEPS * self.newton_work(hessian) + ANALYSIS_WORK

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
        if hessian.is_diagonally_dominant():
            return True
        cdef bint is_sparse = self.near_multipliers is not None and self.answered_by == SEMISMOOTH
        if is_sparse and self.is_convex_with(hessian, reduced_costs, self.sparse_tools(hessian).full_space):
            return True
        self.ensure_basis()
        return self.is_convex_with(hessian, reduced_costs, self.reduced)

    cdef bint is_convex_with(self, SparseHessian hessian, reduced_costs, Subspace subspace):
        cdef int j, total = self.engine.matrix.total
        cdef int* place = self.engine.basis.place
        cdef double* cost = doubles_of(reduced_costs, total)
        places, self.has_looped = integer_copy_of(place, total), True
        for j in range(total):
            if place[j] > SUPERBASIC and cost[j] == 0.0 and has_room(self.engine.bounds, j):
                place[j] = SUPERBASIC
        self.engine.basis.list_superbasics()
        try:
            is_too_many = subspace is self.reduced and self.engine.basis.superbasic_count > self.dense_capacity(hessian)
            return not (is_too_many or self.engine.is_nonconvex(hessian, subspace))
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
