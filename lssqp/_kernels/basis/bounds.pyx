"""The bounds that the active-set loops work with, and how they differ from the given ones.

Against cycling, the bounds of basic variables are widened by small random amounts; restore() undoes
that before a verdict. The slack of an elastic row has a piecewise-linear cost, and its working bounds
are those of the piece it is on: `side` is -1 below the given lower bound, 0 inside and 1 above.
"""

cimport cython
from libc.math cimport INFINITY, fabs, pow

from .manager cimport AT_LOWER, AT_UPPER, BASIC, HELD, SUPERBASIC
from ..core.buffers cimport doubles_of, zeros

# How far a bound is widened, in feasibility tolerances. It must be well above one for the ratio test to see the
# ties as broken. Each restoration makes it ten times smaller, so that the next has less to undo.
cdef double PERTURBATION = 500.0
cdef int MOST_RESTORATIONS = 6  # By then the widening is below the tolerance, and a further one gains nothing.


@cython.final
cdef class Bounds:
    def __init__(self, Basis basis not None):
        self.arena = Arena()
        self.basis = basis
        self.lower_values, self.upper_values = zeros(basis.total), zeros(basis.total)
        self.given_lower = doubles_of(self.lower_values, basis.total)
        self.given_upper = doubles_of(self.upper_values, basis.total)
        self.lower, self.upper = self.arena.doubles(basis.total), self.arena.doubles(basis.total)
        self.side = self.arena.integers(basis.total)
        self.seed = 12345

    def largest_finite(self):
        """The largest magnitude of a finite given bound, or 0."""
        cdef int j
        cdef double lower, upper, size = 0.0
        for j in range(self.basis.total):
            lower, upper = fabs(self.given_lower[j]), fabs(self.given_upper[j])
            size = max(size, lower if lower < INFINITY else 0.0, upper if upper < INFINITY else 0.0)
        return size

    cdef void start(self, double tolerance, int elastic_rows) noexcept nogil:
        """Take up the given bounds, and put every variable outside B where its place says."""
        cdef int j
        self.tolerance, self.widened, self.restorations = tolerance, False, 0
        self.elastic_start = self.basis.matrix.columns
        self.elastic_end = self.elastic_start + elastic_rows
        for j in range(self.basis.total):
            self.side[j] = 0
            self.reset(j)
            self.settle(j)
        self.basis.list_superbasics()

    cdef void reset(self, int variable) noexcept nogil:
        """Make a variable's working bounds the given ones, or those of its elastic piece."""
        cdef double lower = self.given_lower[variable], upper = self.given_upper[variable]
        if self.side[variable] < 0:
            lower, upper = -INFINITY, lower
        elif self.side[variable] > 0:
            lower, upper = upper, INFINITY
        self.lower[variable], self.upper[variable] = lower, upper

    cdef void settle(self, int variable) noexcept nogil:
        """Make the place and the value of a variable outside B agree with its working bounds."""
        cdef int place = self.basis.place[variable]
        cdef double x = self.basis.x[variable], lower = self.lower[variable], upper = self.upper[variable]
        if place == BASIC:
            return
        if (place == AT_LOWER and lower == -INFINITY) or (place == AT_UPPER and upper == INFINITY):
            place = HELD
        if lower == upper or (place == HELD and x <= lower):
            place = AT_LOWER
        elif place == HELD and x >= upper:
            place = AT_UPPER
        self.basis.place[variable] = place
        x = lower if place == AT_LOWER else upper if place == AT_UPPER else x
        self.basis.x[variable] = min(max(x, lower), upper)

    cdef void free_elastic_rows(self) noexcept nogil:
        """Remove the bounds of the elastic rows, which the feasibility phase need not satisfy."""
        cdef int j
        for j in range(self.elastic_start, self.elastic_end):
            self.lower[j], self.upper[j] = -INFINITY, INFINITY
            if self.basis.place[j] > SUPERBASIC:
                self.basis.place[j] = HELD

    cdef void assign_sides(self) noexcept nogil:
        """Put each elastic row on the piece that its value lies in."""
        cdef int j
        cdef double x
        for j in range(self.elastic_start, self.elastic_end):
            x = self.basis.x[j]
            self.side[j] = (x > self.given_upper[j] + self.tolerance) - (x < self.given_lower[j] - self.tolerance)
            self.reset(j)
            self.settle(j)
        if self.elastic_end > self.elastic_start:
            self.basis.list_superbasics()

    cdef double random(self) noexcept nogil:
        """Return a number between 1 and 2 from a fixed pseudo-random sequence, so that runs repeat."""
        self.seed = self.seed * 1664525U + 1013904223U
        return 1.0 + (self.seed >> 8) / 16777216.0

    cdef void perturb(self) noexcept nogil:
        """Widen the bounds that basic variables sit on. A fixed variable leaves B for good, so it cannot cycle."""
        cdef int i, j
        cdef double x, size = max(PERTURBATION * pow(0.1, self.restorations), 0.1) * self.tolerance
        for i in range(self.basis.rows):
            j = self.basis.basic[i]
            x = self.basis.x[j]
            if self.lower[j] == self.upper[j]:
                continue
            if fabs(x - self.lower[j]) <= self.tolerance:
                self.lower[j] -= size * self.random()
            if fabs(x - self.upper[j]) <= self.tolerance:
                self.upper[j] += size * self.random()
        self.widened = True

    cdef void give_way(self, int variable) noexcept nogil:
        """Widen the bounds of a basic variable that blocks a step but has no pivot to leave B by."""
        cdef double x = self.basis.x[variable], lower = self.lower[variable], upper = self.upper[variable]
        cdef double margin = self.tolerance + 10.0 * max(
            self.given_lower[variable] - x, x - self.given_upper[variable], 0.0)
        self.lower[variable], self.upper[variable] = min(lower, x - margin), max(upper, x + margin)
        self.widened = True

    cdef double worst_violation(self) noexcept nogil:
        cdef int i, j
        cdef double worst = 0.0
        for i in range(self.basis.rows):
            j = self.basis.basic[i]
            worst = max(worst, self.lower[j] - self.basis.x[j], self.basis.x[j] - self.upper[j])
        return worst

    cdef bint absorb_violations(self) noexcept nogil:
        """Widen bounds over violations that rounding made. Return False if a feasibility phase is needed."""
        cdef int i, j
        cdef double worst = self.worst_violation()
        if worst <= self.tolerance:
            return True
        if worst > PERTURBATION * self.tolerance or 0 < self.restorations < MOST_RESTORATIONS and (
                worst > 2.0 * self.tolerance):
            return False
        for i in range(self.basis.rows):
            j = self.basis.basic[i]
            self.lower[j], self.upper[j] = min(self.lower[j], self.basis.x[j]), max(self.upper[j], self.basis.x[j])
        self.widened = True
        return True

    cdef bint restore(self) noexcept nogil:
        """Go back to the given bounds, with nonbasic variables exactly on them. Return whether that is a change.

        In an ill-conditioned problem each restoration can cause the next, so their number is limited.
        """
        cdef int j
        cdef double before
        cdef bint changed = self.widened
        if self.restorations >= MOST_RESTORATIONS:
            return False
        for j in range(self.basis.total):
            before = self.basis.x[j]
            self.reset(j)
            self.settle(j)
            changed |= fabs(self.basis.x[j] - before) > 1e-6 * self.tolerance + 1e-15 * fabs(before)
        self.widened = False
        self.restorations += 1
        if changed:
            self.basis.list_superbasics()
        return changed
