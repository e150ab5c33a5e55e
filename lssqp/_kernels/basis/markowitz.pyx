"""Sparse Gaussian elimination of a rectangular matrix, with Markowitz's order and threshold pivoting.

Singletons go first and need no arithmetic. In the nucleus that is left, columns hold values and rows only a pattern,
from which dead columns are dropped lazily. A dense column would be scanned at every step, so it is deferred, and the
multipliers are applied to it once, at the end. A pivot that touches many rows and columns goes to dense_front.

A column whose entries all fall below `tolerance` times its original size is rejected, and `rank`
then falls short of the number of columns. When the clock is overdue, all the waiting columns are rejected.

A caller that wants only the pivots may set `exact_work`. Beyond it the elimination is incomplete: fill is dropped
unless it is large for its column, and the longer the column the larger it must be, so the work stays about linear.
"""

cimport cython
from libc.math cimport fabs, sqrt

from ..core.buffers cimport push, reserve
from ..core.checks cimport broken
from ..core.count_lists cimport empty_lists, link, unlink
from .dense_front cimport eliminate_front
from .elimination cimport DEFERRED, REJECTED, WAITING, Lines, add_to_row, record_pivot, relocate
from .singletons cimport take_column_singletons, take_row_singletons

cdef int SEARCH_LINES = 4      # Zlatev's limit on the lines searched for a pivot; a longer search saves little fill.
cdef double CANCELLED = 1e-15  # An entry that shrinks by this factor in one subtraction is only rounding error.
cdef int POLL_SIZE = 64        # entries of pivot columns between looks at the clock, which cost as much as a small step
cdef int LEAST_FRONT = 24      # rows and columns; copying a smaller front costs as much as BLAS saves
# An incomplete elimination drops fill below (length / FULL_COLUMN)³ of its column's largest entry. Short columns are
# then almost exact. Dropping more leaves meshed networks with many bad pivots, each of which costs an exchange.
cdef double FULL_COLUMN = 300.0
cdef double INCOMPLETE_THRESHOLD = 0.5  # A tighter one adds fill, and dropping that does more harm than smaller pivots.


cdef inline int locate(Lines* lines, int line, int index) except -1 nogil:
    cdef int k
    for k in range(lines.start[line], lines.end[line]):
        if lines.file.index[k] == index:
            return k
    return broken("the rows and the columns of an elimination must hold the same entries")


@cython.final
cdef class Markowitz(Elimination):
    cdef int factor(self, double threshold, double tolerance) except -1 nogil:
        """Eliminate the columns added since begin(), and return the rank."""
        cdef int j
        self.threshold, self.tolerance = threshold, tolerance
        self.rank = self.lower.count = self.upper.count = self.late_upper.count = 0
        self.work = 4.0 * self.columns.file.count + 10.0 * self.row_count
        for j in range(self.column_count):
            self.column_floor[j] = tolerance * max(self.column_largest[j], 1e-3)
            self.late_start[j + 1] = 0
        self.copy_rows()
        take_column_singletons(self)
        take_row_singletons(self)
        if self.rank < self.column_count:
            self.factor_nucleus(self.load_nucleus(True))
        if self.rank < self.column_count and self.recall_deferred():
            self.factor_nucleus(self.load_nucleus(False))
        return self.rank

    cdef int load_nucleus(self, bint may_defer) except -1 nogil:
        """Strip eliminated rows from the waiting columns, bucket the lines, and return how many columns wait."""
        cdef int i, j, k, end, waiting = 0
        cdef double size, dense = 50 + 8 * sqrt(self.row_count - self.rank)
        cdef Lines* columns = &self.columns
        dense = max(dense, 5.0 * columns.file.count / self.column_count)
        empty_lists(&columns.lists, max(self.row_count, self.column_count))
        empty_lists(&self.rows.lists, max(self.row_count, self.column_count))
        for j in range(self.column_count - 1, -1, -1):
            if columns.step[j] != WAITING:
                continue
            end, size = columns.start[j], 0.0
            for k in range(columns.start[j], columns.end[j]):
                if self.rows.step[columns.file.index[k]] == WAITING:
                    columns.file.index[end], columns.file.value[end] = columns.file.index[k], columns.file.value[k]
                    size = max(size, fabs(columns.file.value[k]))
                    end += 1
            columns.end[j], columns.count[j], self.column_largest[j] = end, end - columns.start[j], size
            if may_defer and columns.count[j] > dense:
                columns.step[j] = DEFERRED
            else:
                link(&columns.lists, j, columns.count[j])
                waiting += 1
        self.copy_rows()
        for i in range(self.row_count - 1, -1, -1):
            if self.rows.step[i] == WAITING:
                link(&self.rows.lists, i, self.rows.count[i])
        return waiting

    cdef int recall_deferred(self) except -1 nogil:
        """Bring the deferred columns up to date with the eliminations so far; return their number."""
        cdef int i, j, k, step, recalled = 0
        cdef double value
        cdef double* dense = self.multiplier
        cdef Lines* columns = &self.columns
        for j in range(self.column_count):
            if columns.step[j] == DEFERRED:
                for k in range(columns.start[j], columns.end[j]):
                    dense[columns.file.index[k]] = columns.file.value[k]
                reserve(&self.late_upper, self.rank)
                for step in range(self.rank):
                    value = dense[self.pivot_row[step]]
                    if value != 0.0:
                        dense[self.pivot_row[step]] = 0.0
                        push(&self.late_upper, self.pivot_row[step], value)
                        for k in range(self.lower_start[step], self.lower_start[step + 1]):
                            dense[self.lower.index[k]] -= value * self.lower.value[k]
                reserve(&columns.file, self.row_count - self.rank)
                columns.start[j] = columns.file.count
                for i in range(self.row_count):
                    if dense[i] != 0.0:
                        push(&columns.file, i, dense[i])
                        dense[i] = 0.0
                columns.end[j] = columns.limit[j] = columns.file.count
                columns.step[j] = WAITING
                recalled += 1
            self.late_start[j + 1] = self.late_upper.count
        return recalled

    cdef int factor_nucleus(self, int remaining) except -1 nogil:
        cdef int column, row = -1, unpolled = 0
        while remaining > 0:
            if unpolled >= POLL_SIZE:
                unpolled = 0
                if self.is_overdue():
                    self.abandon()
                    break
            self.is_incomplete = self.work > self.exact_work
            if self.is_incomplete and self.gives_up:
                self.abandon()
                break
            if self.is_incomplete:
                self.threshold = min(self.threshold, INCOMPLETE_THRESHOLD)
            column = self.find_pivot(&row)
            unpolled += self.columns.count[column]
            if row < 0:
                self.reject(column)
                remaining -= 1
            elif min(self.columns.count[column], self.rows.count[row]) >= LEAST_FRONT and not self.is_incomplete:
                remaining -= eliminate_front(self, row, column)
            else:
                self.eliminate(row, column)
                remaining -= 1
        return 0

    cdef void abandon(self) noexcept nogil:
        cdef int j
        for j in range(self.column_count):
            if self.columns.step[j] == WAITING:
                self.reject(j)

    cdef int find_pivot(self, int* row) except -1 nogil:
        """Return a column and set its row, or set row to -1 for a column that is negligible."""
        cdef int i, j, k, count, searched = 0, column = self.columns.lists.first[0]
        cdef double cost, size, best = 1e300, best_size = 0.0
        cdef Lines* rows = &self.rows
        cdef Lines* columns = &self.columns
        row[0] = -1
        if column >= 0:
            return column
        for count in range(1, max(self.row_count, self.column_count) + 1):
            j = columns.lists.first[count]
            while j >= 0:
                if not self.column_largest[j] > self.column_floor[j]:
                    row[0] = -1
                    return j
                for k in range(columns.start[j], columns.end[j]):
                    size = fabs(columns.file.value[k]) / self.column_largest[j]
                    cost = (count - 1.0) * (rows.count[columns.file.index[k]] - 1)
                    if size >= self.threshold and (cost < best or (cost == best and size > best_size)):
                        best, best_size, column, row[0] = cost, size, j, columns.file.index[k]
                if column < 0:  # Only overflow leaves a column without an acceptable entry.
                    return j
                searched += 1
                if searched >= SEARCH_LINES or best <= (count - 1.0) * (count - 1.0):
                    return column
                j = columns.lists.following[j]
            i = rows.lists.first[count]
            while i >= 0 and searched < 4 * SEARCH_LINES:
                for k in range(rows.start[i], rows.end[i]):
                    j = rows.file.index[k]
                    cost = (count - 1.0) * (columns.count[j] - 1)
                    if columns.step[j] == WAITING and cost < best and self.column_largest[j] > self.column_floor[j]:
                        size = fabs(columns.file.value[locate(columns, j, i)]) / self.column_largest[j]
                        if size >= self.threshold:
                            best, best_size, column, row[0] = cost, size, j, i
                searched += 1
                if column >= 0 and (searched >= SEARCH_LINES or best <= count * (count - 1.0)):
                    return column
                if best_size == 0.0:
                    # No entry passes the threshold: shelve the row until an elimination touches it.
                    j = rows.lists.following[i]
                    unlink(&rows.lists, i)
                    link(&rows.lists, i, 0)
                    i = j
                else:
                    i = rows.lists.following[i]
        return column if column >= 0 else broken("every waiting column must be in a bucket")

    cdef void reject(self, int column) noexcept nogil:
        cdef int i, k
        unlink(&self.columns.lists, column)
        self.columns.step[column] = REJECTED
        for k in range(self.columns.start[column], self.columns.end[column]):
            i = self.columns.file.index[k]
            self.rows.count[i] -= 1
            unlink(&self.rows.lists, i)
            link(&self.rows.lists, i, self.rows.count[i])

    cdef int eliminate(self, int row, int column) except -1 nogil:
        cdef int i, j, k, first = self.lower.count
        cdef Lines* rows = &self.rows
        cdef Lines* columns = &self.columns
        cdef double pivot = columns.file.value[locate(columns, column, row)]
        unlink(&columns.lists, column)
        unlink(&rows.lists, row)
        columns.step[column] = self.rank
        reserve(&self.lower, columns.count[column])
        reserve(&self.upper, rows.count[row])
        for k in range(columns.start[column], columns.end[column]):
            i = columns.file.index[k]
            if i != row:
                rows.count[i] -= 1
                if fabs(columns.file.value[k]) > 0.0:
                    self.multiplier[i] = columns.file.value[k] / pivot
                    self.mark[i] = 1
                    push(&self.lower, i, self.multiplier[i])
        for k in range(rows.start[row], rows.end[row]):
            j = rows.file.index[k]
            if columns.step[j] == WAITING:
                self.update_column(row, j, first, self.lower.count)
        for k in range(columns.start[column], columns.end[column]):
            i = columns.file.index[k]
            if i != row:
                self.multiplier[i], self.mark[i] = 0.0, 0
                unlink(&rows.lists, i)
                link(&rows.lists, i, rows.count[i])
        record_pivot(self, row, column, pivot)
        return 0

    cdef int update_column(self, int row, int column, int first, int last) except -1 nogil:
        """Move the column's entry in the pivot row to U, and subtract its multiple of lower[first:last]."""
        cdef Lines* columns = &self.columns
        cdef int i, k = locate(columns, column, row), fill = last - first
        cdef int end = columns.end[column] - 1
        cdef int* index = columns.file.index
        cdef double* value = columns.file.value
        cdef int* mark = self.mark
        cdef const double* multiplier = self.multiplier
        cdef double new, least_fill = 0.0, size = 0.0, entry = value[k]
        index[k], value[k] = index[end], value[end]
        columns.end[column] = end
        if entry != 0.0:
            push(&self.upper, column, entry)
            for k in range(columns.start[column], end):
                i = index[k]
                new = value[k] - entry * multiplier[i]
                value[k] = new if fabs(new) > CANCELLED * fabs(value[k]) else 0.0
                size = max(size, fabs(value[k]))
                fill -= mark[i]
                mark[i] *= 2  # A mark of 2 says that this column has the row already, so there is no fill.
            if end + fill > columns.limit[column]:
                relocate(columns, column, fill)
            if self.is_incomplete:
                least_fill = size * min((columns.end[column] + fill - columns.start[column]) / FULL_COLUMN, 1.0) ** 3
            for k in range(first, last):
                i, new = self.lower.index[k], -entry * self.lower.value[k]
                if mark[i] == 1 and not fabs(new) < least_fill:
                    columns.file.index[columns.end[column]], columns.file.value[columns.end[column]] = i, new
                    columns.end[column] += 1
                    size = max(size, fabs(new))
                    add_to_row(self, i, column)
                mark[i] = 1
            self.column_largest[column] = size
        columns.count[column] = columns.end[column] - columns.start[column]
        self.work += 2.0 * columns.count[column] + 10.0
        unlink(&columns.lists, column)
        link(&columns.lists, column, columns.count[column])
        return 0
