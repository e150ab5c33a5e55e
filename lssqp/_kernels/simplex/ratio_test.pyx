"""How far a list of variables can move, each at its own rate, before one reaches a bound."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort

from ..basis.manager cimport AT_LOWER, AT_UPPER


cdef int by_step(const void* left, const void* right) noexcept nogil:
    cdef const Breakpoint* first = <const Breakpoint*> left
    cdef const Breakpoint* second = <const Breakpoint*> right
    if first.step == second.step:
        return first.move - second.move
    return 1 if first.step > second.step else -1


@cython.final
cdef class RatioTest:
    def __init__(self, Bounds bounds):
        cdef int total = bounds.basis.total + 1
        self.arena = Arena()
        self.bounds = bounds
        self.variable, self.rate = self.arena.unset_integers(total), self.arena.unset_doubles(total)
        self.breakpoints = <Breakpoint*> self.arena.allocate(total, sizeof(Breakpoint), False)

    cdef void run(self, double longest, double smallest_rate, bint feasible) noexcept nogil:
        """Harris's two passes: find the step that relaxed bounds allow, then the fastest variable within it.

        Unless `feasible`, a variable that is already past the bound it is heading for does not block.
        """
        cdef int j, k, count = 0
        cdef double speed, gap, fastest = 0.0, limit = longest, tolerance = self.bounds.tolerance
        cdef const double* x = self.bounds.basis.x
        cdef const double* lower = self.bounds.lower
        cdef const double* upper = self.bounds.upper
        for k in range(self.count):
            j, speed = self.variable[k], fabs(self.rate[k])
            gap = upper[j] - x[j] if self.rate[k] > 0.0 else x[j] - lower[j]
            if gap < limit * speed and speed > smallest_rate and (feasible or gap >= -tolerance):
                limit = min(limit, max(gap + 0.9 * tolerance, 0.0) / speed)
                self.breakpoints[count] = Breakpoint(gap / speed, k)
                count += 1
        self.step, self.blocking = longest, -1
        if limit >= longest:
            return
        for k in range(count):
            speed = fabs(self.rate[self.breakpoints[k].move])
            if self.breakpoints[k].step <= limit and speed > fastest:
                fastest, self.blocking = speed, self.breakpoints[k].move
                self.step = max(self.breakpoints[k].step, 0.0)
        if self.blocking >= 0:
            self.place = AT_UPPER if self.rate[self.blocking] > 0.0 else AT_LOWER

    cdef void pass_breakpoints(self, double slope, double smallest_rate) noexcept nogil:
        """After run(), in the feasibility phase: stop earlier where the sum of violations stops falling.

        Each violated variable that reaches its bound raises the slope of that sum by its speed.
        """
        cdef int j, k, last = 0, count = 0
        cdef double speed, gap, fastest = 0.0
        cdef const double* x = self.bounds.basis.x
        for k in range(self.count):
            j, speed = self.variable[k], fabs(self.rate[k])
            gap = self.bounds.lower[j] - x[j] if self.rate[k] > 0.0 else x[j] - self.bounds.upper[j]
            if self.bounds.tolerance < gap <= self.step * speed and smallest_rate < speed < INFINITY:
                self.breakpoints[count] = Breakpoint(gap / speed, k)
                count += 1
        if count == 0:
            return
        qsort(self.breakpoints, count, sizeof(Breakpoint), by_step)
        for last in range(count):
            speed = fabs(self.rate[self.breakpoints[last].move])
            fastest = max(fastest, speed)
            slope += speed
            if slope >= -1e-9 * fastest:
                break
        else:
            if self.step < INFINITY and (self.blocking < 0 or fabs(self.rate[self.blocking]) >= 0.01 * fastest):
                return
        while last > 0 and fabs(self.rate[self.breakpoints[last].move]) < 0.01 * fastest:
            last -= 1
        self.step, self.blocking = self.breakpoints[last].step, self.breakpoints[last].move
        self.place = AT_LOWER if self.rate[self.blocking] > 0.0 else AT_UPPER

    cdef void advance(self) noexcept nogil:
        """Take the step. A blocking variable that was slightly past its bound stays there, so A x = 0 holds."""
        cdef int j, k
        cdef double* x = self.bounds.basis.x
        if self.step == 0.0:
            return
        for k in range(self.count):
            x[self.variable[k]] += self.step * self.rate[k]
        if self.blocking >= 0:
            j = self.variable[self.blocking]
            x[j] = self.bounds.lower[j] if self.place == AT_LOWER else self.bounds.upper[j]
