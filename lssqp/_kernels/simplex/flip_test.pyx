"""The dual simplex's ratio test, with bound flipping.

A boxed variable whose reduced cost changes sign can go to its other bound instead of entering B. That
takes rate times span off the leaving variable's violation, and the step goes on while some is left.
Breakpoints are passed in groups, each one of Harris's passes, and the largest pivot of a late group enters.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from ..basis.manager cimport AT_LOWER, AT_UPPER


cdef inline void swap(Candidate* candidates, int first, int second) noexcept nogil:
    candidates[first], candidates[second] = candidates[second], candidates[first]


@cython.final
cdef class FlipTest:
    def __init__(self, Bounds bounds):
        self.arena, self.bounds = Arena(), bounds
        self.candidates = <Candidate*> self.arena.allocate(bounds.basis.total + 1, sizeof(Candidate))
        self.group_ends = self.arena.integers(bounds.basis.total + 2)

    cdef int run(self, Vector* row, double sign, const double* reduced_cost, double violation, double tolerance,
                 double smallest_rate) noexcept nogil:
        """Reduced costs change by -step sign row. Return the entering variable, or -1 if none can end the violation."""
        cdef int j, k, place, group, count = 0
        cdef double rate, way, best = 0.0
        for k in range(row.count):
            j = row.index[k]
            place, rate = self.bounds.basis.place[j], sign * row.value[j]
            way = 1.0 if place == AT_LOWER else -1.0 if place == AT_UPPER else 1.0 if rate > 0.0 else -1.0
            self.candidates[count] = Candidate(
                j, way * rate, way * reduced_cost[j],
                self.bounds.upper[j] - self.bounds.lower[j] if place in (AT_LOWER, AT_UPPER) else INFINITY)
            count += way * rate > smallest_rate
        group = self.form_groups(self.narrow(count, violation, tolerance), violation, tolerance) - 1
        if group < 0:
            return -1
        for k in range(self.group_ends[group + 1]):
            best = max(best, self.candidates[k].rate)
        while group > 0 and self.candidates[self.fastest(group)].rate < min(0.1 * best, 1.0):
            group -= 1
        self.flips = self.group_ends[group]
        return self.candidates[self.fastest(group)].variable

    cdef int narrow(self, int count, double violation, double tolerance) noexcept nogil:
        """Move to the front the candidates within a step that is long enough, by tenfold trials; return how many."""
        cdef int k, kept = 0
        cdef double step = INFINITY, removed = 0.0
        cdef Candidate* candidates = self.candidates
        for k in range(count):
            if candidates[k].margin + tolerance < step * candidates[k].rate:
                step = (candidates[k].margin + tolerance) / candidates[k].rate
        step = max(step, 0.0)
        while kept < count and removed < violation and step < INFINITY:
            step = 10.0 * step + 1e-7
            for k in range(kept, count):
                if candidates[k].margin <= step * candidates[k].rate:
                    removed += candidates[k].rate * candidates[k].span
                    swap(candidates, k, kept)
                    kept += 1
        return kept

    cdef int form_groups(self, int count, double violation, double tolerance) noexcept nogil:
        """Sort the candidates into groups until flipping them all would end the violation; return how many groups."""
        cdef int k, groups = 0, kept = 0
        cdef double step, removed = 0.0
        cdef Candidate* candidates = self.candidates
        while kept < count and groups < count and removed < violation:
            step = INFINITY
            for k in range(kept, count):
                if candidates[k].margin + tolerance < step * candidates[k].rate:
                    step = (candidates[k].margin + tolerance) / candidates[k].rate
            step += 1e-15 * fabs(step)
            for k in range(kept, count):
                if not candidates[k].margin > step * candidates[k].rate:
                    removed += candidates[k].rate * candidates[k].span
                    swap(candidates, k, kept)
                    kept += 1
            groups += 1
            self.group_ends[groups] = kept
        return groups

    cdef int fastest(self, int group) noexcept nogil:
        cdef int k, best = self.group_ends[group]
        for k in range(best + 1, self.group_ends[group + 1]):
            if self.candidates[k].rate > self.candidates[best].rate:
                best = k
        return best
