"""The record of a presolve's steps, and their undoing in reverse order.

Undoing a step turns a solution of the problem after it into one of the problem before it: the values, the reduced
costs and the places. Each row that comes back brings exactly one basic variable, so a basis stays a basis, and an
optimal one stays optimal.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC, HELD
from ..core.buffers cimport push, release, reserve

cdef double TOLERANCE = 1e-9  # A value this near a bound is within it; the simplex method's tolerance is wider.


cdef inline int mirrored(int place, bint is_mirrored) noexcept nogil:
    return AT_LOWER + AT_UPPER - place if is_mirrored and place in (AT_LOWER, AT_UPPER) else place


@cython.final
cdef class Postsolve:
    def __init__(self, int columns, int total):
        """There is room for a step that removes each node, and for one that holds a row before each column goes."""
        self.columns = columns
        # Most of the stack is never used, and clearing it would cost a small problem as much as its presolve.
        self.stack = <Reduction*> malloc((total + <size_t> columns + 1) * sizeof(Reduction))
        if self.stack == NULL:
            raise MemoryError("cannot allocate the record of a presolve")

    def __dealloc__(self):
        free(self.stack)
        release(&self.saved)

    cdef Reduction* begin(self, Kind kind, int node) noexcept nogil:
        """Begin the record of a step. Its other fields start as zero."""
        cdef Reduction* step = self.stack + self.depth
        memset(step, 0, sizeof(Reduction))
        step.kind, step.node = kind, node
        step.first = step.end = self.saved.count
        self.depth += 1
        return step

    cdef int save(self, int count, const int* index, const double* value) except -1 nogil:
        """Add entries to the record of the last step."""
        cdef int k
        reserve(&self.saved, count)
        for k in range(count):
            push(&self.saved, index[k], value[k])
        self.stack[self.depth - 1].end = self.saved.count
        return 0

    cdef void restore(self, double* x, double* reduced_cost, int* place) noexcept nogil:
        """Fill in three arrays over all the nodes, which hold the reduced problem's solution on those that it kept."""
        cdef int depth
        self.x, self.reduced_cost, self.place = x, reduced_cost, place
        for depth in range(self.depth - 1, -1, -1):
            self.undo(self.stack + depth)

    cdef void undo(self, Reduction* step) noexcept nogil:
        if step.kind == FIXED_COLUMN:
            self.x[step.node] = step.value
            self.restore_column(step, step.value)
            self.place[step.node] = side_for(self.reduced_cost[step.node]) if step.place == BASIC else step.place
        elif step.kind == DROPPED_ROW:
            self.restore_row(step)
        elif step.kind == FORCING_ROW:
            self.undo_forcing(step)
        elif step.kind == HELD_ROW:
            self.place[step.node] = step.place
        elif step.kind == TIED_ROW:
            self.undo_tie(step)
        elif step.kind == MERGED_COLUMN:
            self.undo_merge(step)
        else:
            self.undo_substitution(step)

    cdef void restore_column(self, Reduction* step, double share) noexcept nogil:
        """Price the saved column, and add `share` of it to its rows. An entry at another column is the Hessian's."""
        cdef int k, other
        cdef double cost = step.cost
        for k in range(step.first, step.end):
            other = self.saved.index[k]
            if other < self.columns:
                cost += self.saved.value[k] * self.x[other]
            else:
                cost -= self.saved.value[k] * self.reduced_cost[other]
                self.x[other] += self.saved.value[k] * share
        self.reduced_cost[step.node] = cost

    cdef void restore_row(self, Reduction* step) noexcept nogil:
        cdef int k
        cdef double activity = 0.0
        for k in range(step.first, step.end):
            activity += self.saved.value[k] * self.x[self.saved.index[k]]
        self.x[step.node], self.reduced_cost[step.node], self.place[step.node] = activity, 0.0, BASIC

    cdef void undo_forcing(self, Reduction* step) noexcept nogil:
        """Give the row the least multiplier that makes its columns dual feasible. The column that sets it enters B."""
        cdef int k, best = -1
        cdef double needed, most = 0.0, sign = 1.0 if step.place == AT_LOWER else -1.0
        self.restore_row(step)
        for k in range(step.first, step.end):
            needed = sign * self.reduced_cost[self.saved.index[k]] / self.saved.value[k]
            if needed > most:
                best, most = self.saved.index[k], needed
        if best < 0:
            return
        for k in range(step.first, step.end):
            self.reduced_cost[self.saved.index[k]] -= sign * most * self.saved.value[k]
        self.reduced_cost[step.node], self.reduced_cost[best] = sign * most, 0.0
        self.place[step.node], self.place[best] = step.place, BASIC

    cdef void undo_tie(self, Reduction* step) noexcept nogil:
        """If the partner is on a bound that came from the row, the row takes its place and its reduced cost."""
        cdef int row = step.node, partner = step.partner, place = self.place[step.partner]
        cdef double first = step.lower / step.factor, second = step.upper / step.factor
        self.x[row], self.reduced_cost[row], self.place[row] = step.factor * self.x[partner], 0.0, BASIC
        if (place == AT_LOWER and min(first, second) > step.partner_lower) or (
                place == AT_UPPER and max(first, second) < step.partner_upper):
            self.reduced_cost[row], self.reduced_cost[partner] = self.reduced_cost[partner] / step.factor, 0.0
            self.place[row], self.place[partner] = mirrored(place, step.factor < 0.0), BASIC

    cdef void undo_merge(self, Reduction* step) noexcept nogil:
        """If the sum is on a bound, so are both parts. Otherwise one goes to a bound, and the other takes its place."""
        cdef int column = step.node, partner = step.partner, place = self.place[step.partner]
        cdef double rest, total = self.x[partner]
        self.reduced_cost[column] = step.factor * self.reduced_cost[partner]
        if place in (AT_LOWER, AT_UPPER):
            self.place[column] = mirrored(place, step.factor < 0.0)
        else:
            self.place[column] = AT_LOWER if step.lower > -INFINITY else AT_UPPER if step.upper < INFINITY else HELD
        self.x[column] = step.lower if self.place[column] == AT_LOWER else step.upper
        if not fabs(self.x[column]) < INFINITY:
            self.x[column] = 0.0
        self.x[partner] = rest = total - step.factor * self.x[column]
        if place in (AT_LOWER, AT_UPPER) or step.partner_lower - TOLERANCE <= rest <= step.partner_upper + TOLERANCE:
            return
        self.place[column], self.place[partner] = place, AT_LOWER if rest < step.partner_lower else AT_UPPER
        self.x[partner] = step.partner_lower if rest < step.partner_lower else step.partner_upper
        self.x[column] = (total - self.x[partner]) / step.factor

    cdef void undo_substitution(self, Reduction* step) noexcept nogil:
        """The row's slack stood for the column, which now takes its place. The row is an equation again."""
        cdef int column = step.node, row = step.partner
        cdef double multiplier = self.reduced_cost[row]
        self.restore_column(step, step.value / step.factor)
        self.reduced_cost[row] += self.reduced_cost[column] / step.factor
        self.reduced_cost[column] = -step.factor * multiplier
        self.x[column], self.x[row] = (step.value - self.x[row]) / step.factor, step.value
        self.place[column] = mirrored(self.place[row], step.factor > 0.0)
        self.place[row] = side_for(self.reduced_cost[row])
