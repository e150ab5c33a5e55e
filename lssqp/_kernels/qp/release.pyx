"""Pricing for the quadratic phase: which nonbasic variables should become superbasic.

The gradient changes at every step, so reduced costs are computed afresh, a section of the columns
at a time (partial pricing), and the best few are kept (multiple pricing).
"""

cimport cython
from libc.math cimport fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER, SUPERBASIC
from ..core.dense cimport dot
from ..core.matrix cimport column_dot

cdef int SECTION = 1000  # the fewest columns priced at a time; fewer would save little and choose worse


@cython.final
cdef class ReleasePricing:
    def __init__(self, Bounds bounds):
        self.arena = Arena()
        self.bounds, self.basis = bounds, bounds.basis
        self.barred_at = <long long*> self.arena.allocate(self.basis.total, sizeof(long long))
        self.epoch = 1

    cdef int choose(self, const double* gradient, const double* multipliers, double threshold,
                    double elastic_weight, int wanted) noexcept nogil:
        """Fill `candidates`, best first, and return their number. Zero means that every column was priced."""
        cdef int j, place, side, length, scanned, section = max(SECTION, self.basis.total // 4)
        cdef double cost, gain
        cdef bint fixed, elastic
        self.count, wanted = 0, min(max(wanted, 1), <int> MOST_RELEASES)
        for scanned in range(self.basis.total):
            if self.count and scanned >= section:
                break
            j = self.cursor
            self.cursor = j + 1 if j + 1 < self.basis.total else 0
            place, side = self.basis.place[j], self.bounds.side[j]
            fixed = self.bounds.lower[j] == self.bounds.upper[j]
            elastic = self.bounds.elastic_start <= j < self.bounds.elastic_end
            if place <= SUPERBASIC or (fixed and not elastic):
                continue
            cost = gradient[j] - column_dot(self.basis.matrix, j, multipliers)
            gain = 0.0 if fixed else -cost if place == AT_LOWER else cost if place == AT_UPPER else fabs(cost)
            if elastic and gain <= 0.0 and fabs(cost) > elastic_weight:
                side = -1 if cost > 0.0 else 1
                cost += side * elastic_weight
                gain = fabs(cost)
            if gain > threshold and self.barred_at[j] != self.epoch:
                length = self.basis.matrix.start[j + 1] - self.basis.matrix.start[j]
                gain *= gain / (1.0 + dot(length, self.basis.matrix.value + self.basis.matrix.start[j],
                                          self.basis.matrix.value + self.basis.matrix.start[j]))
                self.offer(Candidate(j, side, cost, gain), wanted)
        return self.count

    cdef inline void offer(self, Candidate candidate, int wanted) noexcept nogil:
        if self.count < wanted:
            self.count += 1
        elif candidate.score <= self.candidates[wanted - 1].score:
            return
        cdef int k = self.count - 1
        while k > 0 and self.candidates[k - 1].score < candidate.score:
            self.candidates[k] = self.candidates[k - 1]
            k -= 1
        self.candidates[k] = candidate
