"""The step of the barrier phase when μ is free: of all the steps on one factor, the one that promises most.

The step is linear in μ, so two solves give it for every μ, and a search finds the best (Nocedal, Wächter and Waltz,
2009). Newton's equations leave out the product of the changes of a gap and its multiplier, which is large wherever both
shrink together. A third solve allows for it (Mehrotra, 1992), and is kept if it promises more.
"""

cimport cython
from libc.math cimport exp, log

from ..._kernels.core.dense cimport add_multiple
from ..._kernels.kkt.primal_dual cimport Side

cdef int SECTIONS = 7  # They narrow the range of log μ thirtyfold, and the error is flat near its least value.
cdef double CORRECTED_FALL = 0.1, CORRECTED_RISE = 1.5  # of μ; a correction only suits steps like the one it is for
cdef int CORRECTED_SECTIONS = 3  # for that shorter range
cdef double GOLDEN = 0.381966
cdef double FRACTION = 0.995  # of a gap or a multiplier that a step is taken to use, as the line search allows


@cython.final
cdef class FreeStep:
    def __init__(self, PrimalDual newton):
        self.arena, self.newton = Arena(), newton
        self.trends = <Trend*> self.arena.allocate(newton.side_count, sizeof(Trend), False)
        self.centring = self.arena.doubles(newton.total + newton.rows)
        self.correction = self.arena.doubles(newton.total + newton.rows)

    cdef double aim(self, double least, double most, bint may_correct) except -1.0 nogil:
        """Leave the step in `newton`, and return its μ. Only the sum of its parts is refined."""
        self.newton.set_barrier(0.0)
        self.newton.estimate(1.0, self.newton.step)
        self.newton.set_barrier(1.0)
        self.newton.estimate(0.0, self.centring)
        self.list_trends()
        cdef Choice plain = self.search(least, most, SECTIONS), corrected = plain
        if may_correct:
            self.bend_trends(plain.barrier)
            least, most = max(least, CORRECTED_FALL * plain.barrier), min(most, CORRECTED_RISE * plain.barrier)
            corrected = self.search(least, most, CORRECTED_SECTIONS)
        if not (corrected.error < plain.error and self.take_corrected(corrected.barrier)):
            self.add(plain.barrier, self.centring)
            self.newton.set_barrier(plain.barrier)
        self.newton.refine_step()
        return self.newton.barrier

    cdef bint take_corrected(self, double barrier) noexcept nogil:
        """Unless the correction turns a step of descent uphill: on the rows, the filter lets any such step pass."""
        cdef int k
        cdef Side* side
        self.newton.set_barrier(barrier)
        self.add(barrier, self.centring)
        cdef double plain_slope = self.newton.slope()
        self.add(1.0, self.correction)
        if plain_slope < 0.0 <= self.newton.slope():
            self.add(-1.0, self.correction)
            self.add(-barrier, self.centring)
            return False
        for k in range(self.newton.side_count):
            side = self.newton.sides + k
            side.pull += self.trends[k].bend * side.dual
        return True

    cdef void add(self, double multiple, double* part) noexcept nogil:
        add_multiple(self.newton.total + self.newton.rows, multiple, part, self.newton.step)

    cdef void list_trends(self) noexcept nogil:
        """The search reads these many times, so they are packed, and hold the results of all its divisions."""
        cdef int k
        cdef Side* side
        cdef double scale, product
        for k in range(self.newton.side_count):
            side = self.newton.sides + k
            scale, product = side.sign / side.gap, side.gap * side.dual
            self.trends[k] = Trend(scale * self.newton.step[side.variable], scale * self.centring[side.variable], 0.0,
                                   product, 1.0 / product)

    cdef int bend_trends(self, double barrier) except -1 nogil:
        """Solve for the correction of the step for this μ, and add it to the trends.

        At length α a product misses Newton's prediction by α² Δgap Δz. A target lower by α Δgap Δz cancels that.
        """
        cdef int k
        cdef Side* side
        cdef Trend* trend
        cdef double move, primal, dual
        primal, dual = self.lengths(barrier)
        for k in range(self.newton.side_count):
            side, trend = self.newton.sides + k, self.trends + k
            move = trend.move + barrier * trend.rate
            trend.bend = -min(primal, dual) * move * (barrier * trend.inverse - 1.0 - move)
            side.pull = trend.bend * side.dual
        self.newton.barrier = 0.0
        self.newton.estimate(0.0, self.correction)
        for k in range(self.newton.side_count):
            side = self.newton.sides + k
            self.trends[k].move += side.sign * self.correction[side.variable] / side.gap
        return 0

    cdef Choice search(self, double least, double most, int sections) noexcept nogil:
        """By golden sections of log μ."""
        cdef int _
        cdef double low = log(least), high = log(most)
        cdef Choice left = self.predict(exp(low + GOLDEN * (high - low)))
        cdef Choice right = self.predict(exp(high - GOLDEN * (high - low)))
        for _ in range(sections):
            if left.error < right.error:
                high, right = log(right.barrier), left
                left = self.predict(exp(low + GOLDEN * (high - low)))
            else:
                low, left = log(left.barrier), right
                right = self.predict(exp(high - GOLDEN * (high - low)))
        return left if left.error < right.error else right

    cdef (double, double) lengths(self, double barrier) noexcept nogil:
        """The longest steps that the gaps and the multipliers allow, up to 1."""
        cdef int k
        cdef Trend* trend
        cdef double move, primal = FRACTION, dual = FRACTION
        for k in range(self.newton.side_count):
            trend = self.trends + k
            move = trend.move + barrier * trend.rate
            primal, dual = max(primal, -move), max(dual, 1.0 + move - barrier * trend.inverse - trend.bend)
        return FRACTION / primal, FRACTION / dual

    cdef Choice predict(self, double barrier) noexcept nogil:
        """The error is the sum of the mean squares of the products, and of what is left of the other residuals."""
        cdef int k
        cdef Trend* trend
        cdef double move, primal, dual, squares = 0.0
        primal, dual = self.lengths(barrier)
        for k in range(self.newton.side_count):
            trend = self.trends + k
            move = trend.move + barrier * trend.rate
            squares += (trend.product * (1.0 + primal * move)
                        * (1.0 + dual * (barrier * trend.inverse + trend.bend - 1.0 - move))) ** 2
        return Choice(barrier, squares / self.newton.side_count
                      + (1.0 - dual) ** 2 * self.newton.errors.cost_squares / self.newton.total
                      + (1.0 - primal) ** 2 * self.newton.errors.row_squares / max(self.newton.rows, 1))
