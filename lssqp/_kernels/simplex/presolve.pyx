"""Presolve for linear programs, and the postsolve that restores multipliers and a basis.

No reduction changes an entry of the matrix, so the reduced problem is a submatrix with other bounds and
costs. Each one is pushed on a stack, and postsolve undoes them in reverse:

    fixed column       its bounds are equal, or its cost and all its rows prefer one bound
    dropped row        it cannot be violated within the columns' bounds
    singleton row      it becomes bounds on its column
    forcing row        it holds only with every column on a bound
    singleton column   in an equality, it becomes that row's slack, and its cost goes to the other columns

Postsolve keeps y so that a column's reduced cost is always its original cost less Aᵀy. Anything that
looks infeasible is left in the problem, for the simplex method to prove.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from ..basis.manager cimport AT_LOWER, AT_UPPER, BASIC, HELD
from ..core.buffers cimport Arena, copy_of, doubles_of, integer_copy_of, integers_of
from ..core.matrix cimport Matrix, column_dot

cdef double TOLERANCE = 1e-10  # for comparing a row's activity with its bounds; far below the simplex method's own
cdef int MOST_PASSES = 30      # Each pass reads the whole matrix, and a chain of rows can yield one reduction a pass.

cdef enum Kind:
    FIXED_COLUMN
    SINGLETON_ROW
    FORCING_ROW
    SINGLETON_COLUMN

cdef struct Reduction:
    Kind kind
    int row                      # -1 for a fixed column
    int column                   # for a forcing row, how many of the next reductions fix its columns
    int place                    # where the column is fixed or the row is forced; HELD leaves it to the reduced cost
    double entry                 # the matrix entry that links the row and the column
    bint gave_lower, gave_upper  # which of the column's bounds a singleton row tightened


@cython.final
cdef class Presolve:
    cdef Arena arena
    cdef Matrix matrix
    cdef readonly object kept, cost, lower, upper  # the reduced problem, indexed by the columns and then the rows
    cdef int* alive                # the data of `kept`: whether each column or row is still in the problem
    cdef int* count                # the entries that each column or row has in live rows or columns
    cdef double* original_cost     # the cost as it was given
    cdef double* working_cost      # the data of `cost`
    cdef double* low               # the data of `lower`
    cdef double* high              # the data of `upper`
    cdef double* base_multipliers  # the part of y that the costs of singleton columns account for
    cdef Reduction* stack          # the reductions, in the order that they were made
    cdef int depth                 # the number of reductions
    cdef readonly int removed      # the number of rows and columns removed

    def __init__(self, Matrix matrix not None, cost, lower, upper):
        cdef int j, total = matrix.total
        self.arena, self.matrix = Arena(), matrix
        self.kept, self.cost, self.lower, self.upper = np.ones(total, np.intc), cost.copy(), lower.copy(), upper.copy()
        self.alive, self.working_cost = integers_of(self.kept, total), doubles_of(self.cost, total)
        self.low, self.high = doubles_of(self.lower, total), doubles_of(self.upper, total)
        self.count, self.original_cost = self.arena.integers(total), self.arena.doubles(total)
        self.base_multipliers = self.arena.doubles(matrix.rows)
        self.stack = <Reduction*> self.arena.allocate(total, sizeof(Reduction))
        memcpy(self.original_cost, self.working_cost, total * sizeof(double))
        for j in range(matrix.columns):
            self.count[j] = matrix.start[j + 1] - matrix.start[j]
        for j in range(matrix.rows):
            self.count[matrix.columns + j] = matrix.row_start[j + 1] - matrix.row_start[j] - 1
        with nogil:
            self.reduce()

    cdef void reduce(self) noexcept nogil:
        cdef int _, j, before
        for _ in range(MOST_PASSES):
            before = self.removed
            for j in range(self.matrix.rows):
                if self.alive[self.matrix.columns + j]:
                    self.reduce_row(j)
            for j in range(self.matrix.columns):
                if self.alive[j]:
                    self.reduce_column(j)
            if 1000.0 * (self.removed - before) <= self.matrix.total - self.removed:
                return

    cdef void push(self, Kind kind, int row, int column, int place, double entry) noexcept nogil:
        self.stack[self.depth] = Reduction(kind, row, column, place, entry, False, False)
        self.depth += 1

    cdef void drop_row(self, int row) noexcept nogil:
        cdef int k
        self.alive[self.matrix.columns + row] = False
        self.removed += 1
        for k in range(self.matrix.row_start[row], self.matrix.row_start[row + 1] - 1):
            self.count[self.matrix.row_index[k]] -= 1

    cdef void drop_column(self, int column, double value) noexcept nogil:
        cdef int k, slack
        self.alive[column] = False
        self.removed += 1
        for k in range(self.matrix.start[column], self.matrix.start[column + 1]):
            slack = self.matrix.columns + self.matrix.index[k]
            self.count[slack] -= 1
            self.low[slack] -= self.matrix.value[k] * value
            self.high[slack] -= self.matrix.value[k] * value

    cdef void fix(self, int column, int place) noexcept nogil:
        self.push(FIXED_COLUMN, -1, column, place, 0.0)
        self.drop_column(column, self.high[column] if place == AT_UPPER else self.low[column])

    cdef void reduce_row(self, int row) noexcept nogil:
        cdef int j, k, last = -1, slack = self.matrix.columns + row
        cdef double entry, least = 0.0, most = 0.0
        for k in range(self.matrix.row_start[row], self.matrix.row_start[row + 1] - 1):
            j, entry = self.matrix.row_index[k], self.matrix.row_value[k]
            if self.alive[j]:
                least += entry * (self.low[j] if entry > 0.0 else self.high[j])
                most += entry * (self.high[j] if entry > 0.0 else self.low[j])
                last = k
        if least > self.high[slack] + TOLERANCE or most < self.low[slack] - TOLERANCE:
            return
        if least >= self.low[slack] - TOLERANCE and most <= self.high[slack] + TOLERANCE:
            self.drop_row(row)
        elif self.count[slack] == 1:
            self.bound_column(row, self.matrix.row_index[last], self.matrix.row_value[last])
        elif least >= self.high[slack] - TOLERANCE:
            self.force(row, AT_UPPER)
        elif most <= self.low[slack] + TOLERANCE:
            self.force(row, AT_LOWER)

    cdef void bound_column(self, int row, int column, double entry) noexcept nogil:
        cdef int slack = self.matrix.columns + row
        cdef double first = self.low[slack] / entry, second = self.high[slack] / entry
        cdef double lower = min(first, second), upper = max(first, second)
        if fabs(entry) < 1e-6:
            return
        self.push(SINGLETON_ROW, row, column, HELD, entry)
        self.stack[self.depth - 1].gave_lower = lower > self.low[column]
        self.stack[self.depth - 1].gave_upper = upper < self.high[column]
        self.low[column] = min(max(self.low[column], lower), self.high[column])
        self.high[column] = max(min(self.high[column], upper), self.low[column])
        self.drop_row(row)

    cdef void force(self, int row, int place) noexcept nogil:
        cdef int j, k
        self.push(FORCING_ROW, row, self.count[self.matrix.columns + row], place, 0.0)
        self.drop_row(row)
        for k in range(self.matrix.row_start[row], self.matrix.row_start[row + 1] - 1):
            j = self.matrix.row_index[k]
            if self.alive[j]:
                self.fix(j, AT_LOWER if (self.matrix.row_value[k] > 0.0) == (place == AT_UPPER) else AT_UPPER)
                self.stack[self.depth - 1].entry = self.matrix.row_value[k]

    cdef void reduce_column(self, int column) noexcept nogil:
        cdef int k, slack, last = -1
        cdef bint may_fall = True, may_rise = True, has_floor, has_ceiling
        for k in range(self.matrix.start[column], self.matrix.start[column + 1]):
            slack = self.matrix.columns + self.matrix.index[k]
            if self.alive[slack]:
                has_floor, has_ceiling, last = self.low[slack] > -INFINITY, self.high[slack] < INFINITY, k
                may_fall &= not (has_floor if self.matrix.value[k] > 0.0 else has_ceiling)
                may_rise &= not (has_ceiling if self.matrix.value[k] > 0.0 else has_floor)
        if self.low[column] == self.high[column]:
            self.fix(column, HELD)
        elif may_fall and self.working_cost[column] >= 0.0 and self.low[column] > -INFINITY:
            self.fix(column, AT_LOWER)
        elif may_rise and self.working_cost[column] <= 0.0 and self.high[column] < INFINITY:
            self.fix(column, AT_UPPER)
        elif self.count[column] == 1 and fabs(self.matrix.value[last]) > 1e-3:
            self.make_slack(self.matrix.index[last], column, self.matrix.value[last])

    cdef void make_slack(self, int row, int column, double entry) noexcept nogil:
        cdef int k, slack = self.matrix.columns + row
        cdef double first = entry * self.low[column], second = entry * self.high[column]
        cdef double multiplier = self.working_cost[column] / entry
        if self.low[slack] != self.high[slack]:
            return
        self.push(SINGLETON_COLUMN, row, column, HELD, entry)
        self.base_multipliers[row] += multiplier
        for k in range(self.matrix.row_start[row], self.matrix.row_start[row + 1] - 1):
            self.working_cost[self.matrix.row_index[k]] -= multiplier * self.matrix.row_value[k]
        self.drop_column(column, 0.0)
        self.low[slack] -= max(first, second)
        self.high[slack] -= min(first, second)

    def reduced_matrix(self):
        """The submatrix of the rows and columns that are kept."""
        cdef int j, k, rows = 0, columns = 0, entries = 0
        cdef Arena arena = Arena()
        cdef int* number = arena.integers(self.matrix.rows)
        cdef int* start = arena.integers(self.matrix.columns + 1)
        cdef int* index = arena.integers(self.matrix.entries + 1)
        cdef double* value = arena.doubles(self.matrix.entries + 1)
        for j in range(self.matrix.rows):
            number[j] = rows
            rows += self.alive[self.matrix.columns + j]
        for j in range(self.matrix.columns):
            if self.alive[j]:
                for k in range(self.matrix.start[j], self.matrix.start[j + 1]):
                    index[entries], value[entries] = number[self.matrix.index[k]], self.matrix.value[k]
                    entries += self.alive[self.matrix.columns + self.matrix.index[k]]
                columns += 1
                start[columns] = entries
        return Matrix(
            rows, integer_copy_of(start, columns + 1), integer_copy_of(index, entries), copy_of(value, entries)
        )

    def postsolve(self, reduced_places, reduced_multipliers):
        """The places and the multipliers of the whole problem."""
        cdef int depth
        is_kept = self.kept.astype(bool)
        places = np.full(self.matrix.total, BASIC, np.intc)
        multipliers = copy_of(self.base_multipliers, self.matrix.rows)
        places[is_kept] = reduced_places
        multipliers[is_kept[self.matrix.columns:]] += reduced_multipliers
        for depth in range(self.depth - 1, -1, -1):
            self.undo(self.stack + depth, integers_of(places, 0), doubles_of(multipliers, 0))
        return places, multipliers

    cdef inline double reduced_cost(self, int column, const double* multipliers) noexcept:
        return self.original_cost[column] - column_dot(self.matrix, column, multipliers)

    cdef void undo(self, Reduction* step, int* place, double* multipliers) noexcept:
        cdef int column = step.column, slack = self.matrix.columns + step.row
        if step.kind == FIXED_COLUMN:
            place[column] = step.place if step.place != HELD else (
                AT_LOWER if self.reduced_cost(column, multipliers) >= 0.0 else AT_UPPER)
        elif step.kind == FORCING_ROW:
            self.undo_forcing(step, place, multipliers)
        elif step.kind == SINGLETON_COLUMN:
            place[column], place[slack] = mirrored(place[slack], step.entry > 0.0), AT_LOWER
        elif (place[column] == AT_LOWER and step.gave_lower) or (place[column] == AT_UPPER and step.gave_upper):
            multipliers[step.row] += self.reduced_cost(column, multipliers) / step.entry
            place[slack], place[column] = mirrored(place[column], step.entry < 0.0), BASIC

    cdef void undo_forcing(self, Reduction* step, int* place, double* multipliers) noexcept:
        """Give the row the least multiplier that makes its columns dual feasible. The column that sets it enters B."""
        cdef int k, best = -1
        cdef double needed, most = 0.0, sign = 1.0 if step.place == AT_LOWER else -1.0
        for k in range(1, step.column + 1):
            needed = sign * self.reduced_cost(step[k].column, multipliers) / step[k].entry
            if needed > most:
                best, most = step[k].column, needed
        if best >= 0:
            multipliers[step.row] += sign * most
            place[best], place[self.matrix.columns + step.row] = BASIC, step.place


cdef inline int mirrored(int place, bint is_mirrored) noexcept:
    return AT_LOWER + AT_UPPER - place if is_mirrored and place in (AT_LOWER, AT_UPPER) else place
