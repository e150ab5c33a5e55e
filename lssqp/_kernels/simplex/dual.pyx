"""The dual simplex method, with dual steepest-edge pricing.

It works on its own copy of the costs, perturbed against cycling and shifted wherever a reduced cost
would get the wrong sign. So it ends at a basis that is feasible and nearly optimal, and the primal
simplex, which always runs next, finishes with the true costs.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC, HELD
from ..core.control cimport FEASIBLE, INFEASIBLE, OVER_BUDGET, RUNNING, STALLED
from ..core.dense cimport largest
from ..core.matrix cimport add_column, column_dot
from .pivot_row cimport form_pivot_row
from ..core.vector cimport add, clear, new_vector

cdef double PERTURBATION = 5e-7  # of a cost, relatively: it breaks ties, yet leaves the primal simplex little to do
cdef double LARGEST_SHIFT = 1e-4  # Smaller wrong signs are shifted away, since a first phase would lose a good basis.
cdef int MOST_REPAIRS = 20       # A basis that turns singular this often is left to the primal simplex.


@cython.final
cdef class DualSimplex:
    def __init__(self, Bounds bounds, Control control):
        cdef int total = bounds.basis.total, rows = bounds.basis.rows
        self.arena, self.ratio, self.paused_at = Arena(), FlipTest(bounds), -1
        self.bounds, self.basis, self.control = bounds, bounds.basis, control
        self.cost, self.reduced_cost = self.arena.doubles(total), self.arena.doubles(total)
        self.weight, self.score = self.arena.doubles(total), self.arena.doubles(rows)
        self.candidates, self.is_listed = self.arena.integers(rows), self.arena.integers(rows)
        self.pivot_row = new_vector(self.arena, total, 1e-14)
        self.overlap, self.flipped = new_vector(self.arena, rows, 1e-14), new_vector(self.arena, rows, 1e-14)

    cdef int run(self, const double* objective, double* multipliers) except -1 nogil:
        """Return FEASIBLE, a limit, STALLED, or INFEASIBLE with a Farkas certificate in `multipliers`.

        After OVER_BUDGET, the next run keeps the weights and the costs if no other method has iterated in between.
        """
        cdef int j, outcome = FEASIBLE
        self.multipliers, self.tolerance = multipliers, max(10.0 * self.control.optimality_tolerance, 1e-9)
        if self.paused_at != self.control.iterations:
            for j in range(self.basis.total):
                self.weight[j] = 1.0
            self.perturb(objective)
        self.compute_reduced_costs()
        if self.worst_wrong_sign() > LARGEST_SHIFT:
            outcome = self.find_dual_feasible_basis()
        if outcome in (FEASIBLE, INFEASIBLE, STALLED):
            outcome = self.optimise()
        self.basis.list_superbasics()
        self.paused_at = self.control.iterations if outcome == OVER_BUDGET else -1
        return outcome

    cdef void perturb(self, const double* objective) noexcept nogil:
        """Set `cost`. Each entry moves the way that helps its variable stay on its bound.

        The costs of the basic columns are left alone, so that the multipliers hardly change.
        """
        cdef int j
        cdef double way, size = largest(self.basis.total, objective)
        cdef bint is_warm = False
        for j in range(self.basis.matrix.columns):
            is_warm |= self.basis.place[j] == BASIC
        size = PERTURBATION * (sqrt(sqrt(size)) if size > 1.0 else 1.0)
        for j in range(self.basis.total):
            way = (self.bounds.lower[j] > -INFINITY) - <double> (self.bounds.upper[j] < INFINITY)
            if way == 0.0 and self.bounds.lower[j] > -INFINITY and self.bounds.lower[j] < self.bounds.upper[j]:
                way = 1.0 if objective[j] >= 0.0 else -1.0
                if is_warm:
                    way = -1.0 if self.basis.place[j] == AT_UPPER else 1.0
            way *= self.basis.place[j] != BASIC or j >= self.basis.matrix.columns
            way *= size * (1.0 + fabs(objective[j])) if j < self.basis.matrix.columns else 1e-12
            self.cost[j] = objective[j] + way * self.bounds.random()

    cdef int compute_reduced_costs(self) except -1 nogil:
        cdef int j
        if not self.basis.is_fresh():
            self.basis.factor()
        self.basis.multipliers(self.cost, self.multipliers)
        for j in range(self.basis.total):
            self.reduced_cost[j] = 0.0 if self.basis.place[j] == BASIC else self.cost[j] - column_dot(
                self.basis.matrix, j, self.multipliers)
        return 0

    cdef double worst_wrong_sign(self) noexcept nogil:
        """The largest reduced cost whose sign would need a bound that the variable does not have."""
        cdef int j
        cdef double worst = 0.0
        for j in range(self.basis.total):
            if fabs(self.bounds.lower[j] if self.reduced_cost[j] > 0.0 else self.bounds.upper[j]) == INFINITY:
                worst = max(worst, fabs(self.reduced_cost[j]))
        return worst

    cdef int find_dual_feasible_basis(self) except -1 nogil:
        """Solve the LP whose variables are boxed in [-1, 1] on each side that has no bound, and 0 on the others.

        Its objective is minus the sum of the wrong signs (Fourer). A free variable gets a wider box.
        """
        cdef int j, outcome
        cdef double lower, upper, width
        for j in range(self.basis.total):
            lower, upper = self.bounds.lower[j], self.bounds.upper[j]
            width = 1000.0 if lower == -INFINITY and upper == INFINITY else 1.0
            self.bounds.lower[j], self.bounds.upper[j] = -width * (lower == -INFINITY), width * (upper == INFINITY)
            self.basis.x[j] = 0.0
            self.bounds.settle(j)
        outcome = self.optimise()
        for j in range(self.basis.total):
            self.basis.x[j] = 0.0
            self.bounds.reset(j)
            self.bounds.settle(j)
        return outcome

    cdef int optimise(self) except -1 nogil:
        cdef int repairs = self.basis.repairs, outcome = self.refresh()
        cdef long long limit = self.control.iterations + 1000 + 30 * <long long> self.basis.total
        while outcome == RUNNING:
            if self.basis.repairs > repairs + MOST_REPAIRS or self.control.iterations > limit:
                return STALLED
            outcome = self.iterate()
        return outcome

    cdef int refresh(self) except -1 nogil:
        """Recompute everything. A wrong sign is cured by the other bound if there is one, and else by a shift."""
        cdef int j, wanted
        cdef double cost
        self.compute_reduced_costs()
        for j in range(self.basis.total):
            cost = self.reduced_cost[j]
            wanted = AT_LOWER if cost > 0.0 else AT_UPPER
            if fabs(cost) <= self.tolerance or self.basis.place[j] == wanted:
                continue
            if fabs(self.bounds.lower[j] if wanted == AT_LOWER else self.bounds.upper[j]) < INFINITY:
                self.basis.place[j] = wanted
                self.bounds.settle(j)
            else:
                self.reduced_cost[j] = 0.0 if self.basis.place[j] == HELD else (
                    self.tolerance * self.bounds.random() * (-1.0 if cost > 0.0 else 1.0))
                self.cost[j] += self.reduced_cost[j] - cost
        self.basis.compute_basics()
        self.candidate_count, self.is_exact = 0, True
        for j in range(self.basis.rows):
            self.is_listed[j] = False
            self.review(j)
        return RUNNING

    cdef inline void review(self, int position) noexcept nogil:
        cdef int j = self.basis.basic[position]
        cdef double violation = max(self.bounds.lower[j] - self.basis.x[j], self.basis.x[j] - self.bounds.upper[j])
        self.score[position] = violation * violation if violation > self.bounds.tolerance else 0.0
        if self.score[position] > 0.0 and not self.is_listed[position]:
            self.is_listed[position], self.candidates[self.candidate_count] = True, position
            self.candidate_count += 1

    cdef int choose(self) noexcept nogil:
        cdef int i, k, best = -1, count = 0
        cdef double score, steepest = 0.0
        for k in range(self.candidate_count):
            i = self.candidates[k]
            score, self.candidates[count] = self.score[i], i
            self.is_listed[i] = score > 0.0
            count += score > 0.0
            if score > steepest * self.weight[self.basis.basic[i]]:
                best, steepest = i, score / self.weight[self.basis.basic[i]]
        self.candidate_count = count
        return best

    cdef int iterate(self) except -1 nogil:
        cdef int k, entering, position = self.choose()
        cdef Vector* row = &self.basis.row
        if position < 0:
            return FEASIBLE
        cdef int outcome = self.control.limit_reached()
        if outcome != RUNNING:
            return outcome
        cdef int leaving = self.basis.basic[position]
        cdef double pivot, weight = 0.0, estimate = self.weight[leaving]
        cdef double sign = -1.0 if self.basis.x[leaving] < self.bounds.lower[leaving] else 1.0
        self.basis.solve_row(position)
        for k in range(row.count):
            weight += row.value[row.index[k]] * row.value[row.index[k]]
        self.weight[leaving] = weight
        if estimate < 0.25 * weight:  # The row was chosen on too small a weight, so choose again.
            return RUNNING
        self.control.budget -= form_pivot_row(self.bounds, row, &self.pivot_row)
        entering = self.ratio.run(&self.pivot_row, sign, self.reduced_cost, sqrt(self.score[position]), self.tolerance,
                                  1e-9 if self.basis.lu.updates < 10 else 1e-7)
        if entering < 0 and not self.is_exact:
            return self.refresh()
        if entering < 0:
            for k in range(self.basis.rows):
                self.multipliers[k] = sign * row.value[k]
            return INFEASIBLE
        self.basis.solve_column(entering)
        pivot = self.basis.column.value[position]
        if not fabs(pivot - self.pivot_row.value[entering]) <= 1e-7 * fabs(pivot):
            if not self.is_exact:
                return self.refresh()
            if not fabs(pivot - self.pivot_row.value[entering]) <= 1e-3 * fabs(pivot):
                return STALLED
        return self.pivot(position, entering, sign, weight)

    cdef void move_basics(self, Vector* change, double factor) noexcept nogil:
        cdef int i, k
        cdef double* x = self.basis.x
        for k in range(change.count):
            i = change.index[k]
            x[self.basis.basic[i]] += factor * change.value[i]
            self.review(i)

    cdef void flip_bounds(self) noexcept nogil:
        cdef int j, k
        cdef double before
        clear(&self.flipped)
        for k in range(self.ratio.flips):
            j = self.ratio.candidates[k].variable
            before = self.basis.x[j]
            self.basis.place[j] = AT_UPPER if self.basis.place[j] == AT_LOWER else AT_LOWER
            self.bounds.settle(j)
            add_column(self.basis.matrix, j, self.basis.x[j] - before, &self.flipped)
        self.basis.lu.solve(&self.flipped, False)
        self.move_basics(&self.flipped, -1.0)

    cdef void update_weights(self, int position, int entering, double weight) noexcept nogil:
        """With r = column_i / pivot and τ = B⁻¹B⁻ᵀe_p:  w_i ← w_i - 2 r τ_i + r² w_p."""
        cdef int i, j, k
        cdef Vector* column = &self.basis.column
        cdef double ratio, inverse = 1.0 / column.value[position]
        clear(&self.overlap)
        for k in range(self.basis.row.count):
            add(&self.overlap, self.basis.row.index[k], self.basis.row.value[self.basis.row.index[k]])
        self.basis.lu.solve(&self.overlap, False)
        for k in range(column.count):
            i = column.index[k]
            j, ratio = self.basis.basic[i], column.value[i] * inverse
            self.weight[j] = max(self.weight[j] + ratio * (ratio * weight - 2.0 * self.overlap.value[i]), 1e-4)
        self.weight[entering] = max(weight * inverse * inverse, 1e-4)

    cdef int pivot(self, int position, int entering, double sign, double weight) except -1 nogil:
        cdef int k, leaving = self.basis.basic[position]
        cdef double* x = self.basis.x
        cdef double step = self.reduced_cost[entering] / self.pivot_row.value[entering]
        if sign * step < 0.0:  # Its reduced cost already has the wrong sign: shift its cost, and take a step of zero.
            self.cost[entering] -= self.reduced_cost[entering]
            step = 0.0
        for k in range(self.pivot_row.count if step != 0.0 else 0):
            self.reduced_cost[self.pivot_row.index[k]] -= step * self.pivot_row.value[self.pivot_row.index[k]]
        self.reduced_cost[leaving], self.reduced_cost[entering] = -step, 0.0
        if self.ratio.flips:
            self.flip_bounds()
        self.update_weights(position, entering, weight)
        cdef double bound = self.bounds.upper[leaving] if sign > 0.0 else self.bounds.lower[leaving]
        step = (x[leaving] - bound) / self.basis.column.value[position]
        self.move_basics(&self.basis.column, -step)
        x[entering] += step
        x[leaving] = bound
        self.control.iterations += 1
        self.control.budget -= 200.0 + self.basis.lu.take_work() + 3.0 * self.candidate_count + 10.0 * (
            self.basis.column.count + self.pivot_row.count)
        self.is_exact = False
        if self.basis.replace(position, entering, AT_UPPER if sign > 0.0 else AT_LOWER):
            return self.refresh()
        self.review(position)
        return RUNNING
