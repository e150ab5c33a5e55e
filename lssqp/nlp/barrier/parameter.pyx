"""Chooses the barrier parameter μ, by the adaptive rule of Nocedal, Wächter and Waltz (2009).

While the error keeps falling, each step takes the μ that promises most. Otherwise μ is held fixed, and falls only
when its barrier problem is solved, until the error is at a new low.
"""

cimport cython
from libc.math cimport exp, log, pow, sqrt

from ..._kernels.core.dense cimport add_multiple
from ..._kernels.kkt.primal_dual cimport PrimalDual, Side

from . import tuning

cdef int SECTIONS = 7  # They narrow the range of log μ thirtyfold, and the quality is flat near its least value.
cdef double GOLDEN = 0.381966


@cython.final
cdef class Parameter:
    def __init__(self, Iterate iterate, bint is_near):
        self.iterate, self.value, self.history = iterate, tuning.FIRST_BARRIER, []
        self.arena = Arena()
        self.trends = <Trend*> self.arena.allocate(iterate.newton.side_count, sizeof(Trend), False)
        self.is_free, self.blocked = iterate.newton.side_count > 0, []
        self.most = (tuning.NEAR_RISE if is_near else tuning.MOST_RISE) * iterate.newton.errors.mean_product

    cdef bint aim(self):
        """Choose μ and compute the step for it. Return whether μ has changed."""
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
            self.value = aim_at_best(newton, self.trends, least, most)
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
        return tuning.GAP_SHARE * abs(self.blocked[0] - self.iterate.point.objective) / newton.side_count

    cdef void fix(self) noexcept:
        cdef double wanted = tuning.FIXED_CENTRING * self.iterate.newton.errors.mean_product
        self.is_free, self.value = False, max(tuning.LEAST_BARRIER, min(wanted, self.most))

    cdef retreat(self):
        """After a free step has failed, fix μ until the error is half of what it was, and compute the step anew."""
        self.fix()
        self.history = [0.5 * self.history[len(self.history) - 1]] * tuning.HISTORY
        self.iterate.newton.aim(self.value)


cdef double aim_at_best(PrimalDual newton, Trend* trends, double least, double most) except -1.0 nogil:
    """The step is linear in μ, so two solves give it for all. The search is by golden sections of log μ."""
    cdef int _
    cdef double low = log(least), high = log(most)
    newton.aim(0.0)
    newton.set_barrier(1.0)
    newton.solve(0.0, newton.other_step)
    list_trends(newton, trends)
    cdef double left = low + GOLDEN * (high - low), right = high - GOLDEN * (high - low)
    cdef double at_left = quality(newton, trends, exp(left)), at_right = quality(newton, trends, exp(right))
    for _ in range(SECTIONS):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = low + GOLDEN * (high - low)
            at_left = quality(newton, trends, exp(left))
        else:
            low, left, at_left = left, right, at_right
            right = high - GOLDEN * (high - low)
            at_right = quality(newton, trends, exp(right))
    cdef double barrier = exp(left if at_left < at_right else right)
    add_multiple(newton.total + newton.rows, barrier, newton.other_step, newton.step)
    newton.set_barrier(barrier)
    return barrier


cdef void list_trends(PrimalDual newton, Trend* trends) noexcept nogil:
    """The search reads these many times, so they are packed, and hold the results of all its divisions."""
    cdef int k
    cdef Side* side
    cdef double scale, product
    for k in range(newton.side_count):
        side = newton.sides + k
        scale, product = side.sign / side.gap, side.gap * side.dual
        trends[k] = Trend(
            scale * newton.step[side.variable], scale * newton.other_step[side.variable], product, 1.0 / product)


cdef double quality(PrimalDual newton, const Trend* trends, double barrier) noexcept nogil:
    """The mean squares of the three errors that the linearisation predicts after the longest step for this μ.

    Relative to its size, a gap changes by `move`, and its multiplier by μ / product - 1 - move.
    """
    cdef int k
    cdef double move, product, primal = 0.995, dual = 0.995, squares = 0.0
    for k in range(newton.side_count):
        move = trends[k].move + barrier * trends[k].rate
        primal, dual = max(primal, -move), max(dual, 1.0 + move - barrier * trends[k].inverse)
    primal, dual = 0.995 / primal, 0.995 / dual
    for k in range(newton.side_count):
        move = trends[k].move + barrier * trends[k].rate
        product = trends[k].product * (1.0 + primal * move) * (1.0 + dual * (barrier * trends[k].inverse - 1.0 - move))
        squares += product * product
    return ((1.0 - dual) ** 2 * newton.errors.cost_squares / newton.total + squares / newton.side_count
            + (1.0 - primal) ** 2 * newton.errors.row_squares / max(newton.rows, 1))
