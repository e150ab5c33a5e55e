"""The Newton equations of a barrier problem, on the sparse factor of the KKT matrix.

The problem is  min f(x) - μ Σ log gap  subject to  c(x) - s = 0, with a gap for each bound on v = (x, s).
With a multiplier z for each gap, A = (J  -I) and Σ = Σ z / gap on the diagonal, a step solves

    (H + Σ + δ I) Δv - AᵀΔy = Aᵀy - ∇f + Σ sign μ / gap
    A Δv + softness Δy      = s - c - softness y.

A row with positive softness is not a constraint but a penalty, (c - s)² / 2 softness. Eliminating the slacks leaves
the KKT matrix of `system`. A bound enters only by its `weight`, z / gap, and its `pull`, μ / gap. Other values of
those two give the step on a working set.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log
from libc.string cimport memcpy

from ..core.buffers cimport doubles_of, zeros
from ..core.dense cimport add_multiple, largest
from ..core.matrix cimport add_column_dense, column_dot
from .system cimport SINGULAR_FACTOR

# The factor pivots, so these two only keep an empty row or column from making it singular. Refinement removes them.
cdef double PRIMAL_REGULARISATION = 1e-13
cdef double DUAL_REGULARISATION = 1e-20
cdef double REFINED = 1e-8     # the remainder of a solve, relative to its right side, that a Newton step can bear
cdef int MOST_REFINEMENTS = 5  # Each must halve the remainder, and usually gains several digits.
cdef double DRIFT = 1e-5       # times μ: a slope that keeps a variable with one bound from drifting off to infinity
cdef double LEAST_STIFFNESS = 1e-30  # of a slack, so that a free row's reciprocal is finite


@cython.final
cdef class PrimalDual:
    def __init__(self, Matrix matrix not None, lower, upper, relaxations):
        """The vectors cover the variables, then the rows. The owner sets `system` and writes `values`."""
        cdef int j, total = matrix.total
        cdef double* low = doubles_of(lower, total)
        cdef double* high = doubles_of(upper, total)
        cdef double* relaxation = doubles_of(relaxations, total)
        self.arena, self.matrix = Arena(), matrix
        self.columns, self.rows, self.total = matrix.columns, matrix.rows, total
        self.values, self.multipliers, self.steps = zeros(total), zeros(self.rows), zeros(total + self.rows)
        self.v, self.y = doubles_of(self.values, 0), doubles_of(self.multipliers, 0)
        self.step = doubles_of(self.steps, 0)
        self.cost, self.stiffness = self.arena.doubles(total), self.arena.doubles(total)
        self.residual, self.softness = self.arena.doubles(self.rows), self.arena.doubles(self.rows)
        self.right_side, self.solution = self.arena.doubles(total), self.arena.doubles(total)
        self.remainder, self.correction = self.arena.doubles(total), self.arena.doubles(total)
        self.is_fixed = self.arena.integers(total)
        self.move, self.trial_residual = self.arena.doubles(total), self.arena.doubles(self.rows)
        self.sides = <Side*> self.arena.allocate(2 * total, sizeof(Side))
        for j in range(total):
            self.is_fixed[j] = low[j] == high[j]
            if low[j] > -INFINITY and not self.is_fixed[j]:
                add_side(self, j, 1.0, low[j], relaxation[j])
            if high[j] < INFINITY and not self.is_fixed[j]:
                add_side(self, j, -1.0, high[j], relaxation[j])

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
        """Take the values c of the rows."""
        cdef int i
        for i in range(self.rows):
            self.residual[i] = values[i] - self.v[self.columns + i] if self.softness[i] < INFINITY else 0.0

    cdef void measure(self) noexcept nogil:
        """Fill `errors`."""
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

    cdef void weigh(self) noexcept nogil:
        cdef int k
        for k in range(self.side_count):
            self.sides[k].weight = self.sides[k].dual / self.sides[k].gap

    cdef int factor(self, double shift) except? -1 nogil:
        """Return the excess of negative eigenvalues: 0 if the inertia is right, and less if the rows are dependent."""
        cdef int i, j, k
        self.shift = shift
        for j in range(self.total):
            self.stiffness[j] = shift
        for k in range(self.side_count):
            self.stiffness[self.sides[k].variable] += self.sides[k].weight
        for j in range(self.columns):
            self.system.active[j] = not self.is_fixed[j]
            self.system.extra[j] = self.stiffness[j] + PRIMAL_REGULARISATION
        for i in range(self.rows):
            j = self.columns + i
            self.stiffness[j] = INFINITY if self.is_fixed[j] else max(self.stiffness[j], LEAST_STIFFNESS)
            self.system.active[j] = self.softness[i] < INFINITY
            self.system.extra[j] = 1.0 / self.stiffness[j] + self.softness[i] + DUAL_REGULARISATION + self.damping
        k = self.system.factor()
        return -1 if k == SINGULAR_FACTOR else k

    cdef int solve(self, double share, double* step) except -1 nogil:
        """The step under the sides' pulls that removes `share` of the other residuals."""
        self.solve_once(share, step)
        self.refine()
        self.read_step(share, step)
        return 0

    cdef int estimate(self, double share, double* step) except -1 nogil:
        """The same without refinement, for one part of a step."""
        self.solve_once(share, step)
        self.read_step(share, step)
        return 0

    cdef int refine_step(self) except -1 nogil:
        """Make `step`, a sum of estimates, as accurate as `solve` would under the present pulls."""
        cdef int i
        memcpy(self.solution, self.step, self.columns * sizeof(double))
        for i in range(self.rows):
            self.solution[self.columns + i] = -self.step[self.total + i]
        self.set_right_side(1.0, self.step)
        self.refine()
        self.read_step(1.0, self.step)
        return 0

    cdef int solve_once(self, double share, double* pull) except -1 nogil:
        """Leave the factor's first answer in `solution`."""
        self.set_right_side(share, pull)
        memcpy(self.solution, self.right_side, self.total * sizeof(double))
        return self.system.solve(self.solution)

    cdef void set_right_side(self, double share, double* pull) noexcept nogil:
        """`pull` receives the right side of the first equation, whose part for the slacks `read_step` needs."""
        cdef int i, j, k, n = self.columns
        cdef Side* side
        for j in range(self.total):
            pull[j] = share * (column_dot(self.matrix, j, self.y) - self.cost[j]) if share else 0.0
        for k in range(self.side_count):
            side = self.sides + k
            pull[side.variable] += side.sign * (side.pull - DRIFT * self.barrier)
        for j in range(n):
            self.right_side[j] = 0.0 if self.is_fixed[j] else pull[j]
        for i in range(self.rows):
            self.right_side[n + i] = 0.0 if self.softness[i] == INFINITY else pull[n + i] / self.stiffness[n + i] - (
                share * (self.residual[i] + self.softness[i] * self.y[i]))

    cdef void read_step(self, double share, double* step) noexcept nogil:
        """Turn the pulls that `set_right_side` left in `step` into the step of `solution`."""
        cdef int i, n = self.columns
        memcpy(step, self.solution, n * sizeof(double))
        for i in range(self.rows):
            step[self.total + i] = -self.solution[n + i]
            step[n + i] = slack_step(self, i, step[n + i], share)

    cdef int refine(self) except -1 nogil:
        """Correct `solution` for as long as that pays."""
        cdef int _
        cdef double error, size = largest(self.total, self.right_side)
        cdef double last_error = self.find_remainder()
        for _ in range(MOST_REFINEMENTS):
            if not last_error > REFINED * size:
                break
            memcpy(self.correction, self.remainder, self.total * sizeof(double))
            self.system.solve(self.correction)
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
        self.set_barrier(barrier)
        return self.solve(1.0, self.step)

    cdef void set_barrier(self, double barrier) noexcept nogil:
        cdef int k
        self.barrier = barrier
        for k in range(self.side_count):
            self.sides[k].pull = barrier / self.sides[k].gap

    cdef void find_lengths(self, double fraction) noexcept nogil:
        """Recover the steps of the bounds' multipliers. No gap or multiplier may lose over `fraction` of itself."""
        cdef int k
        cdef Side* side
        cdef double move, primal = fraction, dual = fraction
        for k in range(self.side_count):
            side = self.sides + k
            move = side.sign * self.step[side.variable] / side.gap
            side.dual_step = side.pull - side.dual * (1.0 + move)
            primal, dual = max(primal, -move), max(dual, -side.dual_step / side.dual)
        self.primal_length, self.dual_length = fraction / primal, fraction / dual

    cdef void try_length(self, double length, const double* rows) noexcept nogil:
        """Measure the point at this length, where the rows have the given values."""
        cdef int i, j, n = self.columns
        cdef double residual
        for j in range(self.total):
            self.move[j] = length * self.step[j]
        self.trial_violation = self.trial_penalty = 0.0
        for i in range(self.rows):
            residual = rows[i] - self.v[n + i] - self.move[n + i] if self.softness[i] < INFINITY else 0.0
            self.trial_residual[i] = residual
            self.trial_violation += fabs(residual)
            self.trial_penalty += residual * residual / (2.0 * self.softness[i]) if self.softness[i] else 0.0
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
            total += DRIFT * move
            if not 1e-100 < product < 1e100:
                total, product = total - log(product), 1.0
        return total - log(product)

    cdef double slope(self) noexcept nogil:
        """Of the barrier objective, along the step."""
        cdef int k
        cdef Side* side
        cdef double total = 0.0
        for k in range(self.side_count):
            side = self.sides + k
            total -= self.barrier * side.sign * self.step[side.variable] * (1.0 / side.gap - DRIFT)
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


cdef void add_side(PrimalDual newton, int variable, double sign, double bound, double relaxation) noexcept:
    cdef Side* side = newton.sides + newton.side_count
    side.variable, side.sign, side.dual, side.relaxation = variable, sign, 1.0, relaxation + 1e-14 * fabs(bound)
    side.bound = bound - sign * side.relaxation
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
