"""The Newton equations of a barrier problem, on the sparse factor of the KKT matrix.

The problem is  min f(x) - μ Σ log gap  subject to  c(x) - s = 0, with a gap for each bound on v = (x, s).
With a multiplier z for each gap, A = (J  -I) and Σ = Σ z / gap on the diagonal, a step solves

    (H + Σ + δ I) Δv - AᵀΔy = Aᵀy - ∇f + Σ sign μ / gap
    A Δv + softness Δy      = s - c - softness y.

A row with positive softness is not a constraint but a penalty, (c - s)² / 2 softness. Eliminating the slacks leaves
the KKT matrix of `system`. Its factor has static pivots, so it is regularised, and refinement removes the effect.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy

from ..core.buffers cimport doubles_of, zeros
from ..core.dense cimport add_multiple, largest
from ..core.matrix cimport add_column_dense, column_dot

import os
cdef double RELAXATION = float(os.environ.get("RELAX", 1e-9))  # of each bound; linear rows may hold a variable on it
cdef double PRIMAL_REGULARISATION = float(os.environ.get("PREG", 1e-13))
cdef double DUAL_REGULARISATION = float(os.environ.get("DREG", 1e-20))
cdef double REFINED = float(os.environ.get("REFINED", 1e-8))     # the remainder of a solve, relative to its right side
cdef int MOST_REFINEMENTS = 5
cdef double DAMPING = 1e-5     # times μ: a slope that keeps a variable with one bound from drifting off to infinity
cdef double JUMP = float(os.environ.get("JUMP", -1))
cdef double WEIGHT = float(os.environ.get("WEIGHT", 2.0))
cdef int SECTIONS = 7


@cython.final
cdef class PrimalDual:
    def __init__(self, Matrix matrix not None, lower, upper):
        """`lower` and `upper` cover the variables, then the rows. The owner sets `system` and writes `values`."""
        cdef int j, total = matrix.total
        cdef double* low = doubles_of(lower, total)
        cdef double* high = doubles_of(upper, total)
        self.arena, self.matrix = Arena(), matrix
        self.columns, self.rows, self.total = matrix.columns, matrix.rows, total
        self.values, self.multipliers, self.steps = zeros(total), zeros(self.rows), zeros(total + self.rows)
        self.v, self.y, self.step = doubles_of(self.values, 0), doubles_of(self.multipliers, 0), doubles_of(self.steps, 0)
        self.cost, self.stiffness = self.arena.doubles(total), self.arena.doubles(total)
        self.residual, self.softness = self.arena.doubles(self.rows), self.arena.doubles(self.rows)
        self.right_side, self.solution = self.arena.doubles(total), self.arena.doubles(total)
        self.remainder, self.correction = self.arena.doubles(total), self.arena.doubles(total)
        self.other_step, self.is_fixed = self.arena.doubles(total + self.rows), self.arena.integers(total)
        self.move, self.trial_residual = self.arena.doubles(total), self.arena.doubles(self.rows)
        self.sides = <Side*> self.arena.allocate(2 * total, sizeof(Side))
        for j in range(total):
            self.is_fixed[j] = low[j] == high[j]
            if low[j] > -INFINITY and not self.is_fixed[j]:
                add_side(self, j, 1.0, low[j])
            if high[j] < INFINITY and not self.is_fixed[j]:
                add_side(self, j, -1.0, high[j])

    cdef void push_inside(self, double margin) noexcept nogil:
        """Move v at least `margin` inside each bound, or that part of the way across a narrow box."""
        cdef int k
        cdef Side* side
        cdef double distance
        for k in range(self.side_count):
            side = self.sides + k
            distance = margin * min(1.0, width_at(self, k))
            if side.sign * (self.v[side.variable] - side.bound) < distance:
                self.v[side.variable] = side.bound + side.sign * distance
        for k in range(self.side_count):
            side = self.sides + k
            side.gap = max(side.sign * (self.v[side.variable] - side.bound), 1e-16 * fabs(side.bound))

    cdef void set_rows(self, const double* values) noexcept nogil:
        cdef int i
        for i in range(self.rows):
            self.residual[i] = values[i] - self.v[self.columns + i] if self.softness[i] < INFINITY else 0.0

    cdef void measure(self) noexcept nogil:
        cdef int i, j, k
        cdef Side* side
        cdef double error
        cdef double* costs = self.remainder
        cdef Errors errors = Errors(0.0, 0.0, 0.0, 0.0, INFINITY, 0.0, 0.0, 0.0)
        for j in range(self.total):
            costs[j] = 0.0 if self.is_fixed[j] else self.cost[j] - column_dot(self.matrix, j, self.y)
        for k in range(self.side_count):
            side = self.sides + k
            costs[side.variable] -= side.sign * side.dual
            errors.products = max(errors.products, side.gap * side.dual)
            errors.least_product = min(errors.least_product, side.gap * side.dual)
            errors.mean_product += side.gap * side.dual / self.side_count
            errors.mean_multiplier += side.dual
        for j in range(self.total):
            errors.costs, errors.cost_squares = max(errors.costs, fabs(costs[j])), errors.cost_squares + costs[j] ** 2
        for i in range(self.rows):
            error = self.residual[i] + self.softness[i] * self.y[i] if self.softness[i] < INFINITY else 0.0
            errors.rows, errors.row_squares = max(errors.rows, fabs(error)), errors.row_squares + error * error
            errors.mean_multiplier += fabs(self.y[i])
        errors.mean_multiplier /= max(self.side_count + self.rows, 1)
        self.errors = errors

    cdef void centre_duals(self, double barrier, double spread) noexcept nogil:
        """Bring each multiplier within a factor `spread` of its central value, μ / gap."""
        cdef int k
        cdef Side* side
        for k in range(self.side_count):
            side = self.sides + k
            side.dual = min(max(side.dual, barrier / (spread * side.gap)), spread * barrier / side.gap)

    cdef int factor(self, double shift) except? -1 nogil:
        """Return 0 if the inertia is right."""
        cdef int i, j, k
        self.shift = shift
        for j in range(self.total):
            self.stiffness[j] = shift
        for k in range(self.side_count):
            self.stiffness[self.sides[k].variable] += self.sides[k].dual / self.sides[k].gap
        for j in range(self.columns):
            self.system.active[j] = not self.is_fixed[j]
            self.system.extra[j] = self.stiffness[j] + PRIMAL_REGULARISATION
        for i in range(self.rows):
            j = self.columns + i
            self.stiffness[j] = INFINITY if self.is_fixed[j] else max(self.stiffness[j], 1e-30)
            self.system.active[j] = self.softness[i] < INFINITY
            self.system.extra[j] = 1.0 / self.stiffness[j] + self.softness[i] + DUAL_REGULARISATION + self.damping
        if self.pivoted is None:
            return self.system.factor()
        self.system.assemble()
        k = self.pivoted.factor(self.system.value)
        return -1 if k < 0 else k - self.rows

    cdef int solve(self, double share, double* step) except -1 nogil:
        """The step to the sides' targets that removes `share` of the other residuals."""
        cdef int i, j, k, n = self.columns
        cdef Side* side
        cdef double* pull = step
        for j in range(self.total):
            pull[j] = share * (column_dot(self.matrix, j, self.y) - self.cost[j])
        for k in range(self.side_count):
            side = self.sides + k
            pull[side.variable] += side.sign * side.target * (1.0 / side.gap - DAMPING)
        for j in range(n):
            self.right_side[j] = 0.0 if self.is_fixed[j] else pull[j]
        for i in range(self.rows):
            self.right_side[n + i] = 0.0 if self.softness[i] == INFINITY else pull[n + i] / self.stiffness[n + i] - (
                share * (self.residual[i] + self.softness[i] * self.y[i]))
        self.refine()
        memcpy(step, self.solution, n * sizeof(double))
        for i in range(self.rows):
            step[self.total + i] = -self.solution[n + i]
            step[n + i] = slack_step(self, i, pull[n + i], share)
        return 0

    cdef int refine(self) except -1 nogil:
        """Solve for `solution`, and correct it for as long as that pays."""
        cdef int _
        cdef double error, size = largest(self.total, self.right_side)
        memcpy(self.solution, self.right_side, self.total * sizeof(double))
        apply(self, self.solution)
        self.solves += 1
        cdef double last_error = self.find_remainder()
        for _ in range(MOST_REFINEMENTS):
            if not last_error > REFINED * size:
                break
            memcpy(self.correction, self.remainder, self.total * sizeof(double))
            apply(self, self.correction)
            self.solves += 1
            add_multiple(self.total, 1.0, self.correction, self.solution)
            error = self.find_remainder()
            if not error < last_error:
                add_multiple(self.total, -1.0, self.correction, self.solution)
                break
            last_error, error = error, last_error
            if last_error > 0.5 * error:
                break
        self.solve_error = last_error / size if size > 0.0 else 0.0
        return 0

    cdef double find_remainder(self) noexcept nogil:
        """The right side less the matrix times the solution, without the regularisation. Return its norm."""
        cdef int i, j, n = self.columns
        cdef double* remainder = self.remainder
        self.system.hessian.multiply(self.solution, remainder)
        for i in range(self.rows):
            remainder[n + i] = self.right_side[n + i] + (
                1.0 / self.stiffness[n + i] + self.softness[i] + self.damping) * self.solution[n + i]
        for j in range(n):
            remainder[j] = 0.0 if self.is_fixed[j] else self.right_side[j] - remainder[j] - (
                self.stiffness[j] * self.solution[j] + column_dot(self.matrix, j, self.solution + n))
            add_column_dense(self.matrix, j, -self.solution[j], remainder + n)
        for i in range(self.rows):
            remainder[n + i] = remainder[n + i] if self.softness[i] < INFINITY else 0.0
        return largest(self.total, remainder)

    cdef int aim(self, double barrier) except -1 nogil:
        """The step towards the point on the central path for this μ."""
        cdef int k
        for k in range(self.side_count):
            self.sides[k].target = barrier
        return self.solve(1.0, self.step)

    cdef void find_lengths(self, double fraction) noexcept nogil:
        """Recover the steps of the bounds' multipliers. No gap or multiplier may lose more than `fraction` of itself."""
        cdef int k
        cdef Side* side
        cdef double move, primal = fraction, dual = fraction
        for k in range(self.side_count):
            side = self.sides + k
            move = side.sign * self.step[side.variable] / side.gap
            side.dual_step = side.target / side.gap - side.dual * (1.0 + move)
            primal, dual = max(primal, -move), max(dual, -side.dual_step / side.dual)
        self.primal_length, self.dual_length = fraction / primal, fraction / dual

    cdef double choose_barrier(self, double least, double most) except -1.0 nogil:
        """Set the step for the μ that promises the least error, and return that μ (Nocedal, Wächter and Waltz, 2009).

        The step is linear in μ, so two solves give it for all. The search is by golden sections of log μ.
        """
        cdef int _, k
        cdef double low = log(least), high = log(most), golden = 0.381966
        self.aim(0.0)
        for k in range(self.side_count):
            self.sides[k].target = 1.0
        self.solve(0.0, self.other_step)
        cdef double left = low + golden * (high - low), right = high - golden * (high - low)
        cdef double at_left = self.quality(exp(left)), at_right = self.quality(exp(right))
        for _ in range(SECTIONS):
            if at_left < at_right:
                high, right, at_right = right, left, at_left
                left = low + golden * (high - low)
                at_left = self.quality(exp(left))
            else:
                low, left, at_left = left, right, at_right
                right = high - golden * (high - low)
                at_right = self.quality(exp(right))
        cdef double barrier = exp(left if at_left < at_right else right)
        add_multiple(self.total + self.rows, barrier, self.other_step, self.step)
        for k in range(self.side_count):
            self.sides[k].target = barrier
        return barrier

    cdef int correct(self, double barrier, double fraction, double good) except -1 nogil:
        """Mehrotra's correction for the product of the steps in a gap and its multiplier, if it lengthens the step."""
        cdef int k
        cdef Side* side
        self.find_lengths(fraction)
        cdef double primal = self.primal_length, dual = self.dual_length
        if min(primal, dual) > good:
            return 0
        memcpy(self.other_step, self.step, (self.total + self.rows) * sizeof(double))
        cdef double weight = min(1.0, WEIGHT * primal) * min(1.0, WEIGHT * dual)
        for k in range(self.side_count):
            side = self.sides + k
            side.target = barrier - weight * side.sign * self.step[side.variable] * side.dual_step
        self.solve(1.0, self.step)
        self.find_lengths(fraction)
        if self.primal_length < primal or self.primal_length * self.dual_length <= primal * dual:
            memcpy(self.step, self.other_step, (self.total + self.rows) * sizeof(double))
            for k in range(self.side_count):
                self.sides[k].target = barrier
        return 0

    cdef double quality(self, double barrier) noexcept nogil:
        """The mean squares of the three errors that the linearisation predicts after the longest step for this μ."""
        cdef int k
        cdef Side* side
        cdef double move, change, product, primal = 1.0, dual = 1.0, squares = 0.0
        for k in range(self.side_count):
            side = self.sides + k
            move = side.sign * (self.step[side.variable] + barrier * self.other_step[side.variable]) / side.gap
            change = barrier / (side.gap * side.dual) - 1.0 - move
            primal, dual = max(primal, -move / 0.995), max(dual, -change / 0.995)
            side.target, side.dual_step = move, change
        primal, dual = 1.0 / primal, 1.0 / dual
        for k in range(self.side_count):
            side = self.sides + k
            product = side.gap * side.dual * (1.0 + primal * side.target) * (1.0 + dual * side.dual_step)
            squares += product * product
        return ((1.0 - dual) ** 2 * self.errors.cost_squares / self.total + squares / self.side_count
                + (1.0 - primal) ** 2 * self.errors.row_squares / max(self.rows, 1))

    cdef int fix_pinned(self, double nearest) noexcept nogil:
        """Fix each variable that is within `nearest` of a bound, drop its sides, and return how many there were."""
        cdef int k, kept = 0, before = self.side_count
        cdef Side* side
        for k in range(self.side_count):
            side = self.sides + k
            self.is_fixed[side.variable] |= side.gap < nearest
        for k in range(self.side_count):
            self.sides[kept] = self.sides[k]
            kept += not self.is_fixed[self.sides[k].variable]
        self.side_count = kept
        return before - kept

    cdef void try_length(self, double length, const double* rows) noexcept nogil:
        """Measure the point at this length, where the rows have the given values.

        A slack jumps to its row's value if that costs it little of its gap, so that the curvature of a row far from
        its bounds counts as no violation.
        """
        cdef int i, j, k, n = self.columns
        cdef Side* side
        cdef double* jumps = self.correction
        for j in range(self.total):
            self.move[j] = length * self.step[j]
        for i in range(self.rows):
            self.trial_residual[i] = rows[i] - self.v[n + i] - self.move[n + i] if self.softness[i] < INFINITY else 0.0
            jumps[i] = 0.0 if self.is_fixed[n + i] else 1.0
        for k in range(self.side_count):
            side = self.sides + k
            if side.variable >= n and not side.sign * self.trial_residual[side.variable - n] >= -JUMP * (
                    side.gap + side.sign * self.move[side.variable]):
                jumps[side.variable - n] = 0.0
        self.trial_violation = self.trial_squares = 0.0
        for i in range(self.rows):
            if jumps[i] and JUMP >= 0:
                self.move[n + i] += self.trial_residual[i]
                self.trial_residual[i] = 0.0
            self.trial_violation += fabs(self.trial_residual[i])
            self.trial_squares += self.trial_residual[i] ** 2 / (2.0 * self.softness[i]) if self.softness[i] else 0.0
        self.trial_logarithms = self.logarithms()

    cdef double logarithms(self) noexcept nogil:
        """How the barrier term, over μ, changes with the move. Products spare most of the logarithms."""
        cdef int k
        cdef Side* side
        cdef double move, total = 0.0, product = 1.0
        for k in range(self.side_count):
            side = self.sides + k
            move = side.sign * self.move[side.variable]
            product *= 1.0 + move / side.gap
            total += DAMPING * move
            if not 1e-100 < product < 1e100:
                total, product = total - log(product), 1.0
        return total - log(product)

    cdef double slope(self, double barrier) noexcept nogil:
        """Of the barrier objective, along the step."""
        cdef int k
        cdef Side* side
        cdef double total = 0.0
        for k in range(self.side_count):
            side = self.sides + k
            total -= barrier * side.sign * self.step[side.variable] * (1.0 / side.gap - DAMPING)
        for k in range(self.columns):
            total += self.cost[k] * self.step[k]
        return total

    cdef void advance(self, double dual, double row_length) noexcept nogil:
        """Go to the point last tried."""
        cdef int k
        cdef Side* side
        add_multiple(self.total, 1.0, self.move, self.v)
        add_multiple(self.rows, row_length, self.step + self.total, self.y)
        for k in range(self.side_count):
            side = self.sides + k
            side.gap += side.sign * self.move[side.variable]
            side.dual += dual * side.dual_step

    def set_duals(self, double value):
        cdef int k
        for k in range(self.side_count):
            self.sides[k].dual = value

    def active_sides(self):
        """For each variable and slack: 1 if its lower bound is active, -1 if its upper one is, and else 0.

        Over the last step the gap of an active bound shrank faster than its multiplier (Tapia's indicators).
        """
        cdef int k
        cdef Side* side
        result = zeros(self.total)
        cdef double* active = doubles_of(result, 0)
        for k in range(self.side_count):
            side = self.sides + k
            if side.gap < sqrt(sqrt(self.errors.mean_product)) and side.sign * self.step[side.variable] / side.gap < side.dual_step / side.dual:
                active[side.variable] = side.sign
        return result


cdef void add_side(PrimalDual newton, int variable, double sign, double bound) noexcept:
    newton.sides[newton.side_count] = Side(variable, sign, bound - sign * (RELAXATION + 1e-14 * fabs(bound)), 0.0, 1.0, 0.0, 0.0)
    newton.side_count += 1


cdef inline double width_at(PrimalDual newton, int k) noexcept nogil:
    """The distance to the variable's other bound, whose side is next to this one."""
    cdef int other = k + 1 if newton.sides[k].sign > 0.0 else k - 1
    if 0 <= other < newton.side_count and newton.sides[other].variable == newton.sides[k].variable:
        return fabs(newton.sides[other].bound - newton.sides[k].bound)
    return INFINITY


cdef inline double slack_step(PrimalDual newton, int row, double pull, double share) noexcept nogil:
    """From the slack's own equation when it is stiff, else from its row: each is the accurate one there."""
    cdef int k, slack = newton.columns + row
    if newton.softness[row] == INFINITY:
        return 0.0
    if newton.stiffness[slack] > 1.0:
        return (pull + newton.solution[slack]) / newton.stiffness[slack]
    cdef double total = share * newton.residual[row] + newton.softness[row] * (
        share * newton.y[row] - newton.solution[slack])
    for k in range(newton.matrix.row_start[row], newton.matrix.row_start[row + 1] - 1):
        total += newton.matrix.row_value[k] * newton.solution[newton.matrix.row_index[k]]
    return total


cdef int apply(PrimalDual newton, double* vector) except -1 nogil:
    if newton.pivoted is None:
        return newton.system.solve(vector)
    newton.pivoted.solve(vector)
    return 0
