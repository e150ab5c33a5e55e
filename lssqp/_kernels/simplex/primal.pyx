"""The active-set method when the objective is linear: the feasibility phase, and linear programs.

With no curvature each step ends on a bound, so the reduced costs can be updated from the pivot row.
While `violated` is positive the objective is the sum of the basic variables' violations. Superbasic
variables are priced like nonbasic ones that may move either way.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from ..basis.manager cimport AT_LOWER, AT_UPPER
from ..core.control cimport FEASIBLE, INFEASIBLE, OPTIMAL, OVER_BUDGET, RUNNING, STALLED, UNBOUNDED
from .ratio_test cimport add_move
from ..core.vector cimport add, clear, new_vector

cdef double SMALLEST_RATE = 1e-11  # A slower variable does not block a step, since its rate may be rounding error.
cdef double SMALL_PIVOT = 1e-7     # A pivot this small against its column spoils B, so it is a last resort.
cdef int DEGENERATE_RUN = 10       # zero steps before the bounds are perturbed; shorter runs usually end by themselves
cdef int MOST_REPAIRS = 50         # A basis that turns singular this often is cycling through the same repairs.


@cython.final
cdef class Simplex:
    def __init__(self, RatioTest ratio, Control control):
        self.arena = Arena()
        self.ratio, self.control, self.paused_at = ratio, control, -1
        self.bounds, self.basis = ratio.bounds, ratio.bounds.basis
        self.pricing = SteepestEdge(self.bounds)
        self.violation_cost = self.arena.doubles(self.basis.total)
        self.cost_change = new_vector(self.arena, self.basis.rows, 1e-14)

    cdef int run(self, const double* objective, double* multipliers) except -1 nogil:
        """Minimise `objective`, or stop at the first feasible point if it is NULL.

        On INFEASIBLE the multipliers are a Farkas certificate; on UNBOUNDED the ratio test holds a ray. After
        OVER_BUDGET, the next run keeps the weights if no other method has iterated in between.
        """
        cdef int outcome = RUNNING, repairs = self.basis.repairs
        self.objective, self.multipliers = objective, multipliers
        self.was_feasible, self.degenerate_steps, self.refusals = False, 0, 0
        if objective == NULL or self.paused_at != self.control.iterations:
            self.pricing.reset_weights()
        self.refresh()
        while outcome == RUNNING:
            if objective == NULL and self.violated == 0:
                outcome = FEASIBLE
            elif self.basis.repairs > repairs + MOST_REPAIRS:
                outcome = STALLED
            else:
                outcome = self.iterate()
        self.basis.list_superbasics()
        self.paused_at = self.control.iterations if outcome == OVER_BUDGET else -1
        return outcome

    cdef int refresh(self) except -1 nogil:
        """Recompute the factors, the point, the phase and the reduced costs."""
        cdef int i, j
        if (not self.basis.is_fresh() and self.basis.factor()) or self.pricing.bad_weights > 20:
            self.pricing.reset_weights()
        self.basis.compute_basics()
        if self.was_feasible:
            self.bounds.absorb_violations()
        memset(self.violation_cost, 0, self.basis.total * sizeof(double))
        self.violated = 0
        for i in range(self.basis.rows):
            j = self.basis.basic[i]
            self.violation_cost[j] = self.violation_sign(j)
            self.violated += self.violation_cost[j] != 0.0
        self.was_feasible, self.is_exact = self.violated == 0, True
        if self.violated:
            self.pricing.tolerance = 1e-9
            self.pricing.recompute(self.violation_cost, self.multipliers)
        elif self.objective != NULL:
            self.pricing.tolerance = self.control.optimality_tolerance
            self.pricing.recompute(self.objective, self.multipliers)
        return RUNNING

    cdef int iterate(self) except -1 nogil:
        cdef int entering = self.pricing.choose()
        if entering < 0:
            if not self.is_exact:
                return self.refresh()
            if self.refusals > 0:
                self.refusals = -1  # only small pivots are left: take the next one
                return self.refresh()
            return INFEASIBLE if self.violated else OPTIMAL
        cdef int outcome = self.control.limit_reached()
        if outcome != RUNNING:
            return outcome
        self.basis.solve_column(entering)
        if not self.confirm(entering):
            return RUNNING
        self.find_step(entering)
        if self.ratio.step == INFINITY:
            if not self.is_exact:
                return self.refresh()
            if self.violated == 0:
                add_move(self.ratio, entering, 1.0 if self.pricing.reduced_cost[entering] < 0.0 else -1.0)
                return UNBOUNDED
            self.pricing.score[entering] = 0.0
            return RUNNING
        return self.pivot(entering, self.basis.column.index[self.ratio.blocking] if self.ratio.blocking >= 0 else -1)

    cdef bint confirm(self, int entering) noexcept nogil:
        """Recompute the reduced cost from the solved column; return whether it is still worth entering."""
        cdef int i, k
        cdef Vector* column = &self.basis.column
        cdef const double* cost = self.objective
        if self.violated:
            cost = self.violation_cost
        cdef double term, value = cost[entering], size = fabs(value)
        for k in range(column.count):
            i = column.index[k]
            term = cost[self.basis.basic[i]] * column.value[i]
            value -= term
            size += fabs(term)
        self.pricing.reduced_cost[entering] = value if fabs(value) > 1e-14 * size else 0.0
        self.pricing.review(entering)
        return self.pricing.score[entering] > 0.0

    cdef void find_step(self, int entering) noexcept nogil:
        cdef int i, k
        cdef Vector* column = &self.basis.column
        cdef double cost = self.pricing.reduced_cost[entering], x = self.basis.x[entering]
        cdef double sign = 1.0 if cost > 0.0 else -1.0
        cdef double room = x - self.bounds.lower[entering] if cost > 0.0 else self.bounds.upper[entering] - x
        for k in range(column.count):
            i = column.index[k]
            self.ratio.variable[k], self.ratio.rate[k] = self.basis.basic[i], sign * column.value[i]
        self.ratio.count = column.count
        self.ratio.run(max(room, 0.0), SMALLEST_RATE, self.violated == 0)
        if self.violated:
            self.ratio.pass_breakpoints(-fabs(cost), SMALLEST_RATE)

    cdef int pivot(self, int entering, int position) except -1 nogil:
        """Take the step found. Position -1 means that the entering variable reaches its other bound."""
        cdef int k, leaving = entering
        cdef bint must_refresh = False, rises = self.pricing.reduced_cost[entering] < 0.0
        cdef double pivot = 0.0, size = 0.0
        if position >= 0:
            pivot = self.basis.column.value[position]
            if fabs(pivot) < 1e-3 and self.refusals >= 0:
                for k in range(self.ratio.count):
                    size = max(size, fabs(self.ratio.rate[k]))
                if fabs(pivot) < SMALL_PIVOT * max(size, 1.0):
                    self.pricing.score[entering] = 0.0
                    self.refusals += 1
                    return RUNNING
            self.basis.solve_row(position)
            self.pricing.form_row(&self.basis.row)
            if fabs(self.pricing.pivot_row.value[entering] - pivot) > 1e-7 * fabs(pivot) and not self.is_exact:
                return self.refresh()

        self.ratio.advance()
        cdef double* x = self.basis.x
        cdef double* reduced_cost = self.pricing.reduced_cost
        x[entering] += self.ratio.step if rises else -self.ratio.step
        self.control.iterations += 1
        self.charge()
        self.is_exact, self.refusals = False, 0
        if position < 0:
            self.basis.place[entering] = AT_UPPER if rises else AT_LOWER
            self.bounds.settle(entering)
        else:
            leaving = self.basis.basic[position]
            self.pricing.update(entering, position)
            must_refresh = self.basis.replace(position, entering, self.ratio.place)
            reduced_cost[leaving] -= self.violation_cost[leaving]
        self.pricing.review(leaving)

        if position >= 0 and self.ratio.step * fabs(pivot) <= self.bounds.tolerance:
            self.degenerate_steps += 1
        else:
            self.degenerate_steps = max(self.degenerate_steps - 1, 0)
        if self.degenerate_steps > DEGENERATE_RUN + self.basis.rows // 200:
            self.bounds.perturb()
            self.degenerate_steps = 0
        if self.violated and not must_refresh:
            self.violated -= self.violation_cost[leaving] != 0.0
            self.violation_cost[leaving] = 0.0
            self.follow_violations()
            must_refresh = self.violated == 0
        return self.refresh() if must_refresh else RUNNING

    cdef void charge(self) noexcept nogil:
        """Take an iteration's work off the budget. A QP's feasibility phase uses a rougher count, like its budget."""
        cdef double column = self.basis.column.count, row = self.pricing.pivot_row.count
        cdef double work = self.basis.lu.take_work() + self.pricing.work + 10.0 * column + row * (
            10.0 + <double> self.basis.matrix.entries / self.basis.total)
        self.pricing.work = 0.0
        self.control.budget -= 200.0 + 2.0 * self.pricing.candidate_count + (
            40.0 * (column + row) if self.objective == NULL else work)

    cdef inline double violation_sign(self, int variable) noexcept nogil:
        cdef double x = self.basis.x[variable], tolerance = self.bounds.tolerance
        return <double> (x > self.bounds.upper[variable] + tolerance) - (x < self.bounds.lower[variable] - tolerance)

    cdef void follow_violations(self) noexcept nogil:
        """Update the feasibility phase's costs, and its reduced costs, for the basics that just moved."""
        cdef int i, j, k
        cdef double sign
        cdef Vector* column = &self.basis.column
        clear(&self.cost_change)
        for k in range(column.count):
            i = column.index[k]
            j = self.basis.basic[i]
            sign = self.violation_sign(j)
            if sign != self.violation_cost[j]:
                add(&self.cost_change, i, sign - self.violation_cost[j])
                self.violated += (sign != 0.0) - (self.violation_cost[j] != 0.0)
                self.violation_cost[j] = sign
        if self.cost_change.count and self.violated:
            self.basis.lu.solve_transposed(&self.cost_change, False)
            self.pricing.form_row(&self.cost_change)
            self.pricing.subtract_row(1.0)
