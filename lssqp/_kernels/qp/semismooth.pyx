"""Guesses the optimal working set of a QP by semismooth Newton steps (the primal-dual active-set method).

Each step minimises on a working set, ignoring the other bounds, then adds every bound that is violated
and drops every one whose multiplier has the wrong sign. From a fair guess, and with enough curvature,
a few steps find thousands of changes. It may also cycle, so it gives up when the changes stop shrinking.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..basis.bounds cimport Bounds
from ..core.buffers cimport doubles_of, integers_of
from ..core.control cimport NONCONVEX, OPTIMAL, STALLED, TIME_LIMIT, Control
from ..core.dense cimport add_multiple, largest
from .guess cimport Guess
from ..kkt.system cimport DUAL_REGULARISATION, PRIMAL_REGULARISATION, KktSystem
from ..core.matrix cimport add_column_dense, column_dot

cdef int MOST_STEPS = 25       # A run that converges takes a few steps, and by this many the interior guess is cheaper.
cdef int MOST_SETBACKS = 2     # steps that may fail to shrink the number of changes before a cycle is assumed
cdef double INCONSISTENT = 1e-6  # an error in the rows that two refinements leave only if the working set has no point
cdef int MOST_REFINEMENTS = 8  # Each must at least halve the error, and usually gains several digits.


@cython.final
cdef class Semismooth(Guess):
    cdef int* place                    # the working set being tried, with every free variable SUPERBASIC
    cdef int* side                     # the piece that each elastic slack is on, as in Bounds
    cdef double* reduced_cost          # of each variable
    cdef double* rows                  # J x
    cdef double* vector                # the right side of a KKT solve, and then its solution
    cdef double row_error, cost_error  # the largest residuals of the working set's optimality conditions
    cdef readonly bint is_accurate     # whether they meet the tolerances of the active-set loop

    def __init__(self, Bounds bounds not None, Control control not None, KktSystem system not None, cost, multipliers):
        cdef int total = bounds.basis.total
        super().__init__(bounds, control, system, cost, multipliers)
        self.place, self.side = self.arena.integers(total), self.arena.integers(total)
        self.reduced_cost = self.arena.doubles(total)
        self.rows = self.arena.doubles(self.basis.rows)
        self.vector = self.arena.doubles(total)

    def guess(self, places, multipliers=None):
        """Return an Outcome. On OPTIMAL the basis holds the point, and places with every free variable superbasic.

        Where the rows of the working set are dependent, the result stays near the given multipliers, or else near 0.
        """
        cdef int outcome
        memset(self.multipliers, 0, self.basis.rows * sizeof(double))
        if multipliers is not None:
            memcpy(self.multipliers, doubles_of(multipliers, self.basis.rows), self.basis.rows * sizeof(double))
        memcpy(self.place, integers_of(places, self.basis.total), self.basis.total * sizeof(int))
        with nogil:
            outcome = self.run()
            if outcome == OPTIMAL:
                memcpy(self.basis.place, self.place, self.basis.total * sizeof(int))
                memcpy(self.basis.x, self.x, self.basis.total * sizeof(double))
        return outcome

    def follow(self, places, multipliers):
        """Refine twice with the factor and the working set of the last guess, whose matrix must be near this one.

        Return whether that set still looks optimal. If so, the basis holds the point.
        """
        cdef int j, total = self.basis.total, n = self.basis.matrix.columns
        memcpy(self.multipliers, doubles_of(multipliers, self.basis.rows), self.basis.rows * sizeof(double))
        memcpy(self.place, integers_of(places, total), total * sizeof(int))
        self.start()
        for j in range(total):
            if self.system.in_factor[j] != ((self.place[j] == SUPERBASIC) == (j < n)):
                return False
        if self.system.border_count or not self.system.is_factored:
            return False
        with nogil:
            self.refine(2)
        if self.revise_places() or not self.row_error < INCONSISTENT:
            return False
        memcpy(self.basis.x, self.x, total * sizeof(double))
        return True

    cdef int run(self) except -1 nogil:
        cdef int step, changes, fewest = self.basis.total + 1, setbacks = 0
        self.start()
        for step in range(MOST_STEPS):
            if self.control.clock.poll():
                return TIME_LIMIT
            if self.factor() != 0:
                return NONCONVEX if step == 0 else STALLED
            self.steps += 1
            self.refine(2)
            if not self.row_error < INCONSISTENT:
                return STALLED
            changes = self.revise_places()
            if changes == 0 and not self.is_accurate:
                self.refine(MOST_REFINEMENTS)
                changes = self.revise_places()
            if changes == 0:
                return OPTIMAL
            setbacks += changes > 0.7 * fewest
            fewest = min(fewest, changes)
            if setbacks > MOST_SETBACKS or changes > 20 + 4 * fewest:
                break
        return STALLED

    cdef void start(self) noexcept nogil:
        cdef int j
        cdef double lower, upper
        for j in range(self.basis.total):
            lower, upper = self.bounds.given_lower[j], self.bounds.given_upper[j]
            self.x[j], self.side[j] = 0.0, 0
            if lower == upper or (self.place[j] == AT_LOWER and lower > -INFINITY):
                self.hold(j, AT_LOWER)
            elif self.place[j] == AT_UPPER and upper < INFINITY:
                self.hold(j, AT_UPPER)
            else:
                self.place[j] = SUPERBASIC

    cdef inline void hold(self, int variable, int place) noexcept nogil:
        self.place[variable], self.side[variable] = place, 0
        self.x[variable] = self.bounds.given_lower[variable] if place == AT_LOWER else self.bounds.given_upper[variable]

    cdef int factor(self) except? -1 nogil:
        cdef int j, n = self.basis.matrix.columns
        cdef double scale = self.system.hessian.typical
        for j in range(self.basis.total):
            self.system.active[j] = (self.place[j] == SUPERBASIC) == (j < n)
            self.system.extra[j] = PRIMAL_REGULARISATION * scale if j < n else DUAL_REGULARISATION / scale
            if j >= n and self.place[j] == SUPERBASIC:
                self.multipliers[j - n] = -self.side[j] * self.control.elastic_weight
        return self.system.factor()

    cdef int refine(self, int most_steps) except -1 nogil:
        """Minimise on the working set. The regularisation acts as a proximal term, which repeated steps remove."""
        cdef int _
        cdef double error, last_error = INFINITY
        self.measure()
        for _ in range(most_steps):
            self.take_step()
            error = self.measure()
            self.is_accurate = error <= 1.0
            if self.is_accurate or not error < 0.5 * last_error:
                break
            last_error = error
        return 0

    cdef double measure(self) noexcept nogil:
        """Compute the reduced costs and the free slacks, and return the errors relative to their tolerances."""
        cdef int i, j, n = self.basis.matrix.columns
        cdef double noise = 4e-15 * largest(self.basis.rows, self.multipliers)
        self.row_error = self.cost_error = 0.0
        self.system.hessian.multiply(self.x, self.reduced_cost)
        memset(self.rows, 0, self.basis.rows * sizeof(double))
        for j in range(n):
            self.reduced_cost[j] += self.cost[j] - column_dot(self.basis.matrix, j, self.multipliers)
            add_column_dense(self.basis.matrix, j, self.x[j], self.rows)
            if self.place[j] == SUPERBASIC:
                self.cost_error = max(self.cost_error, fabs(self.reduced_cost[j]))
        for i in range(self.basis.rows):
            self.reduced_cost[n + i] = self.multipliers[i]
            if self.place[n + i] == SUPERBASIC:
                self.x[n + i] = self.rows[i]
            self.row_error = max(self.row_error, fabs(self.rows[i] - self.x[n + i])) + 0.0 * self.rows[i]
        return max(self.row_error / (0.01 * self.control.feasibility_tolerance),
                   self.cost_error / max(self.control.optimality_tolerance, noise))

    cdef int take_step(self) except -1 nogil:
        """Take a Newton step on the working set, from the residuals of the last measure()."""
        cdef int j, n = self.basis.matrix.columns
        for j in range(self.basis.total):
            self.vector[j] = -self.reduced_cost[j] if j < n else self.x[j] - self.rows[j - n]
        self.system.solve(self.vector)
        add_multiple(n, 1.0, self.vector, self.x)
        add_multiple(self.basis.rows, -1.0, self.vector + n, self.multipliers)
        return 0

    cdef int revise_places(self) noexcept nogil:
        cdef int j, place, side, changes = 0
        cdef double x, cost, lower, upper, gain, tolerance = self.control.feasibility_tolerance
        for j in range(self.basis.total):
            x, cost, place, side = self.x[j], self.reduced_cost[j], self.place[j], self.side[j]
            lower, upper = self.bounds.given_lower[j], self.bounds.given_upper[j]
            if place == SUPERBASIC:
                if x > lower + tolerance if side < 0 else side == 0 and x < lower - tolerance:
                    self.hold(j, AT_LOWER)
                elif x < upper - tolerance if side > 0 else side == 0 and x > upper + tolerance:
                    self.hold(j, AT_UPPER)
            else:
                gain = 0.0 if lower == upper else -cost if place == AT_LOWER else cost
                if gain > self.control.optimality_tolerance:
                    self.place[j] = SUPERBASIC
                elif 0 <= j - self.basis.matrix.columns < self.control.elastic_rows and (
                        fabs(cost) > self.control.elastic_weight):
                    self.place[j], self.side[j] = SUPERBASIC, -1 if cost > 0.0 else 1
            changes += self.place[j] != place
        return changes
