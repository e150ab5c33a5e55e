"""Mehrotra's interior-point method for a linear program, with Gondzio's centrality correctors.

Each finite bound of a variable v is a side, with a gap t and a multiplier z:

    A x = 0,    sign (v - bound) = t,    cost - Aᵀy = Σ sign z,    t z = μ.

Only t and z must be positive; the equations hold in the limit. Eliminating them gives v the weight Θ = 1 / Σ (z / t)
in the normal equations. The method proves nothing: it ends near an optimum or gives up, and the simplex method follows.
"""

cimport cython
from libc.math cimport INFINITY, fabs, pow
from libc.string cimport memset

from ..basis.bounds cimport Bounds
from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..core.buffers cimport Arena, doubles_of, integer_zeros, integers_of, zeros
from ..core.control cimport OPTIMAL, RUNNING, STALLED, TIME_LIMIT, Control
from ..core.dense cimport add_multiple, dot, largest
from ..core.matrix cimport Matrix, add_column_dense, column_dot
from .normal_equations cimport NormalEquations

cdef int MOST_STEPS = 300      # several times the usual number, so it ends only a run that is not converging
cdef int MOST_IDLE_STEPS = 15  # steps without progress before giving up; the errors may stall for a few, then fall
cdef int LAST_IDLE_STEPS = 3   # the same once the point is good enough for crossover
cdef double TOLERANCE = 1e-8   # on the relative errors
cdef double NEGLIGIBLE = 1e-5  # A gap or multiplier this small may be rounded to zero; the simplex method mends that.
cdef double ROUGH = 1e-5       # From a point with larger errors, crossover is no quicker than the simplex method.
cdef double DIVERGED = 1e8     # μ grows by this factor only if the problem is infeasible or unbounded.
cdef double FAR = 1e6          # A bound this many times further off than the start's shift probably stands for none.
cdef double TO_BOUNDARY = 0.9995  # the most that is taken of the longest step
cdef double CENTRAL = 0.1      # A corrector leaves alone the products t z that are within this factor of their goal.
cdef double SPOILED = 100.0    # A step that misses the rows by this many tolerances would undo the progress made.
cdef int MOST_ATTEMPTS = 3     # at one step
cdef double WEIGHT_CUT = 0.01  # of the largest weight, with which the rounding errors grow
cdef double WEIGHT_RECOVERY = 5.0  # A cap on the weights slows the method, so it rises by this factor at each step.


cdef enum:  # the three relative errors
    PRIMAL     # of the rows and the bounds
    DUAL       # of the reduced costs
    OBJECTIVE  # the duality gap


cdef struct Direction:
    double* x
    double* multipliers
    double* gap
    double* dual
    double primal_length, dual_length  # the longest steps that keep t and z positive, which may exceed 1
    double miss                        # the largest error that a full step leaves in the rows


@cython.final
cdef class CentralPath:
    cdef Arena arena
    cdef Matrix matrix
    cdef Bounds bounds
    cdef Control control
    cdef NormalEquations equations
    cdef tuple arrays           # held to keep `cost` and `multipliers` valid
    cdef const double* cost
    cdef double* x              # the engine's point, so that reports show this method's progress
    cdef double* multipliers    # the engine's too
    cdef int sides              # their number; the next six arrays are by side
    cdef int* variable
    cdef double* sign           # 1 for a lower bound, and -1 for an upper one
    cdef double* gap
    cdef double* dual
    cdef double* gap_residual   # sign (v - bound) - t
    cdef double* target         # the change of t z that the next direction aims at
    cdef double* row_residual   # A x
    cdef double* dual_residual  # cost - Aᵀy - Σ sign z
    cdef Direction step, trial
    cdef int correctors         # the most that one step tries
    cdef double goal            # the value of t z that this step aims at
    cdef double barrier         # μ, the mean of t z
    cdef double row_tolerance   # how far a direction may miss the rows
    cdef double most_weight     # a cap on Θ, which is lowered when rounding spoils a direction
    cdef double[3] errors       # at the current point
    cdef double[3] least_errors
    cdef readonly int steps

    def __init__(self, Bounds bounds not None, Control control not None, NormalEquations equations not None, cost,
                 multipliers, int correctors):
        cdef int total = bounds.basis.total, rows = bounds.basis.rows
        if equations.matrix is not bounds.basis.matrix or equations.sparse_factor is None:
            raise ValueError("the normal equations must be of the basis's matrix, and have a factor")
        self.arena, self.matrix, self.bounds, self.control = Arena(), equations.matrix, bounds, control
        self.equations, self.arrays, self.correctors = equations, (cost, multipliers), correctors
        self.cost, self.multipliers, self.x = doubles_of(cost, total), doubles_of(multipliers, rows), bounds.basis.x
        self.list_sides()
        self.gap, self.dual = self.arena.doubles(self.sides), self.arena.doubles(self.sides)
        self.gap_residual, self.target = self.arena.doubles(self.sides), self.arena.doubles(self.sides)
        self.row_residual, self.dual_residual = self.arena.doubles(rows), self.arena.doubles(total)
        self.step, self.trial = self.new_direction(), self.new_direction()

    cdef Direction new_direction(self):
        return Direction(self.arena.doubles(self.matrix.total), self.arena.doubles(self.matrix.rows),
                         self.arena.doubles(self.sides), self.arena.doubles(self.sides), 0.0, 0.0, 0.0)

    cdef int list_sides(self) except -1:
        cdef int j
        self.variable = self.arena.integers(2 * <Py_ssize_t> self.matrix.total)
        self.sign = self.arena.doubles(2 * <Py_ssize_t> self.matrix.total)
        for j in range(self.matrix.total):
            if not self.is_fixed(j):
                self.variable[self.sides], self.sign[self.sides] = j, 1.0
                self.sides += self.bounds.given_lower[j] > -INFINITY
                self.variable[self.sides], self.sign[self.sides] = j, -1.0
                self.sides += self.bounds.given_upper[j] < INFINITY
        return 0

    cdef inline bint is_fixed(self, int variable) noexcept nogil:
        return self.bounds.given_lower[variable] == self.bounds.given_upper[variable]

    cdef inline double distance(self, int side) noexcept nogil:
        """How far the side's variable is inside its bound."""
        cdef int j = self.variable[side]
        cdef double x = self.x[j]
        return x - self.bounds.given_lower[j] if self.sign[side] > 0.0 else self.bounds.given_upper[j] - x

    def follow(self):
        """Return OPTIMAL near a solution, STALLED if it finds none, or a limit."""
        cdef int outcome
        with nogil:
            outcome = self.run()
        return TIME_LIMIT if outcome == STALLED and self.control.clock.poll() else outcome

    cdef int run(self) except -1 nogil:
        cdef int outcome, idle = 0
        cdef double error, least_barrier = INFINITY
        self.least_errors[PRIMAL] = self.least_errors[DUAL] = self.least_errors[OBJECTIVE] = INFINITY
        self.most_weight = INFINITY
        if not self.start():
            return STALLED
        while True:
            error = self.measure()
            least_barrier = min(least_barrier, self.barrier)
            if not (error < INFINITY and self.barrier <= DIVERGED * least_barrier):
                return STALLED
            idle = 0 if self.has_progressed() else idle + 1
            if error < TOLERANCE and self.is_decided():
                return OPTIMAL
            if self.steps == MOST_STEPS or idle >= (LAST_IDLE_STEPS if error < ROUGH else MOST_IDLE_STEPS):
                break
            outcome = self.control.limit_reached()
            if outcome != RUNNING:
                return outcome
            if not self.find_step() or (self.step.miss > SPOILED * self.row_tolerance and error < ROUGH):
                break
            self.take_step()
            self.steps += 1
            self.control.iterations += 1
        return OPTIMAL if error < ROUGH else STALLED

    cdef bint is_decided(self) noexcept nogil:
        """Whether each side has a gap or a multiplier so small that crossover may take it for zero."""
        cdef int k
        for k in range(self.sides):
            if min(self.gap[k], self.dual[k]) > NEGLIGIBLE:
                return False
        return True

    cdef bint has_progressed(self) noexcept nogil:
        """Whether any of the three errors has reached a new low that matters."""
        cdef int k
        cdef bint progressed = False
        for k in range(3):
            if self.errors[k] < 0.9 * self.least_errors[k] and self.least_errors[k] > TOLERANCE:
                self.least_errors[k], progressed = self.errors[k], True
        return progressed

    cdef int start(self) except -1 nogil:
        """Mehrotra's start: the x and y that fit the equations by least squares, with t and z then made positive."""
        cdef int j
        memset(self.row_residual, 0, self.matrix.rows * sizeof(double))
        for j in range(self.matrix.total):
            self.x[j] = min(max(0.0, self.bounds.given_lower[j]), self.bounds.given_upper[j])
            self.equations.weight[j] = not self.is_fixed(j)
            self.step.x[j], self.trial.x[j] = 0.0, -self.cost[j]
            add_column_dense(self.matrix, j, self.x[j], self.row_residual)
        if not self.equations.factor(self.control.clock):
            return False
        self.equations.solve(self.step.x, self.step.multipliers, self.row_residual, INFINITY)
        add_multiple(self.matrix.total, 1.0, self.step.x, self.x)
        self.equations.solve(self.trial.x, self.multipliers, NULL, INFINITY)  # It leaves minus the reduced costs.
        self.move_inside(self.trial.x)
        return True

    cdef void move_inside(self, const double* negated_costs) noexcept nogil:
        """Shift all t and all z until they are positive, and again to even out their products.

        A far bound gets a small multiplier, or it would dominate μ.
        """
        cdef int j, k
        cdef double gap_shift = 0.0, dual_shift = 0.0
        for k in range(self.sides):
            j = self.variable[k]
            self.gap[k], self.dual[k] = self.distance(k), -self.sign[k] * negated_costs[j]
            if self.bounds.given_upper[j] - self.bounds.given_lower[j] < INFINITY:
                self.dual[k] *= 0.5
            gap_shift, dual_shift = max(gap_shift, -self.gap[k]), max(dual_shift, -self.dual[k])
        gap_shift, dual_shift = 1.0 + 1.5 * gap_shift, 1.0 + 1.5 * dual_shift
        cdef double products = 0.0, gaps = 0.0, duals = 0.0
        for k in range(self.sides):
            self.gap[k] += gap_shift
            self.dual[k] = (self.dual[k] + dual_shift) * min(1.0, FAR * gap_shift / self.gap[k])
            products += self.gap[k] * self.dual[k]
            gaps += self.gap[k]
            duals += self.dual[k]
        for k in range(self.sides):
            self.gap[k] += 0.5 * products / duals
            self.dual[k] += 0.5 * products / gaps

    cdef double measure(self) noexcept nogil:
        """Compute the residuals, μ and the errors. Return the largest error, which is not finite after an overflow."""
        cdef int j, k, total = self.matrix.total, rows = self.matrix.rows
        cdef double gap_error = 0.0, products = dot(self.sides, self.gap, self.dual)
        cdef double size = 1.0 + 1e-3 * largest(total, self.x), objective = dot(total, self.cost, self.x)
        memset(self.row_residual, 0, rows * sizeof(double))
        for j in range(total):
            add_column_dense(self.matrix, j, self.x[j], self.row_residual)
            self.dual_residual[j] = 0.0 if self.is_fixed(j) else self.cost[j] - column_dot(
                self.matrix, j, self.multipliers)
        for k in range(self.sides):
            self.dual_residual[self.variable[k]] -= self.sign[k] * self.dual[k]
            self.gap_residual[k] = self.distance(k) - self.gap[k]
            gap_error = max(gap_error, fabs(self.gap_residual[k]) - 1e-12 * self.gap[k])
        self.barrier = products / max(self.sides, 1)
        self.errors[PRIMAL] = max(largest(rows, self.row_residual), gap_error) / size
        self.errors[DUAL] = largest(total, self.dual_residual) / (
            1.0 + 1e-3 * max(largest(total, self.cost), largest(rows, self.multipliers)))
        self.errors[OBJECTIVE] = products / (1.0 + fabs(objective))
        self.row_tolerance = 0.1 * size * max(
            self.errors[PRIMAL], 1e-3 * min(self.errors[OBJECTIVE], 1e-3), 0.1 * TOLERANCE)
        if not fabs(objective) + products < INFINITY:
            return INFINITY
        return max(self.errors[PRIMAL], self.errors[DUAL], self.errors[OBJECTIVE])

    cdef int factor(self) except -1 nogil:
        """A free variable is weighted as if it were on the central path, with a bound at a usual distance."""
        cdef int j, k
        cdef double* weight = self.equations.weight
        memset(weight, 0, self.matrix.total * sizeof(double))
        cdef double usual = 0.0
        for k in range(self.sides):
            weight[self.variable[k]] += self.dual[k] / self.gap[k]
            usual += self.gap[k]
        usual = 1.0 + pow(usual / max(self.sides, 1), 2)
        for j in range(self.matrix.total):
            if weight[j] > 0.0:
                weight[j] = 1.0 / weight[j]
            elif not self.is_fixed(j):
                weight[j] = (usual + self.x[j] * self.x[j]) / (self.barrier if self.sides else TOLERANCE)
            weight[j] = min(weight[j], self.most_weight)
        return self.equations.factor(self.control.clock)

    cdef void find_direction(self, Direction* direction, double row_tolerance) noexcept nogil:
        """The Newton step that removes the residuals and changes each t z by its `target`."""
        cdef int j, k
        cdef double gap, dual, primal_rate = 1e-3, dual_rate = 1e-3
        for j in range(self.matrix.total):
            direction.x[j] = -self.dual_residual[j]
        for k in range(self.sides):
            direction.x[self.variable[k]] += self.sign[k] * (
                self.target[k] - self.dual[k] * self.gap_residual[k]) / self.gap[k]
        direction.miss = self.equations.solve(direction.x, direction.multipliers, self.row_residual, row_tolerance)
        for k in range(self.sides):
            direction.gap[k] = gap = self.gap_residual[k] + self.sign[k] * direction.x[self.variable[k]]
            direction.dual[k] = dual = (self.target[k] - self.dual[k] * gap) / self.gap[k]
            if gap < -primal_rate * self.gap[k]:
                primal_rate = -gap / self.gap[k]
            if dual < -dual_rate * self.dual[k]:
                dual_rate = -dual / self.dual[k]
        direction.primal_length, direction.dual_length = 1.0 / primal_rate, 1.0 / dual_rate

    cdef inline double product_at(self, int side, double primal, double dual) noexcept nogil:
        return (self.gap[side] + primal * self.step.gap[side]) * (self.dual[side] + dual * self.step.dual[side])

    cdef double barrier_at_boundary(self) noexcept nogil:
        cdef int k
        cdef double products = 0.0, primal = min(self.step.primal_length, 1.0), dual = min(self.step.dual_length, 1.0)
        for k in range(self.sides):
            products += self.product_at(k, primal, dual)
        return products / max(self.sides, 1)

    cdef int find_step(self) except -1 nogil:
        """Return whether there is one. A spoiled one is sought again, with less regularisation or smaller weights."""
        cdef int _
        self.most_weight *= WEIGHT_RECOVERY
        for _ in range(MOST_ATTEMPTS):
            if not self.factor():
                return False
            self.predict_and_correct()
            if self.step.miss <= SPOILED * self.row_tolerance:
                break
            if not self.equations.sharpen():
                self.most_weight = WEIGHT_CUT * largest(self.matrix.total, self.equations.weight)
        return True

    cdef void predict_and_correct(self) noexcept nogil:
        cdef int k
        for k in range(self.sides):
            self.target[k] = -self.gap[k] * self.dual[k]
        self.find_direction(&self.step, 100.0 * self.row_tolerance)
        cdef double ratio = min(self.barrier_at_boundary() / self.barrier, 1.0) if self.sides else 0.0
        self.goal = ratio * ratio * ratio * self.barrier
        for k in range(self.sides):
            self.target[k] += self.goal - self.step.gap[k] * self.step.dual[k]
        self.find_direction(&self.step, self.row_tolerance)

    cdef void take_step(self) noexcept nogil:
        cdef int _
        for _ in range(self.correctors):
            if not self.correct(self.goal):
                break
        self.advance()

    cdef bint correct(self, double goal) noexcept nogil:
        """Aim at a longer step, on which the outlying products are pulled in. Return whether another try may gain."""
        cdef int k
        cdef double product, primal = min(self.step.primal_length, 1.0), dual = min(self.step.dual_length, 1.0)
        if min(primal, dual) > 0.9:
            return False
        for k in range(self.sides):
            product = self.product_at(k, min(1.5 * primal + 0.1, 1.0), min(1.5 * dual + 0.1, 1.0))
            self.target[k] += max(min(max(product, CENTRAL * goal), goal / CENTRAL) - product, -goal / CENTRAL)
        self.find_direction(&self.trial, self.row_tolerance)
        cdef double gain = min(self.trial.primal_length, 1.0) * min(self.trial.dual_length, 1.0) / (primal * dual)
        if self.trial.miss > max(self.step.miss, 10.0 * self.row_tolerance):
            return False
        if gain > 1.0:
            self.step, self.trial = self.trial, self.step
        return gain > 1.05

    cdef void advance(self) noexcept nogil:
        """By Mehrotra's rule, stop where the product that blocks the step is still a fair part of the new μ."""
        cdef double floor = CENTRAL * self.barrier_at_boundary()
        cdef double primal = damped(self.sides, self.gap, self.step.gap, self.step.primal_length, self.dual,
                                    self.step.dual, self.step.dual_length, floor)
        cdef double dual = damped(self.sides, self.dual, self.step.dual, self.step.dual_length, self.gap,
                                  self.step.gap, self.step.primal_length, floor)
        add_multiple(self.matrix.total, primal, self.step.x, self.x)
        add_multiple(self.sides, primal, self.step.gap, self.gap)
        add_multiple(self.matrix.rows, dual, self.step.multipliers, self.multipliers)
        add_multiple(self.sides, dual, self.step.dual, self.dual)

    def partition(self):
        """The places and the reduced costs that the solution suggests. A bound is active if z > t."""
        cdef int j, k
        places, reduced_costs = integer_zeros(self.matrix.total), zeros(self.matrix.total)
        cdef int* place = integers_of(places, 0)
        cdef double* reduced_cost = doubles_of(reduced_costs, 0)
        for j in range(self.matrix.total):
            place[j] = AT_LOWER if self.is_fixed(j) else SUPERBASIC
            if self.is_fixed(j):
                reduced_cost[j] = self.cost[j] - column_dot(self.matrix, j, self.multipliers)
        for k in range(self.sides):
            j = self.variable[k]
            if self.dual[k] > max(self.gap[k], fabs(reduced_cost[j])):
                place[j] = AT_LOWER if self.sign[k] > 0.0 else AT_UPPER
                reduced_cost[j] = self.sign[k] * self.dual[k]
        return places, reduced_costs


cdef double damped(int count, const double* value, const double* change, double longest, const double* other,
                   const double* other_change, double other_longest, double floor) noexcept nogil:
    """The length of step, a little short of the longest, that leaves the blocking product at `floor`."""
    cdef int k
    cdef double partner, share = TO_BOUNDARY
    for k in range(count if longest * TO_BOUNDARY < 1.0 else 0):
        if value[k] + longest * change[k] <= 1e-12 * value[k]:
            partner = other[k] + min(other_longest, 1.0) * other_change[k]
            share = min(share, 1.0 - floor / (value[k] * partner)) if partner > 0.0 else 0.0
    return min(max(share, 1.0 - CENTRAL) * longest, 1.0)
