"""Pricing for the simplex phases: updated reduced costs and Forrest and Goldfarb's projected steepest edge.

weight[j] is the squared length of j's edge, counting only the variables of the reference set: those
that were outside B at the last reset. So the weights start at 1, exactly, for any basis.
Only variables on the candidate list are scanned, and the pivot row keeps that list complete.
"""

cimport cython
from libc.math cimport fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC
from ..core.matrix cimport column_dot
from .pivot_row cimport form_pivot_row
from ..core.vector cimport add, clear, new_vector


@cython.final
cdef class SteepestEdge:
    def __init__(self, Bounds bounds):
        cdef int total = bounds.basis.total
        self.arena = Arena()
        self.bounds, self.basis = bounds, bounds.basis
        self.reduced_cost, self.weight = self.arena.unset_doubles(total), self.arena.unset_doubles(total)
        self.score = self.arena.unset_doubles(total)
        self.in_reference, self.is_listed = self.arena.unset_integers(total), self.arena.unset_integers(total)
        self.candidates = self.arena.unset_integers(total)
        self.pivot_row = new_vector(self.arena, total, 1e-14)
        self.projection = new_vector(self.arena, self.basis.rows, 1e-14)

    cdef void reset_weights(self) noexcept nogil:
        cdef int j
        for j in range(self.basis.total):
            self.weight[j] = 1.0
            self.in_reference[j] = self.basis.place[j] != BASIC
        self.bad_weights = 0

    cdef void recompute(self, const double* cost, double* multipliers) noexcept nogil:
        cdef int j
        self.basis.multipliers(cost, multipliers)
        self.candidate_count = 0
        for j in range(self.basis.total):
            self.is_listed[j] = False
            if self.basis.place[j] == BASIC:
                self.reduced_cost[j] = 0.0
            else:
                self.reduced_cost[j] = cost[j] - column_dot(self.basis.matrix, j, multipliers)
            self.review(j)

    cdef inline void review(self, int variable) noexcept nogil:
        cdef double cost = self.reduced_cost[variable]
        cdef int place = self.basis.place[variable]
        cdef double gain = -cost if place == AT_LOWER else cost if place == AT_UPPER else fabs(cost)
        if gain > self.tolerance and place != BASIC and self.bounds.lower[variable] < self.bounds.upper[variable]:
            self.score[variable] = gain * gain
            if not self.is_listed[variable]:
                self.is_listed[variable] = True
                self.candidates[self.candidate_count] = variable
                self.candidate_count += 1
        else:
            self.score[variable] = 0.0

    cdef int choose(self) noexcept nogil:
        """The variable with the steepest edge, or -1."""
        cdef int j, k, best = -1, count = 0
        cdef double score, steepest = 0.0
        for k in range(self.candidate_count):
            j = self.candidates[k]
            score = self.score[j]
            self.candidates[count] = j
            self.is_listed[j] = score > 0.0
            count += score > 0.0
            if score > steepest * self.weight[j]:
                best, steepest = j, score / self.weight[j]
        self.candidate_count = count
        return best

    cdef void form_row(self, Vector* weights) noexcept nogil:
        self.work += form_pivot_row(self.bounds, weights, &self.pivot_row)

    cdef void subtract_row(self, double factor) noexcept nogil:
        cdef int j, k
        for k in range(self.pivot_row.count):
            j = self.pivot_row.index[k]
            self.reduced_cost[j] -= factor * self.pivot_row.value[j]
            self.review(j)

    cdef void update(self, int entering, int position) noexcept nogil:
        """Follow the pivot that is about to be made, given basis.column and pivot_row.

        With r = (pivot row)_j / pivot and u = B⁻ᵀ(the reference part of the entering column),
        w_j ← w_j - 2 r a_jᵀu + r² w_q.
        """
        cdef int i, j, k, leaving = self.basis.basic[position]
        cdef Vector* column = &self.basis.column
        cdef double ratio, weight, inverse = 1.0 / column.value[position]
        cdef double own = self.in_reference[entering], exact = own
        clear(&self.projection)
        for k in range(column.count):
            i = column.index[k]
            if self.in_reference[self.basis.basic[i]]:
                add(&self.projection, i, column.value[i])
                exact += column.value[i] * column.value[i]
        self.bad_weights += fabs(exact - self.weight[entering]) > 0.5 * max(exact, 1.0)
        self.basis.lu.solve_transposed(&self.projection, False)
        cdef double cost = self.reduced_cost[entering]
        for k in range(self.pivot_row.count):
            j = self.pivot_row.index[k]
            ratio = self.pivot_row.value[j] * inverse
            weight = self.weight[j] + ratio * (
                ratio * exact - 2.0 * column_dot(self.basis.matrix, j, self.projection.value))
            self.weight[j] = max(weight, self.in_reference[j] + own * ratio * ratio, 1e-4)
            self.reduced_cost[j] -= cost * ratio
            self.review(j)
        self.weight[leaving] = max(exact * inverse * inverse, 1e-4)
        self.reduced_cost[leaving] = -cost * inverse
        self.reduced_cost[entering] = self.score[entering] = 0.0
