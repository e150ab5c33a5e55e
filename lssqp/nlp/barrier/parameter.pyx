"""Chooses the barrier parameter μ, by the adaptive rule of Nocedal, Wächter and Waltz (2009).

While the error keeps falling, each step takes the μ that promises most. Otherwise μ is held fixed, and falls only
when its barrier problem is solved, until the error is at a new low.
"""

cimport cython
from libc.math cimport pow, sqrt

from ..._kernels.kkt.primal_dual cimport PrimalDual

from . import tuning


@cython.final
cdef class Parameter:
    def __init__(self, Iterate iterate, bint is_near):
        self.iterate, self.value, self.history = iterate, tuning.FIRST_BARRIER, []
        self.free_step = FreeStep(iterate.newton)
        self.is_free, self.blocked = iterate.newton.side_count > 0, []
        self.most = (tuning.NEAR_RISE if is_near else tuning.MOST_RISE) * iterate.newton.errors.mean_product

    cdef bint aim(self, bint may_correct):
        """Choose μ and compute the step for it. Return whether μ has changed. Only a free step is ever corrected."""
        cdef PrimalDual newton = self.iterate.newton
        cdef double before = self.value, least = tuning.LEAST_BARRIER, mean = newton.errors.mean_product, most
        cdef double error = newton.errors.cost_squares / newton.total + mean * mean
        error += newton.errors.row_squares / max(newton.rows, 1)
        has_progressed = len(self.history) < tuning.HISTORY or error < 0.9999 * max(self.history[-tuning.HISTORY:])
        cdef double floor = min(self.floor(), self.most)
        if self.is_free and not has_progressed:
            self.fix()
        elif not self.is_free:
            while self.iterate.error(self.value) <= tuning.SOLVED * self.value and self.value > least:
                self.value = max(least, min(tuning.FALL * self.value, pow(self.value, 1.5)))
            self.is_free = newton.side_count > 0 and has_progressed
        if not self.is_free:
            self.value = floor if floor > tuning.WORTH_RAISING * self.value else self.value
            newton.aim(self.value)
            return self.value != before
        self.history.append(error)
        least = max(least, tuning.LEAST_CENTRING * mean, min(mean, tuning.ERROR_SHARE * sqrt(error)), floor)
        most = max(least, min(tuning.MOST_CENTRING * mean, self.most))
        with nogil:
            self.value = self.free_step.aim(least, most, may_correct)
        return True

    cdef double floor(self):
        """Iterates that creep along the bounds while the objective still moves have had μ cut too soon."""
        cdef PrimalDual newton = self.iterate.newton
        if newton.primal_length > tuning.BLOCKED_LENGTH or newton.side_count == 0:
            self.blocked = []
            return 0.0
        self.blocked = [*self.blocked[-tuning.BLOCKED_RUN:], self.iterate.point.objective]
        if len(self.blocked) <= tuning.BLOCKED_RUN:
            return 0.0
        objectives, last = self.blocked, tuning.BLOCKED_RUN
        if abs(objectives[last] - objectives[last - 2]) < tuning.DYING_CHANGE * abs(objectives[2] - objectives[0]):
            return 0.0
        return tuning.GAP_SHARE * abs(objectives[last] - objectives[0]) / newton.side_count

    cdef void fix(self) noexcept:
        cdef double wanted = tuning.FIXED_CENTRING * self.iterate.newton.errors.mean_product
        self.is_free, self.value = False, max(tuning.LEAST_BARRIER, min(wanted, self.most))

    cdef retreat(self):
        """After a free step has failed, fix μ until the error is half of what it was, and compute the step anew."""
        self.fix()
        self.history = [0.5 * self.history[len(self.history) - 1]] * tuning.HISTORY
        self.iterate.newton.aim(self.value)
