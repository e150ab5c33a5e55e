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
from libc.string cimport memcpy, memset

from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..basis.bounds cimport Bounds
from ..core.control cimport INFEASIBLE, NONCONVEX, OPTIMAL, RUNNING, STALLED, STATIONARY, TIME_LIMIT, Control
from ..core.dense cimport add_multiple, largest
from .guess cimport Guess
from ..kkt.system cimport KktSystem
from ..core.matrix cimport add_column_dense, column_dot

cdef int MOST_STEPS = 150           # ten times the usual number, so it ends only a run that is not converging
cdef int MOST_IDLE_STEPS = 12       # steps without progress before giving up; the errors may stall for a few, then fall
cdef double TO_BOUNDARY = 0.995     # the fraction taken of the longest step, so that gaps and multipliers stay positive
cdef double TOLERANCE = 1e-8        # on the relative errors; by then active and inactive bounds are well apart
cdef double REGULARISATION = 1e-10  # keeps the KKT matrix quasi-definite; the rows get a hundredth of it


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
    cdef double* score                      # in hand_over(), the largest z / t of each variable so far
    cdef double primal_error, dual_error, barrier, complementarity  # three relative errors, and μ
    cdef double[3] least_errors             # the lowest that each of those errors has been
    cdef double primal_length, dual_length  # the step lengths that keep t, z and e positive
    cdef double regularisation              # starts at REGULARISATION, and grows on a wrong inertia
    cdef double shift                       # added to H's diagonal where it is not convex

    def __init__(self, Bounds bounds not None, Control control not None, KktSystem system not None, cost, multipliers):
        cdef int total = bounds.basis.total
        super().__init__(bounds, control, system, cost, multipliers)
        self.sides = <Side*> self.arena.allocate(2 * total, sizeof(Side))
        self.dual_residual, self.row_residual = self.arena.doubles(total), self.arena.doubles(self.basis.rows)
        self.diagonal, self.right_side = self.arena.doubles(total), self.arena.doubles(total)
        self.step, self.solution = self.arena.doubles(total), self.arena.doubles(total)
        self.score = self.arena.doubles(total)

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
            if not error + self.barrier < 1e100 or largest(self.basis.total, self.x) > 1e20:
                return STALLED
            if step and error < TOLERANCE:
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
        gap_shift, dual_shift = max(gap_shift, 1.0), max(dual_shift, 1.0)
        for k in range(self.side_count):
            side = self.sides + k
            side.gap = max(side.gap, 0.0) + gap_shift
            side.dual = (max(side.dual, 0.0) + dual_shift) * min(1.0, 10.0 * gap_shift / side.gap)
            if side.elastic:
                side.dual = min(side.dual, 0.5 * weight)
                side.excess = side.gap * side.dual / (weight - side.dual)
        return RUNNING

    cdef void measure(self) noexcept nogil:
        """The residuals, and their sizes relative to the terms that make them."""
        cdef int j, k, n = self.basis.matrix.columns, total = self.basis.total
        cdef Side* side
        cdef double products = 0.0, objective = 0.0, gradient_size = 0.0, gap_error = 0.0
        cdef double* residual = self.dual_residual
        self.system.hessian.multiply(self.x, residual)
        memset(residual + n, 0, self.basis.rows * sizeof(double))
        memset(self.row_residual, 0, self.basis.rows * sizeof(double))
        for j in range(total):
            objective += fabs(self.x[j] * (self.cost[j] + residual[j]))
            residual[j] += self.cost[j]
            gradient_size = max(gradient_size, fabs(residual[j]), fabs(self.cost[j]))
            residual[j] -= column_dot(self.basis.matrix, j, self.multipliers)
            add_column_dense(self.basis.matrix, j, self.x[j], self.row_residual)
            if self.is_fixed(j):
                residual[j] = 0.0
        for k in range(self.side_count):
            side = self.sides + k
            residual[side.variable] -= side.sign * side.dual
            products += side.gap * side.dual + side.excess * (self.control.elastic_weight - side.dual)
            gap_error = max(gap_error, fabs(self.gap_residual(side)) - 1e-12 * side.gap)
        self.barrier = products / max(self.pair_count, 1)
        self.primal_error = max(largest(self.basis.rows, self.row_residual), gap_error) / (
            1.0 + 1e-2 * largest(total, self.x))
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
        if self.side_count:
            for k in range(self.side_count):
                side = self.sides + k
                dual = side.dual + self.dual_length * side.dual_step
                products += (side.gap + self.primal_length * side.gap_step) * dual
                products += (side.excess + self.primal_length * side.excess_step) * (self.control.elastic_weight - dual)
            products = min(products / (self.pair_count * self.barrier), 1.0)
            self.find_step(products * products * products * self.barrier, True)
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

    cdef void hand_over(self) noexcept nogil:
        """Give the basis the point and its places. A bound is active if z > t, and violated if e > γ - z."""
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
            elif side.dual > self.score[j] * side.gap:
                self.basis.place[j], self.score[j] = AT_LOWER if side.sign > 0.0 else AT_UPPER, side.dual / side.gap
