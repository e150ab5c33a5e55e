"""The optimality phase for a quadratic objective (thesis Algorithm 3.2.2), from a feasible point.

Inertia control: ZᵀHZ is positive definite except just after a release. If that makes it singular or
indefinite, the step follows the one direction of no or negative curvature to a bound, and adding
that bound restores it. Every step length comes from the true curvature pᵀHp, so an inexact subspace
solver costs extra steps, made conjugate, and never a wrong answer.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..core.control cimport CROWDED, LOST_FEASIBILITY, NONCONVEX, OPTIMAL, RUNNING, STALLED, STATIONARY, UNBOUNDED
from ..core.dense cimport add_multiple, dot, largest
from ..core.matrix cimport column_dot
from ..simplex.ratio_test cimport add_move
from .release cimport Candidate
from .subspace cimport NEGATIVE, POSITIVE

cdef double SMALLEST_RATE = 1e-11  # A rate this far below the fastest may be rounding error, so it does not block.
cdef double CANCELLED = 1e-12      # A curvature this small against its terms is rounding error, and counts as zero.
cdef double LONG = 1e3             # A longer step on a negligible slope is following noise along a flat direction.
cdef double ENDLESS = 1e20         # A step this long means unbounded, as a bound this large means none.
cdef int DEGENERATE_RUN = 15       # zero steps before the bounds are perturbed; shorter runs usually end by themselves
cdef int MOST_REPAIRS = 30         # A basis that turns singular this often is cycling through the same repairs.


@cython.final
cdef class Descent:
    def __init__(self, RatioTest ratio, Control control):
        cdef int total = ratio.bounds.basis.total
        self.arena = Arena()
        self.ratio, self.control = ratio, control
        self.bounds, self.basis = ratio.bounds, ratio.bounds.basis
        self.pricing = ReleasePricing(self.bounds)
        self.gradient, self.direction = self.arena.doubles(total), self.arena.unset_doubles(total)
        self.image, self.reduced_gradient = self.arena.doubles(total), self.arena.doubles(total)
        self.superbasic_step, self.pivot_row = self.arena.unset_doubles(total), self.arena.unset_doubles(total)
        self.previous_step, self.previous_image = self.arena.unset_doubles(total), self.arena.unset_doubles(total)

    cdef int run(self, const double* cost, double* multipliers) except -1 nogil:
        """Minimise costᵀx + ½ xᵀHx, plus the elastic rows' costs. The basis must be freshly computed."""
        cdef int repairs = self.basis.repairs
        self.cost, self.multipliers = cost, multipliers
        self.degenerate_steps, self.newcomer, self.has_priced = 0, -1, False
        self.pricing.epoch += 1
        self.curvature, self.is_exact = POSITIVE, True
        self.working_set_changed()
        cdef int outcome = self.refresh()
        while outcome == RUNNING:
            outcome = self.iterate() if self.basis.repairs <= repairs + MOST_REPAIRS else STALLED
        return outcome

    cdef int leap(self, const double* cost, double* multipliers) except -1 nogil:
        """From an infeasible start, go to the minimiser on the working set if that violates the bounds less.

        Solving for x_B alone can throw it far outside its bounds although the working set is nearly right.
        """
        cdef int k, j
        cdef double x, length, bend, before = 0.0, after = 0.0
        self.cost, self.multipliers = cost, multipliers
        self.curvature, self.is_exact = POSITIVE, True
        self.working_set_changed()
        cdef int outcome = self.refresh()
        if outcome != RUNNING or not largest(self.basis.superbasic_count, self.reduced_gradient) > 0.0:
            return outcome
        self.find_direction()
        self.expand_direction()
        self.hessian.multiply(self.direction, self.image)
        bend = dot(self.hessian.size, self.direction, self.image)
        length = -dot(self.basis.superbasic_count, self.superbasic_step, self.reduced_gradient) / bend
        for k in range(self.ratio.count):
            j = self.ratio.variable[k]
            x = self.basis.x[j]
            before += max(self.bounds.lower[j] - x, x - self.bounds.upper[j], 0.0)
            x += length * self.ratio.rate[k]
            after += max(self.bounds.lower[j] - x, x - self.bounds.upper[j], 0.0)
        if bend > 0.0 and after < before:
            add_multiple(self.basis.total, length, self.direction, self.basis.x)
            for k in range(self.basis.superbasic_count):
                self.bounds.settle(self.basis.superbasic[k])
            self.basis.compute_basics()
        return RUNNING

    cdef int refresh(self) except -1 nogil:
        """Recompute the factors of B, the point and the gradients, and the subspace solver if it is behind."""
        if not self.is_exact:
            self.basis.keep_well_conditioned(self.bounds.lower, self.bounds.upper)
            self.basis.compute_basics()
            if not self.bounds.absorb_violations():
                return LOST_FEASIBILITY
        if self.basis.reshaped or self.curvature != POSITIVE:
            if self.basis.superbasic_count > self.subspace.capacity:
                return CROWDED
            if self.subspace.rebuild(not self.control.convex_only) == NEGATIVE and self.control.convex_only:
                return NONCONVEX
            self.control.budget -= 5.0 * self.subspace.step_work()
            self.basis.reshaped, self.curvature, self.free_steps = False, POSITIVE, 0
        self.compute_gradient()
        self.basis.null_transpose(self.gradient, self.multipliers, self.reduced_gradient)
        self.is_exact = True
        return RUNNING

    cdef void compute_gradient(self) noexcept nogil:
        cdef int j
        memcpy(self.gradient, self.cost, self.basis.total * sizeof(double))
        self.hessian.multiply(self.basis.x, self.image)
        add_multiple(self.hessian.size, 1.0, self.image, self.gradient)
        for j in range(self.bounds.elastic_start, self.bounds.elastic_end):
            self.gradient[j] += self.bounds.side[j] * self.control.elastic_weight

    cdef void working_set_changed(self) noexcept nogil:
        self.free_steps = self.idle_steps = self.verifications = 0
        self.least_norm = INFINITY

    cdef int iterate(self) except -1 nogil:
        cdef int outcome
        cdef double norm = largest(self.basis.superbasic_count, self.reduced_gradient)
        cdef double noise = 4e-15 * largest(self.basis.rows, self.multipliers)
        cdef double tolerance = max(self.control.optimality_tolerance, noise)
        if self.free_steps:
            self.idle_steps = 0 if norm < 0.7 * self.least_norm else self.idle_steps + 1
            self.least_norm = min(self.least_norm, norm)
        cdef bint exhausted = self.idle_steps > self.subspace.patience
        if norm <= tolerance or self.free_steps or exhausted:
            if self.control.early_termination and self.has_priced:
                if norm <= tolerance or exhausted:
                    return STATIONARY
            elif self.pricing.choose(self.gradient, self.multipliers, max(tolerance, 4.0 * norm),
                                     self.control.elastic_weight, self.control.multiple_pricing):
                outcome = self.control.limit_reached() or self.release_candidates()
                if outcome != RUNNING:
                    return outcome
            elif norm <= tolerance or exhausted:
                return self.conclude(norm <= tolerance)
        outcome = self.control.limit_reached()
        if outcome != RUNNING:
            return outcome
        self.find_direction()
        outcome = self.take_step(tolerance)
        if outcome == STALLED:
            # A regularised solver has magnified noise along a flat direction. The gradient itself is safe.
            memcpy(self.superbasic_step, self.reduced_gradient, self.basis.superbasic_count * sizeof(double))
            self.normalise_direction(1.0)
            outcome = self.take_step(0.0)
        return outcome

    cdef int conclude(self, bint converged) except -1 nogil:
        """No step or release is left. Return OPTIMAL, unless the point should first be checked with fresh factors."""
        if not converged and self.subspace.changes:
            self.basis.reshaped, self.idle_steps = True, 0
        elif self.is_exact or self.verifications >= 2:
            return OPTIMAL
        self.verifications += 1
        return self.refresh()

    cdef int release_candidates(self) except -1 nogil:
        cdef int j, k
        cdef Candidate candidate
        for k in range(self.pricing.count):
            if self.basis.superbasic_count >= self.subspace.capacity:
                return CROWDED
            candidate = self.pricing.candidates[k]
            j = candidate.variable
            self.curvature = self.subspace.release(j)
            if self.curvature != POSITIVE and k > 0:
                # A direction without curvature is taken alone, from a stationary point.
                self.basis.superbasic[self.basis.superbasic_count] = j
                self.subspace.fix(self.basis.superbasic_count)
                self.curvature = POSITIVE
                break
            if candidate.side != self.bounds.side[j]:
                self.gradient[j] += candidate.side * self.control.elastic_weight
                self.bounds.side[j] = candidate.side
                self.bounds.reset(j)
            self.basis.place[j], self.basis.superbasic[self.basis.superbasic_count] = SUPERBASIC, j
            self.reduced_gradient[self.basis.superbasic_count] = candidate.reduced_cost
            self.basis.superbasic_count += 1
            self.newcomer = j if k == 0 else -1
            if self.curvature != POSITIVE:
                break
        self.working_set_changed()
        self.has_priced = True
        return NONCONVEX if self.curvature == NEGATIVE and self.control.convex_only else RUNNING

    cdef int find_direction(self) except -1 nogil:
        """superbasic_step ← a descent direction."""
        cdef int k, count = self.basis.superbasic_count
        cdef double* step = self.superbasic_step
        cdef double overlap
        for k in range(count):
            step[k] = -self.reduced_gradient[k] if self.curvature == POSITIVE or k == count - 1 else 0.0
        self.subspace.solve(step)
        if self.free_steps:
            overlap = dot(count, self.previous_step, self.previous_image)
            if overlap > 0.0:
                add_multiple(count, -dot(count, step, self.previous_image) / overlap, self.previous_step, step)
        cdef double slope = dot(count, step, self.reduced_gradient)
        if not 0.0 < fabs(slope) < INFINITY:
            memcpy(step, self.reduced_gradient, count * sizeof(double))
            slope = 1.0
        self.normalise_direction(slope)
        return 0

    cdef void normalise_direction(self, double slope) noexcept nogil:
        """Point superbasic_step downhill, and give it an infinity norm of 1."""
        cdef int k, count = self.basis.superbasic_count
        cdef double factor = (-1.0 if slope > 0.0 else 1.0) / largest(count, self.superbasic_step)
        for k in range(count):
            self.superbasic_step[k] *= factor

    cdef void expand_direction(self) noexcept nogil:
        """direction ← Z superbasic_step, and the same as a list of moves, the superbasics first."""
        cdef int i, k
        memset(self.direction, 0, self.basis.total * sizeof(double))
        self.basis.basic_response(self.superbasic_step)
        self.ratio.count = 0
        for k in range(self.basis.superbasic_count):
            add_move(self.ratio, self.basis.superbasic[k], self.superbasic_step[k])
        for k in range(self.basis.work.count):
            i = self.basis.work.index[k]
            add_move(self.ratio, self.basis.basic[i], self.basis.work.value[i])
        for k in range(self.ratio.count):
            self.direction[self.ratio.variable[k]] = self.ratio.rate[k]

    cdef int take_step(self, double least_slope) except -1 nogil:
        """Return STALLED, without moving, for a long step whose slope is no more than `least_slope`."""
        cdef int k, size = self.hessian.size, count = self.basis.superbasic_count
        self.expand_direction()
        self.hessian.multiply(self.direction, self.image)
        cdef double slope = dot(count, self.superbasic_step, self.reduced_gradient)
        cdef double bend = dot(size, self.direction, self.image)
        cdef double noise = 1e-12 * self.hessian.norm * dot(size, self.direction, self.direction)
        if bend < -100.0 * noise:
            self.curvature = NEGATIVE
            if self.control.convex_only:
                return NONCONVEX
        cdef double longest = -slope / bend if bend > 0.0 else INFINITY
        cdef double smallest_rate = SMALLEST_RATE * largest(self.ratio.count, self.ratio.rate)
        if bend <= noise:
            self.ratio.run(INFINITY, smallest_rate, True)
            if self.ratio.blocking < 0 and (self.curvature != POSITIVE or bend <= CANCELLED * self.bend_terms()):
                longest = INFINITY
        self.ratio.run(longest, smallest_rate, True)
        if self.ratio.step > LONG and -slope < least_slope and self.curvature != NEGATIVE:
            return STALLED
        if not self.ratio.step < ENDLESS:
            return UNBOUNDED

        self.ratio.advance()
        add_multiple(size, self.ratio.step, self.image, self.gradient)
        self.control.iterations += 1
        self.control.budget -= 200.0 + 12.0 * self.basis.total + self.basis.matrix.entries + (
            0.1 * self.basis.lu.factor_work + self.subspace.step_work())
        self.is_exact = False
        if self.ratio.step > self.bounds.tolerance or self.ratio.blocking < 0:
            self.pricing.epoch += self.newcomer >= 0
            self.degenerate_steps = 0
        if self.ratio.blocking >= 0:
            return self.add_bound()
        memcpy(self.previous_step, self.superbasic_step, count * sizeof(double))
        memcpy(self.previous_image, self.reduced_gradient, count * sizeof(double))
        self.basis.null_transpose(self.gradient, self.multipliers, self.reduced_gradient)
        for k in range(count):
            self.previous_image[k] = self.reduced_gradient[k] - self.previous_image[k]
        self.free_steps += 1
        self.curvature, self.newcomer = POSITIVE, -1
        return RUNNING

    cdef double bend_terms(self) noexcept nogil:
        """Estimate the size of the terms of pᵀHp. Each entry of p gets a pseudo-random factor, so they do not cancel.

        This tells a curvature that is only rounding error from one that is truly small, which the norm of H cannot.
        """
        cdef int j
        cdef double terms = 0.0
        cdef double* probe = self.pivot_row
        for j in range(self.hessian.size):
            probe[j] = self.direction[j] * (((j * 2654435761U + 977U) % 2003U) / 1001.0 - 1.0)
        self.hessian.multiply(probe, self.image)
        for j in range(self.hessian.size):
            terms += fabs(probe[j] * self.image[j])
        self.hessian.multiply(self.direction, self.image)
        return terms

    cdef int add_bound(self) except -1 nogil:
        """Make the blocking variable nonbasic (thesis Procedure 3.2.4)."""
        cdef int position, row, entering, variable = self.ratio.variable[self.ratio.blocking]
        cdef bint must_refresh = False
        if self.ratio.blocking < self.basis.superbasic_count:
            position = self.ratio.blocking
            self.subspace.fix(position)
            self.basis.place[variable] = self.ratio.place
            if variable == self.newcomer and self.ratio.step == 0.0:
                self.pricing.barred_at[variable] = self.pricing.epoch  # Its reduced cost was rounding error.
        else:
            row = self.basis.work.index[self.ratio.blocking - self.basis.superbasic_count]
            self.basis.solve_row(row)
            position = self.choose_replacement()
            if position < 0:  # the variable's movement was rounding error: let it pass
                self.bounds.give_way(variable)
                self.basis.null_transpose(self.gradient, self.multipliers, self.reduced_gradient)
                return RUNNING
            entering = self.basis.superbasic[position]
            self.subspace.exchange(position, variable, self.pivot_row)
            self.basis.solve_column(entering)
            must_refresh = self.basis.replace(row, entering, self.ratio.place)
        self.basis.drop_superbasic(position)
        self.leave_elastic_piece(variable)
        self.working_set_changed()
        self.newcomer = -1
        self.degenerate_steps += 1
        if self.degenerate_steps % DEGENERATE_RUN == 0:
            self.bounds.perturb()
        if self.curvature != NEGATIVE:
            self.curvature = POSITIVE
        if must_refresh or self.curvature == NEGATIVE:
            return self.refresh()
        self.basis.null_transpose(self.gradient, self.multipliers, self.reduced_gradient)
        return RUNNING

    cdef int choose_replacement(self) noexcept nogil:
        """Return the position of the superbasic to enter B: one with a large pivot, far from its bounds; or -1."""
        cdef int j, k, best = -1, count = self.basis.superbasic_count
        cdef double room, most_room = -INFINITY
        for k in range(count):
            self.pivot_row[k] = column_dot(self.basis.matrix, self.basis.superbasic[k], self.basis.row.value)
        cdef double threshold = max(0.5 * largest(count, self.pivot_row), 1e-10)
        for k in range(count):
            if fabs(self.pivot_row[k]) >= threshold:
                j = self.basis.superbasic[k]
                room = min(self.basis.x[j] - self.bounds.lower[j], self.bounds.upper[j] - self.basis.x[j], 1e3)
                room = (room + 1e-6) * fabs(self.pivot_row[k])
                if room > most_room:
                    best, most_room = k, room
        return best

    cdef void leave_elastic_piece(self, int variable) noexcept nogil:
        """Move an elastic slack that has just become nonbasic to its middle piece, where nonbasic ones are kept."""
        cdef int side = self.bounds.side[variable]
        if side != 0:
            self.gradient[variable] -= side * self.control.elastic_weight
            self.bounds.side[variable] = 0
            self.bounds.reset(variable)
            self.basis.place[variable] = AT_LOWER if side < 0 else AT_UPPER
