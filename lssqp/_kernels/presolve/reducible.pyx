"""A linear or quadratic program while presolve shrinks it, and the steps that do so.

Columns and rows are both nodes, numbered as the engine numbers its variables, so a row's bounds are its slack's. Each
entry is stored twice, in its row and in its column. A removed node stays in the lines that cross it until they are next
read. A step trusts the rule that calls it to be safe, and records what postsolve needs.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC, HELD
from ..core.buffers cimport doubles_of
from .postsolve cimport DROPPED_ROW, FIXED_COLUMN, FORCING_ROW, HELD_ROW, MERGED_COLUMN, SUBSTITUTION, TIED_ROW

TOLERANCE = 1e-10              # for comparing bounds and costs; far below the simplex method's own
cdef double CANCELLED = 1e-12  # An entry or a cost that shrinks by this factor in one subtraction is rounding error.
cdef int SHORT_LINE = 12       # entries; a longer line waits for the next pass, or a chain of steps would be quadratic


cdef inline double difference(double value, double change) noexcept nogil:
    return value - change if not fabs(value - change) < CANCELLED * fabs(change) else 0.0


cdef int enlarge(Line* line, int needed) except -1 nogil:
    """Move a line to a block of its own, which holds its values and then its indices."""
    cdef int capacity = needed + needed // 2
    cdef double* value = <double*> malloc(capacity * (sizeof(double) + sizeof(int)))
    if value == NULL:
        with gil:
            raise MemoryError("cannot enlarge a row or column in presolve")
    memcpy(value, line.value, line.length * sizeof(double))
    memcpy(value + capacity, line.index, line.length * sizeof(int))
    if line.is_grown:
        free(line.value)
    line.value, line.index, line.capacity, line.is_grown = value, <int*> (value + capacity), capacity, True
    return 0


@cython.final
@cython.no_gc_clear  # __dealloc__ reads `lines`, so the garbage collector must not free the arena before it.
cdef class Reducible:
    def __init__(self, Matrix matrix not None, cost, lower, upper, SparseHessian hessian=None):
        cdef int j, total = matrix.total
        if hessian is not None and (hessian.size != matrix.columns or hessian.rank):
            raise ValueError("the Hessian must be sparse, and act on the columns of the matrix")
        self.arena, self.postsolve, self.hessian = Arena(), Postsolve(matrix.columns, total), hessian
        self.lines = <Line*> self.arena.allocate(total, sizeof(Line))
        self.columns, self.total = matrix.columns, total
        self.activities = <Activity*> self.arena.allocate(total, sizeof(Activity))
        self.is_alive, self.curvature = self.arena.integers(total), self.arena.integers(total)
        self.mark = self.arena.integers(total)
        self.pending, self.is_pending = self.arena.integers(total), self.arena.integers(total)
        self.cost = self.arena.doubles(total)
        self.lower, self.upper = self.arena.doubles(total), self.arena.doubles(total)
        memcpy(self.cost, doubles_of(cost, total), total * sizeof(double))
        memcpy(self.lower, doubles_of(lower, total), total * sizeof(double))
        memcpy(self.upper, doubles_of(upper, total), total * sizeof(double))
        self.load_lines(matrix)
        for j in range(0 if hessian is None else self.columns):
            self.curvature[j] = hessian.start[j + 1] - hessian.start[j]

    def __dealloc__(self):
        cdef int node
        for node in range(self.total):
            if self.lines[node].is_grown:
                free(self.lines[node].value)

    cdef int load_lines(self, Matrix matrix) except -1:
        cdef int node, k, first, end, shift, count
        cdef int* index = self.arena.integers(2 * <Py_ssize_t> matrix.entries + 1)
        cdef double* value = self.arena.doubles(2 * <Py_ssize_t> matrix.entries + 1)
        cdef const int* given_index
        cdef const double* given_value
        for node in range(self.total):
            if node < self.columns:
                first, end, shift = matrix.start[node], matrix.start[node + 1], self.columns
                given_index, given_value = matrix.index, matrix.value
            else:
                k = node - self.columns
                first, end, shift = matrix.row_start[k], matrix.row_start[k + 1] - 1, 0
                given_index, given_value = matrix.row_index, matrix.row_value
            count = 0
            for k in range(first, end):
                index[count], value[count] = given_index[k] + shift, given_value[k]
                count += given_value[k] != 0.0
            self.lines[node], self.is_alive[node] = Line(index, value, count, count, count, False), True
            index, value = index + count, value + count
        return 0

    cdef Line* line(self, int node) noexcept nogil:
        """A node's entries, without those of removed nodes. Removing nodes while reading it leaves them in place."""
        cdef int k, length = 0
        cdef Line* line = self.lines + node
        if line.length != line.count:
            for k in range(line.length):
                line.index[length], line.value[length] = line.index[k], line.value[k]
                length += self.is_alive[line.index[length]]
            line.length = length
        return line

    cdef Activity* activity(self, int row) noexcept nogil:
        """The range of a row. It is summed anew after each change, since updates would build up rounding errors."""
        cdef int k
        cdef double first, second
        cdef Activity sums = Activity(0.0, 0.0, 0, 0, 0.0, True)
        if self.activities[row].is_known:
            return self.activities + row
        cdef Line* line = self.line(row)
        for k in range(line.length):
            first, second = line.value[k] * self.lower[line.index[k]], line.value[k] * self.upper[line.index[k]]
            first, second = min(first, second), max(first, second)
            sums.least += first if first > -INFINITY else 0.0
            sums.most += second if second < INFINITY else 0.0
            sums.open_below += first == -INFINITY
            sums.open_above += second == INFINITY
            sums.largest = max(sums.largest, fabs(line.value[k]))
        self.work += line.length
        self.activities[row] = sums
        return self.activities + row

    cdef (double, double) implied_bounds(self, int row, int column, double entry) noexcept nogil:
        """The bounds that a row, with the bounds of its other columns, puts on one column.

        Each is loosened by the rounding error of taking the column's own term out of the row's sum.
        """
        cdef Activity* sums = self.activity(row)
        cdef double first = entry * self.lower[column], second = entry * self.upper[column]
        cdef double low = min(first, second), high = max(first, second), least = -INFINITY, most = INFINITY
        if sums.open_below == (low == -INFINITY):
            least = sums.least - (low + 4e-16 * fabs(low) if low > -INFINITY else 0.0)
        if sums.open_above == (high == INFINITY):
            most = sums.most - (high - 4e-16 * fabs(high) if high < INFINITY else 0.0)
        first, second = (self.lower[row] - most) / entry, (self.upper[row] - least) / entry
        return (first, second) if entry > 0.0 else (second, first)

    cdef inline void touch(self, int node) noexcept nogil:
        """Note that a node has changed: forget its activity, and queue it to be examined again if it is short."""
        self.activities[node].is_known = False
        if self.lines[node].count <= SHORT_LINE and not self.is_pending[node]:
            self.is_pending[node], self.pending[self.pending_count] = True, node
            self.pending_count += 1

    cdef void set_bounds(self, int node, double lower, double upper) noexcept nogil:
        cdef int k
        cdef Line* line = self.lines + node
        if lower == self.lower[node] and upper == self.upper[node]:
            return
        self.lower[node], self.upper[node] = lower, upper
        self.touch(node)
        for k in range(line.length if node < self.columns else 0):
            self.touch(line.index[k])

    cdef void remove(self, int node) noexcept nogil:
        cdef int k
        cdef Line* line = self.line(node)
        self.is_alive[node] = False
        self.removed += 1
        for k in range(line.length):
            self.lines[line.index[k]].count -= 1
            self.touch(line.index[k])

    cdef Reduction* record(self, Kind kind, int node, int partner, double factor) noexcept nogil:
        """Begin the record of a step, with the costs and bounds as they are before it."""
        cdef Reduction* step = self.postsolve.begin(kind, node)
        step.partner, step.factor = partner, factor
        step.cost, step.lower, step.upper = self.cost[node], self.lower[node], self.upper[node]
        step.partner_lower, step.partner_upper = self.lower[partner], self.upper[partner]
        return step

    cdef int save_line(self, int node) except -1 nogil:
        cdef Line* line = self.line(node)
        return self.postsolve.save(line.length, line.index, line.value)

    cdef void shift_rows(self, int column, double value) noexcept nogil:
        """Move a multiple of a column to the bounds of its rows."""
        cdef int k, row
        cdef Line* line = self.line(column)
        for k in range(line.length if value != 0.0 else 0):
            row = line.index[k]
            self.lower[row] -= line.value[k] * value
            self.upper[row] -= line.value[k] * value

    cdef int fix(self, int column, int place) except -1 nogil:
        """Remove a column at a finite bound, or at zero if `place` is HELD."""
        cdef Reduction* step = self.record(FIXED_COLUMN, column, column, 0.0)
        step.value = 0.0 if place == HELD else self.upper[column] if place == AT_UPPER else self.lower[column]
        step.place = BASIC if self.lower[column] == self.upper[column] else place
        self.save_line(column)
        if self.curvature[column]:
            self.fix_curvature(column, step.value)
        self.shift_rows(column, step.value)
        self.remove(column)
        return 0

    cdef int fix_curvature(self, int column, double value) except -1 nogil:
        """The Hessian's entries in a fixed column become costs of the other columns."""
        cdef int k, other
        for k in range(self.hessian.start[column], self.hessian.start[column + 1]):
            other = self.hessian.index[k]
            if self.is_alive[other]:
                self.postsolve.save(1, &other, self.hessian.value + k)
                self.cost[other] += self.hessian.value[k] * value
                self.curvature[other] -= 1
        return 0

    cdef int drop(self, int row) except -1 nogil:
        self.record(DROPPED_ROW, row, row, 0.0)
        self.save_line(row)
        self.remove(row)
        return 0

    cdef int force(self, int row, int place) except -1 nogil:
        """Remove a row that can only just reach its bound `place`, with all its columns."""
        cdef int k
        cdef Line* line = self.line(row)
        for k in range(line.length):  # These need no sign of their reduced cost, so they must not set the multiplier.
            if self.lower[line.index[k]] == self.upper[line.index[k]]:
                self.fix(line.index[k], AT_LOWER)
        self.record(FORCING_ROW, row, row, 0.0).place = place
        self.save_line(row)
        self.remove(row)
        for k in range(line.length):
            self.fix(line.index[k], AT_LOWER if (line.value[k] > 0.0) == (place == AT_UPPER) else AT_UPPER)
        return 0

    cdef void hold(self, int row, int place) noexcept nogil:
        """Make a row an equation at one of its bounds. A substitution with it must follow."""
        self.record(HELD_ROW, row, row, 0.0).place = place
        self.lower[row] = self.upper[row] = self.lower[row] if place == AT_LOWER else self.upper[row]

    cdef void tie(self, int row, int partner, double factor) noexcept nogil:
        """Remove a row that is a multiple of another row or of one column, unless their bounds conflict."""
        cdef double first = self.lower[row] / factor, second = self.upper[row] / factor
        cdef double lower = max(self.lower[partner], min(first, second))
        cdef double upper = min(self.upper[partner], max(first, second))
        if (lower - upper) * fabs(factor) > TOLERANCE:
            return
        self.record(TIED_ROW, row, partner, factor)
        self.remove(row)
        lower = min(lower, self.upper[partner])
        self.set_bounds(partner, lower, max(upper, lower))

    cdef void merge(self, int column, int partner, double factor) noexcept nogil:
        """Remove a column that, with its cost, is a multiple of another column or of a row's slack."""
        cdef double first = factor * self.lower[column], second = factor * self.upper[column]
        self.record(MERGED_COLUMN, column, partner, factor)
        self.remove(column)
        self.set_bounds(partner, self.lower[partner] + min(first, second), self.upper[partner] + max(first, second))

    cdef int substitute(self, int column, int row, double pivot) except -1 nogil:
        """Solve an equation for a column, in the other rows and the objective. The row keeps the column's bounds."""
        cdef int k
        cdef double side = self.lower[row], first = pivot * self.lower[column], second = pivot * self.upper[column]
        self.detach(column, row)
        self.record(SUBSTITUTION, column, row, pivot).value = side
        self.save_line(column)
        self.shift_rows(column, side / pivot)
        self.remove(column)
        cdef Line* others = self.line(row)
        for k in range(others.length if self.cost[column] != 0.0 else 0):
            self.cost[others.index[k]] = difference(
                self.cost[others.index[k]], self.cost[column] * others.value[k] / pivot)
        if self.lines[column].length:
            self.subtract_product(self.lines + column, others, pivot)
            self.subtract_product(others, self.lines + column, pivot)
        self.lower[row], self.upper[row] = side - max(first, second), side - min(first, second)
        self.touch(row)
        return 0

    cdef void detach(self, int column, int row) noexcept nogil:
        """Take one entry out of a column that is about to be removed."""
        cdef int k = 0
        cdef Line* line = self.line(column)
        while line.index[k] != row:
            k += 1
        line.length = line.count = line.length - 1
        line.index[k], line.value[k] = line.index[line.length], line.value[line.length]
        self.lines[row].count -= 1

    cdef int subtract_product(self, Line* targets, Line* source, double pivot) except -1 nogil:
        """From each line that `targets` crosses, subtract its entry there times `source`, over the pivot."""
        cdef int k
        for k in range(source.length):
            self.mark[source.index[k]] = k + 1
        for k in range(targets.length):
            self.subtract_line(self.line(targets.index[k]), source, targets.value[k], pivot)
            self.touch(targets.index[k])
        for k in range(source.length):
            self.mark[source.index[k]] = 0
        return 0

    cdef int subtract_line(self, Line* target, Line* source, double entry, double pivot) except -1 nogil:
        """Subtract entry / pivot times `source`, whose places plus one are in `mark`, from `target`.

        The row's copy of an entry and the column's get the same operations, so they stay equal to the last bit.
        """
        cdef int k, node, length = 0
        cdef double value
        if target.length + source.length > target.capacity:
            enlarge(target, target.length + source.length)
        for k in range(target.length):
            node, value = target.index[k], target.value[k]
            if self.mark[node]:
                value = difference(value, entry * source.value[self.mark[node] - 1] / pivot)
                self.mark[node] = -self.mark[node]  # The target has this entry already, so it is no fill.
            target.index[length], target.value[length] = node, value
            length += value != 0.0
        for k in range(source.length):
            node = source.index[k]
            target.index[length], target.value[length] = node, -(entry * source.value[k] / pivot)
            length += self.mark[node] > 0 and target.value[length] != 0.0
            self.mark[node] = k + 1
        target.length = target.count = length
        self.work += length
        return 0
