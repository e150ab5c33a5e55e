"""Guesses the optimal working set of a QP by Mehrotra's interior-point method.

An active-set method pays a solve for each bound that it finds; this pays a factorisation for each of
some fifteen steps, however many bounds there are. Its answer is only a start for the active-set loop.

Each finite bound k on a variable v has a gap t and a multiplier z, with

    sign (v - bound) + e = t,    t z = μ,    e (γ - z) = μ,

where e, the violation, exists only on an elastic row of weight γ. Eliminating t, z and e adds
θ = 1 / (t / z + e / (γ - z)) to v's diagonal, and eliminating the slacks leaves the KKT system.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..basis.bounds cimport Bounds
from ..core.control cimport INFEASIBLE, NONCONVEX, OPTIMAL, RUNNING, STALLED, STATIONARY, TIME_LIMIT, Control
from ..core.dense cimport add_multiple, largest
from .guess cimport Guess
from ..kkt.system cimport KktSystem

cdef int MOST_STEPS = 150           # ten times the usual number, so it ends only a run that is not converging
cdef int MOST_IDLE_STEPS = 12       # steps without progress before giving up; the errors may stall for a few, then fall
cdef double TO_BOUNDARY = 0.995     # the fraction taken of the longest step, so that gaps and multipliers stay positive
cdef double TOLERANCE = 1e-8        # on the relative errors; by then active and inactive bounds are well apart
cdef double REGULARISATION = 1e-10  # keeps the KKT matrix quasi-definite; the rows get a hundredth of it
# The rest are for a whole program, whose scales may be anything, and whose guess the loop must make exact.
cdef double WHOLE_TOLERANCE = 1e-7  # The trends of t and z tell the active bounds sooner than their sizes do.
cdef double FINEST_TOLERANCE = 1e-11  # Rounding seldom lets the errors fall further.
cdef int FEW_DOUBTS = 5             # bounds; the loop settles this many sooner than further steps would
cdef double FAR = 1e6               # A bound this many times further off than the start's shift stands for none.
cdef double DUAL_MARGIN = 10.0      # Multipliers that start too small hold the steps short for a long time.
cdef double SPOILED = 0.5           # A corrector that cuts the step to this part is replaced by a centring step,
cdef double CENTRING = 0.3          # which aims at no less than this part of μ.
cdef double DECISIVE = 1e6          # a ratio of z to t, either way, that outweighs their trends


cdef struct Side:
    # One finite bound of one variable. The symbols are those of the module's docstring.
    int variable
    bint elastic                             # whether the bound may be violated, at a cost
    double sign                              # 1 for a lower bound, and -1 for an upper one
    double bound
    double gap, dual, excess                 # t, z and e
    double gap_step, dual_step, excess_step  # their Newton steps
    double weight                            # θ
    double inverse_dual                      # 1 / z
    double gap_target, excess_target         # the parts of the two steps that do not depend on dual_step
    double pull                              # dual_step = pull - θ sign Δv


@cython.final
cdef class Interior(Guess):
    cdef Side* sides                        # the finite bounds of the variables that are not fixed
    cdef int side_count
    cdef int pair_count                     # the complementary products: one for each side, two if it is elastic
    cdef double* dual_residual              # the gradient of the Lagrangian, by variable
    cdef double* row_residual               # A x, by row
    cdef double* diagonal                   # the sum of θ over each variable's sides
    cdef double* right_side                 # of the Newton equations, by variable, with the sides eliminated
    cdef double* step                       # the Newton step of x
    cdef double* solution                   # of the KKT system: the columns' steps, then minus the multipliers' steps
    cdef double* score                      # in hand_over(), the largest activity() of each variable so far
    cdef double primal_error, dual_error, barrier, complementarity  # three relative errors, and μ
    cdef double largest_x                   # the largest magnitude in x, as last measured
    cdef double[3] least_errors             # the lowest that each of those errors has been
    cdef double primal_length, dual_length  # the step lengths that keep t, z and e positive
    cdef double regularisation              # starts at REGULARISATION, and grows on a wrong inertia
    cdef double shift                       # added to H's diagonal where it is not convex
    cdef public bint is_whole               # The QP is the user's, and no subproblem; it then has no elastic rows.

    def __init__(self, Bounds bounds not None, Control control not None, KktSystem system not None, cost, multipliers):
        cdef int total = bounds.basis.total
        super().__init__(bounds, control, system, cost, multipliers)
        self.sides = <Side*> malloc((2 * <size_t> total + 1) * sizeof(Side))  # not cleared, since most goes unused
        if self.sides == NULL:
            raise MemoryError("cannot allocate the bounds of an interior-point guess")
        self.dual_residual, self.row_residual = self.arena.doubles(total), self.arena.doubles(self.basis.rows)
        self.diagonal, self.right_side = self.arena.doubles(total), self.arena.doubles(total)
        self.step, self.solution = self.arena.doubles(total), self.arena.doubles(total)
        self.score = self.arena.doubles(total)

    def __dealloc__(self):
        free(self.sides)

    def guess(self):
        """Return OPTIMAL for an accurate solution, STATIONARY for a rough one, or another Outcome for none.

        With a solution, the basis holds the point, and places with every free variable superbasic.
        """
        cdef int outcome
        with nogil:
            outcome = self.run()
            if outcome in (OPTIMAL, STATIONARY):
                self.hand_over()
        return outcome

    cdef int run(self) except -1 nogil:
        cdef int step, idle = 0
        cdef double error = INFINITY
        self.list_sides()
        self.least_errors[0] = self.least_errors[1] = self.least_errors[2] = INFINITY
        self.shift, self.regularisation = 0.0, REGULARISATION
        if self.start() != RUNNING:
            return NONCONVEX
        for step in range(MOST_STEPS):
            self.measure()
            error = max(self.primal_error, self.dual_error, self.complementarity)
            if not error + self.barrier < 1e100 or self.largest_x > 1e20:
                return STALLED
            if step and self.has_converged(error):
                return OPTIMAL if self.shift == 0.0 else STATIONARY
            idle = 0 if self.has_progressed() else idle + 1
            if idle >= (3 if error < 1e-6 else MOST_IDLE_STEPS):
                break
            if self.control.clock.poll():
                return TIME_LIMIT
            if self.factor() != RUNNING:
                return NONCONVEX
            self.take_step()
            self.steps += 1
        if error < 1e-7 and self.shift == 0.0:
            return OPTIMAL
        return INFEASIBLE if self.primal_error > 1e-5 else STATIONARY

    cdef bint has_converged(self, double error) noexcept nogil:
        """A whole program goes on a little while the trends and the sizes of t and z disagree on many bounds."""
        cdef int k, doubtful = 0
        if not self.is_whole:
            return error < TOLERANCE
        for k in range(self.side_count if error < WHOLE_TOLERANCE else 0):
            doubtful += (self.activity(self.sides + k) > 1.0) != (self.sides[k].dual > self.sides[k].gap)
        return error < (WHOLE_TOLERANCE if doubtful <= FEW_DOUBTS else FINEST_TOLERANCE)

    cdef bint has_progressed(self) noexcept nogil:
        """Whether any of the three errors has reached a new low that matters."""
        cdef int k
        cdef bint progressed = False
        cdef double[3] errors = [self.primal_error, self.dual_error, self.complementarity]
        for k in range(3):
            if max(errors[k], 1e-10) < 0.9 * self.least_errors[k]:
                self.least_errors[k], progressed = max(errors[k], 1e-10), True
        return progressed

    cdef inline bint is_fixed(self, int variable) noexcept nogil:
        return self.bounds.given_lower[variable] == self.bounds.given_upper[variable] and not self.is_elastic(variable)

    cdef inline bint is_elastic(self, int variable) noexcept nogil:
        return 0 <= variable - self.basis.matrix.columns < self.control.elastic_rows

    cdef void list_sides(self) noexcept nogil:
        cdef int j, sign
        cdef double bound
        cdef Side* side
        self.side_count = self.pair_count = 0
        for j in range(self.basis.total):
            self.x[j] = min(max(0.0, self.bounds.given_lower[j]), self.bounds.given_upper[j])
            for sign in range(-1, 2, 2):
                bound = self.bounds.given_lower[j] if sign > 0 else self.bounds.given_upper[j]
                if fabs(bound) < INFINITY and not self.is_fixed(j):
                    side = self.sides + self.side_count
                    memset(side, 0, sizeof(Side))
                    side.variable, side.elastic, side.sign, side.bound = j, self.is_elastic(j), sign, bound
                    self.side_count += 1
                    self.pair_count += 1 + side.elastic
        memset(self.multipliers, 0, self.basis.rows * sizeof(double))

    cdef int start(self) except -1 nogil:
        """Find Mehrotra's starting point: take one full Newton step, then make all gaps and multipliers positive."""
        cdef int k
        cdef Side* side
        cdef double gap, gap_shift = 0.0, dual_shift = 0.0, weight = self.control.elastic_weight
        for k in range(self.side_count):
            side = self.sides + k
            gap = 1.0 + side.sign * (self.x[side.variable] - side.bound)
            side.gap, side.dual = gap, min(1.0 / gap, 0.5 * weight) if side.elastic else 1.0 / gap
        self.measure()
        if self.factor() != RUNNING:
            return NONCONVEX
        self.find_step(0.0, False)
        self.advance(1.0, 1.0)
        for k in range(self.side_count):
            gap_shift, dual_shift = max(gap_shift, -self.sides[k].gap), max(dual_shift, -self.sides[k].dual)
        gap_shift, dual_shift = max(gap_shift, 1.0), max(dual_shift, 1.0) * (DUAL_MARGIN if self.is_whole else 1.0)
        cdef double far = (FAR if self.is_whole else 10.0) * gap_shift
        for k in range(self.side_count):
            side = self.sides + k
            side.gap = max(side.gap, 0.0) + gap_shift
            side.dual = (max(side.dual, 0.0) + dual_shift) * min(1.0, far / side.gap)
            if side.elastic:
                side.dual = min(side.dual, 0.5 * weight)
                side.excess = side.gap * side.dual / (weight - side.dual)
        if self.is_whole:
            self.even_out()
        return RUNNING

    cdef void even_out(self) noexcept nogil:
        """Mehrotra's second shift, after which no product t z is far below their mean."""
        cdef int k
        cdef double products = 0.0, gaps = 0.0, duals = 0.0
        for k in range(self.side_count):
            products += self.sides[k].gap * self.sides[k].dual
            gaps += self.sides[k].gap
            duals += self.sides[k].dual
        for k in range(self.side_count):
            self.sides[k].gap += 0.5 * products / duals
            self.sides[k].dual += 0.5 * products / gaps

    cdef void measure(self) noexcept nogil:
        """The residuals, and their sizes relative to the terms that make them."""
        cdef int j, k, n = self.basis.matrix.columns, total = self.basis.total
        cdef Side* side
        cdef double x, price, products = 0.0, objective = 0.0, gradient_size = 0.0, gap_error = 0.0, size = 0.0
        cdef double* residual = self.dual_residual
        cdef double* rows = self.row_residual
        cdef const double* multipliers = self.multipliers
        cdef const int* start = self.basis.matrix.start
        cdef const int* index = self.basis.matrix.index
        cdef const double* entry = self.basis.matrix.value
        self.system.hessian.multiply(self.x, residual)
        memset(residual + n, 0, self.basis.rows * sizeof(double))
        memset(self.row_residual, 0, self.basis.rows * sizeof(double))
        for j in range(total):
            x, price = self.x[j], 0.0
            size = max(size, fabs(x))
            objective += fabs(x * (self.cost[j] + residual[j]))
            residual[j] += self.cost[j]
            gradient_size = max(gradient_size, fabs(residual[j]), fabs(self.cost[j]))
            for k in range(start[j], start[j + 1]):  # Both products with A share one pass over it.
                price += entry[k] * multipliers[index[k]]
                rows[index[k]] += x * entry[k]
            residual[j] = 0.0 if self.is_fixed(j) else residual[j] - price
        for k in range(self.side_count):
            side = self.sides + k
            residual[side.variable] -= side.sign * side.dual
            products += side.gap * side.dual + side.excess * (self.control.elastic_weight - side.dual)
            gap_error = max(gap_error, fabs(self.gap_residual(side)) - 1e-12 * side.gap)
        self.barrier = products / max(self.pair_count, 1)
        self.primal_error = max(largest(self.basis.rows, self.row_residual), gap_error) / (1.0 + 1e-2 * size)
        self.largest_x = size
        self.dual_error = largest(total, residual) / (
            1e-8 + gradient_size + 1e-3 * largest(self.basis.rows, self.multipliers))
        self.complementarity = products / (objective + 1e-3 * gradient_size + 1e-8)

    cdef inline double gap_residual(self, Side* side) noexcept nogil:
        return side.sign * (self.x[side.variable] - side.bound) + side.excess - side.gap

    cdef int factor(self) except -1 nogil:
        """On a wrong inertia, regularise more; if that fails, H is not convex here and the matrix is shifted."""
        cdef int j, k, attempt, n = self.basis.matrix.columns
        cdef Side* side
        cdef double resistance
        memset(self.diagonal, 0, self.basis.total * sizeof(double))
        for k in range(self.side_count):
            side = self.sides + k
            side.inverse_dual = 1.0 / side.dual
            resistance = side.gap * side.inverse_dual
            if side.elastic:
                resistance += side.excess / (self.control.elastic_weight - side.dual)
            side.weight = 1.0 / resistance
            self.diagonal[side.variable] += side.weight
        self.shift = 0.25 * self.shift if self.shift > 1e-6 * self.system.hessian.norm else 0.0
        for attempt in range(30):
            for j in range(n):
                self.system.active[j] = not self.is_fixed(j)
                self.system.extra[j] = self.diagonal[j] + self.regularisation + self.shift
            for j in range(n, self.basis.total):
                self.diagonal[j] = INFINITY if self.is_fixed(j) else max(self.diagonal[j], 1e-30)
                self.system.active[j] = True
                self.system.extra[j] = 1.0 / self.diagonal[j] + 0.01 * self.regularisation
            if self.system.factor() == 0:
                return RUNNING
            if self.regularisation < 0.5e-7 and attempt < 2 + (not self.control.convex_only):
                self.regularisation *= 30.0
            elif self.control.convex_only:
                break
            else:
                self.shift = max(4.0 * self.shift, 1e-6 * self.system.hessian.norm, 1e-8)
        return NONCONVEX

    cdef int find_step(self, double target, bint second_order) except -1 nogil:
        """The Newton step towards products equal to `target`, with Mehrotra's term from the last step if asked."""
        cdef int j, k, n = self.basis.matrix.columns
        cdef Side* side
        for j in range(self.basis.total):
            self.right_side[j] = -self.dual_residual[j]
        for k in range(self.side_count):
            side = self.sides + k
            side.gap_target = (target - second_order * side.gap_step * side.dual_step) * side.inverse_dual - side.gap
            if side.elastic:
                side.excess_target = (target + second_order * side.excess_step * side.dual_step) / (
                    self.control.elastic_weight - side.dual) - side.excess
            side.pull = side.weight * (side.gap_target - side.excess_target - self.gap_residual(side))
            self.right_side[side.variable] += side.sign * side.pull
        memcpy(self.solution, self.right_side, n * sizeof(double))
        for j in range(n, self.basis.total):
            self.solution[j] = self.right_side[j] / self.diagonal[j] - self.row_residual[j - n]
        self.system.solve(self.solution)
        memcpy(self.step, self.solution, n * sizeof(double))
        for j in range(n, self.basis.total):
            self.step[j] = self.slack_step(j)
        self.recover_sides()
        return 0

    cdef inline double slack_step(self, int slack) noexcept nogil:
        """A slack's step comes from its own equation if its θ is large, and else from its row, to avoid rounding."""
        cdef int k, row = slack - self.basis.matrix.columns
        cdef double total = self.row_residual[row]
        if self.diagonal[slack] > 1.0:
            return (self.right_side[slack] + self.solution[slack]) / self.diagonal[slack]
        for k in range(self.basis.matrix.row_start[row], self.basis.matrix.row_start[row + 1] - 1):
            total += self.basis.matrix.row_value[k] * self.step[self.basis.matrix.row_index[k]]
        return total

    cdef void recover_sides(self) noexcept nogil:
        """The steps of the eliminated variables, and the longest lengths that keep them positive."""
        cdef int k
        cdef Side* side
        cdef double room, primal = 1e3, dual = 1e3
        for k in range(self.side_count):
            side = self.sides + k
            side.dual_step = side.pull - side.weight * side.sign * self.step[side.variable]
            side.gap_step = side.gap_target - side.gap * side.inverse_dual * side.dual_step
            if side.gap + primal * side.gap_step < 0.0:
                primal = -side.gap / side.gap_step
            if side.dual + dual * side.dual_step < 0.0:
                dual = -side.dual / side.dual_step
            if side.elastic:
                room = self.control.elastic_weight - side.dual
                side.excess_step = side.excess_target + side.excess / room * side.dual_step
                if side.excess + primal * side.excess_step < 0.0:
                    primal = -side.excess / side.excess_step
                if room < dual * side.dual_step:
                    dual = room / side.dual_step
        self.primal_length, self.dual_length = min(1.0, TO_BOUNDARY * primal), min(1.0, TO_BOUNDARY * dual)

    cdef int take_step(self) except -1 nogil:
        cdef int k
        cdef Side* side
        cdef double dual, products = 0.0
        self.find_step(0.0, False)
        cdef double predicted = min(self.primal_length, self.dual_length)
        if self.side_count:
            for k in range(self.side_count):
                side = self.sides + k
                dual = side.dual + self.dual_length * side.dual_step
                products += (side.gap + self.primal_length * side.gap_step) * dual
                products += (side.excess + self.primal_length * side.excess_step) * (self.control.elastic_weight - dual)
            products = min(products / (self.pair_count * self.barrier), 1.0)
            self.find_step(products * products * products * self.barrier, True)
            if self.is_whole and min(self.primal_length, self.dual_length) < SPOILED * predicted:
                self.find_step(max(products * products * products, CENTRING) * self.barrier, False)
        self.advance(self.primal_length, self.dual_length)
        return 0

    cdef void advance(self, double primal, double dual) noexcept nogil:
        cdef int k
        cdef Side* side
        add_multiple(self.basis.total, primal, self.step, self.x)
        add_multiple(self.basis.rows, -dual, self.solution + self.basis.matrix.columns, self.multipliers)
        for k in range(self.side_count):
            side = self.sides + k
            side.gap += primal * side.gap_step
            side.excess += primal * side.excess_step
            side.dual += dual * side.dual_step

    cdef double activity(self, Side* side) noexcept nogil:
        """Above 1 if the bound looks active: z / t, or for a whole program how that grew in the last step (Tapia)."""
        cdef double ratio = side.dual / side.gap
        if not (self.is_whole and 1.0 / DECISIVE < ratio < DECISIVE):
            return ratio
        return ratio * (side.gap - self.primal_length * side.gap_step) / (side.dual - self.dual_length * side.dual_step)

    cdef void hand_over(self) noexcept nogil:
        """Give the basis the point and its places. A bound is violated if e > γ - z."""
        cdef int j, k
        cdef Side* side
        for j in range(self.basis.total):
            self.basis.x[j], self.score[j] = self.x[j], 1.0
            self.basis.place[j] = AT_LOWER if self.is_fixed(j) else SUPERBASIC
        for k in range(self.side_count):
            side = self.sides + k
            j = side.variable
            if side.elastic and side.excess > self.control.elastic_weight - side.dual:
                self.basis.place[j], self.score[j] = SUPERBASIC, INFINITY
            elif self.activity(side) > self.score[j]:
                self.basis.place[j], self.score[j] = AT_LOWER if side.sign > 0.0 else AT_UPPER, self.activity(side)
