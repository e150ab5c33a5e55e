"""Crossover: from an optimal point inside a face to an optimal basis, by Megiddo's pushes.

The point and the reduced costs are complementary, and stay so. B is first chosen among the variables off their bounds,
with slacks where those do not span the rows. A dual push then brings one basic variable's reduced cost to zero, and a
primal push brings one variable outside B to a bound. Where another variable blocks a push, the two change places. So
each variable is pushed at most once. Rounding may leave the basis a little short of optimal, for the simplex method.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from ..basis.bounds cimport Bounds
from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC, HELD, SUPERBASIC, Basis
from ..core.buffers cimport Arena, doubles_of, integers_of
from ..core.checks cimport check_indices
from ..core.control cimport OPTIMAL, RUNNING, Control
from ..core.vector cimport Vector, add, clear, new_vector
from ..simplex.pivot_row cimport form_pivot_row
from ..simplex.ratio_test cimport RatioTest

cdef double LEAST_PIVOT = 1e-5  # A slower variable does not block a push: a small violation beats a poor basis.
cdef int MOST_REPAIRS = 200     # of the first basis; each costs a dense solve, and few are ever needed


cdef int place_of_largest(Vector* vector) noexcept nogil:
    """Return -1 for a vector without entries."""
    cdef int k, best = -1
    for k in range(vector.count):
        if best < 0 or fabs(vector.value[vector.index[k]]) > fabs(vector.value[best]):
            best = vector.index[k]
    return best


@cython.final
cdef class Pushes:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef Control control
    cdef RatioTest ratio
    cdef tuple arrays          # held to keep the next two valid
    cdef int* home             # the place that each variable has when it is outside B
    cdef double* reduced_cost
    cdef int* position         # of each basic variable in B
    cdef Vector pivot_row

    def __init__(self, Bounds bounds not None, Control control not None, places, reduced_costs):
        """The basis holds the point. `places` has every variable that is off its bounds superbasic."""
        cdef int total = bounds.basis.total
        self.arena, self.basis, self.bounds, self.control = Arena(), bounds.basis, bounds, control
        self.ratio, self.arrays = RatioTest(bounds), (places, reduced_costs)
        self.home, self.reduced_cost = integers_of(places, total), doubles_of(reduced_costs, total)
        check_indices(self.home, total, HELD + 1)
        self.position, self.pivot_row = self.arena.integers(total), new_vector(self.arena, total, 1e-14)

    def reach_basis(self, bint is_linear):
        """Return OPTIMAL, or the limit that was reached. A QP keeps its point, and so its superbasic variables."""
        cdef int outcome
        with nogil:
            outcome = self.choose_basis() or self.push_duals()
            if outcome == RUNNING and is_linear:  # Now every basic variable is free to move.
                outcome = self.push_primals()
            self.basis.list_superbasics()
        return outcome or OPTIMAL

    cdef int choose_basis(self) except -1 nogil:
        """Return RUNNING or a limit, as the pushes do."""
        cdef int _, j, outcome = RUNNING
        for j in range(self.basis.total):
            self.basis.place[j] = self.home[j]
            if self.home[j] == SUPERBASIC:
                self.reduced_cost[j] = 0.0
        self.bounds.start(self.control.feasibility_tolerance, 0)
        self.basis.choose_anew(self.bounds.lower, self.bounds.upper)
        self.note_positions()
        for _ in range(MOST_REPAIRS):
            outcome = self.control.limit_reached()
            if outcome != RUNNING or not self.repair():
                break
        return outcome

    cdef int repair(self) except -1 nogil:
        """Look for a huge entry of B⁻¹, and return whether there is one. If so, its row's slack replaces its column.

        The variables off their bounds may span a row only by rounding errors, which the elimination cannot tell.
        """
        cdef int i, n = self.basis.matrix.columns
        cdef Vector* work = &self.basis.work
        clear(work)
        for i in range(self.basis.rows):
            add(work, i, self.bounds.random() - 1.5)
        self.basis.lu.solve(work, False)
        cdef int position = place_of_largest(work)
        if position < 0:
            return False
        self.basis.solve_row(position)
        i = place_of_largest(&self.basis.row)
        if i < 0 or not fabs(self.basis.row.value[i]) > 1.0 / LEAST_PIVOT or self.basis.place[n + i] == BASIC:
            return False
        self.basis.solve_column(n + i)
        self.exchange(position, n + i, self.home[self.basis.basic[position]])
        return True

    cdef int push_duals(self) except -1 nogil:
        cdef int j, outcome
        for j in range(self.basis.total):
            if self.basis.place[j] == BASIC and fabs(self.reduced_cost[j]) > 0.1 * self.control.optimality_tolerance:
                outcome = self.control.limit_reached()
                if outcome != RUNNING:
                    return outcome
                self.push_dual(j)
        return RUNNING

    cdef int push_primals(self) except -1 nogil:
        cdef int j, outcome
        for j in range(self.basis.total):
            if self.basis.place[j] in (SUPERBASIC, HELD):
                outcome = self.control.limit_reached()
                if outcome != RUNNING:
                    return outcome
                self.push_primal(j)
        return RUNNING

    cdef void note_positions(self) noexcept nogil:
        cdef int i
        for i in range(self.basis.rows):
            self.position[self.basis.basic[i]] = i

    cdef int exchange(self, int position, int entering, int leaving_place) except -1 nogil:
        self.position[entering] = position
        self.control.iterations += 1
        if self.basis.replace(position, entering, leaving_place):
            self.basis.factor()
            self.note_positions()
        return 0

    cdef int push_dual(self, int variable) except -1 nogil:
        """Move y along the variable's row of B⁻¹."""
        cdef int k, position = self.position[variable]
        cdef double step = self.reduced_cost[variable]
        cdef Vector* row = &self.pivot_row
        self.basis.solve_row(position)
        form_pivot_row(self.bounds, &self.basis.row, row)
        cdef int entering = self.find_blocking(&step)
        for k in range(row.count):
            self.reduced_cost[row.index[k]] -= step * row.value[row.index[k]]
        self.reduced_cost[variable] -= step
        if entering >= 0:
            self.reduced_cost[entering] = 0.0
            self.basis.solve_column(entering)
            self.exchange(position, entering, self.home[variable])
        return 0

    cdef inline double margin(self, int variable, double rate) noexcept nogil:
        """How far a reduced cost that falls at this rate is from a sign that its variable's place forbids."""
        if self.basis.place[variable] == <int> (AT_UPPER if rate > 0.0 else AT_LOWER) or fabs(rate) < LEAST_PIVOT:
            return INFINITY
        return max(self.reduced_cost[variable] if rate > 0.0 else -self.reduced_cost[variable], 0.0)

    cdef int find_blocking(self, double* step) noexcept nogil:
        """Harris's two passes on the reduced costs. Shorten the step and return the variable that blocks it, or -1."""
        cdef int j, k, best = -1
        cdef double rate, fastest = 0.0, limit = fabs(step[0]), sign = 1.0 if step[0] > 0.0 else -1.0
        cdef Vector* row = &self.pivot_row
        for k in range(row.count):
            j = row.index[k]
            rate = sign * row.value[j]
            limit = min(limit, (self.margin(j, rate) + 0.5 * self.control.optimality_tolerance) / fabs(rate))
        for k in range(row.count if limit < fabs(step[0]) else 0):
            j = row.index[k]
            rate = sign * row.value[j]
            if fabs(rate) > fastest and self.margin(j, rate) <= limit * fabs(rate):
                best, fastest = j, fabs(rate)
        if best >= 0:
            step[0] = sign * self.margin(best, sign * row.value[best]) / fastest
        return best

    cdef int push_primal(self, int variable) except -1 nogil:
        """Move a variable to its nearer bound, or to zero if it has none."""
        cdef int k, position
        cdef Vector* column = &self.basis.column
        cdef double x = self.basis.x[variable], lower = self.bounds.lower[variable], upper = self.bounds.upper[variable]
        cdef int place = HELD if lower == -INFINITY and upper == INFINITY else (
            AT_LOWER if x - lower <= upper - x else AT_UPPER)
        cdef double goal = 0.0 if place == HELD else lower if place == AT_LOWER else upper
        cdef double sign = 1.0 if goal > x else -1.0
        self.basis.solve_column(variable)
        for k in range(column.count):
            position = column.index[k]
            self.ratio.variable[k], self.ratio.rate[k] = self.basis.basic[position], -sign * column.value[position]
        self.ratio.count = column.count
        self.ratio.run(fabs(goal - x), LEAST_PIVOT, True)
        self.ratio.advance()
        if self.ratio.blocking < 0:
            self.basis.x[variable], self.basis.place[variable] = goal, place
            return 0
        self.basis.x[variable] = x + sign * self.ratio.step
        position = column.index[self.ratio.blocking]
        self.basis.solve_row(position)
        return self.exchange(position, variable, self.ratio.place)
