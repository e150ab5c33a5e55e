"""Sparse Gaussian elimination of a rectangular matrix, with Markowitz's order and threshold pivoting.

Step k pivots on (pivot_row[k], pivot_column[k]). Its multipliers, by row, are
lower[lower_start[k]:lower_start[k + 1]], and the rest of its pivot row, by column, is
upper[upper_start[k]:upper_start[k + 1]].

Singletons go first and need no arithmetic. In the nucleus that is left, columns hold values and
rows only a pattern, from which dead columns are dropped lazily. A dense column would be scanned at
every step, so it is deferred: the multipliers are applied to it once, at the end, and its part of U
is late_upper[late_start[j]:late_start[j + 1]], by row.

The rows and columns that a pivot touches are its front. A large front is copied to a dense array, where every other
pivot whose row and column lie wholly inside it is taken too, with BLAS and with no further fill.

A column whose entries all fall below `tolerance` times its original size is rejected, and `rank`
then falls short of the number of columns. When the clock is overdue, all the waiting columns are rejected.

A caller that wants only the pivots may set `exact_work`. Beyond it the elimination is incomplete: fill is dropped
unless it is large for its column, and the longer the column the larger it must be, so the work stays about linear.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from ..core.buffers cimport push, release, reserve
from ..core.checks cimport broken
from ..core.count_lists cimport empty_lists, link, new_lists, unlink
from ..core.dense cimport add_multiple, largest

cdef int SEARCH_LINES = 4      # Zlatev's limit on the lines searched for a pivot; a longer search saves little fill.
cdef double CANCELLED = 1e-15  # An entry that shrinks by this factor in one subtraction is only rounding error.
cdef double DENSE_WORK = 0.2   # the cost of updating an entry in a front, where a sparse entry costs 2
cdef int POLL_SIZE = 64        # entries of pivot columns between looks at the clock, which cost as much as a small step
cdef int LEAST_FRONT = 24      # rows and columns; copying a smaller front costs as much as BLAS saves
# An incomplete elimination drops fill below (length / FULL_COLUMN)³ of its column's largest entry. Short columns are
# then almost exact. Dropping more leaves meshed networks with many bad pivots, each of which costs an exchange.
cdef double FULL_COLUMN = 300.0
cdef double INCOMPLETE_THRESHOLD = 0.5  # A tighter one adds fill, and dropping that does more harm than smaller pivots.


cdef Lines new_lines(Arena arena, int size, int longest):
    cdef Lines lines
    lines.file = Entries(NULL, NULL, 0, 0)
    lines.start, lines.end, lines.limit = arena.integers(size), arena.integers(size), arena.integers(size)
    lines.count, lines.step = arena.integers(size), arena.integers(size)
    lines.lists = new_lists(arena, size, longest)
    return lines


cdef int relocate(Lines* lines, int line, int extra) except -1 nogil:
    """Move a line to the end of its file, with room for `extra` more entries and some to spare."""
    cdef int k, length = lines.end[line] - lines.start[line]
    cdef int room = length + extra + (length + extra) // 2 + 4
    reserve(&lines.file, room)
    cdef int start = lines.file.count
    for k in range(lines.start[line], lines.end[line]):
        push(&lines.file, lines.file.index[k], lines.file.value[k])
    lines.start[line], lines.end[line], lines.limit[line] = start, start + length, start + room
    lines.file.count = start + room
    return 0


cdef inline int locate(Lines* lines, int line, int index) except -1 nogil:
    cdef int k
    for k in range(lines.start[line], lines.end[line]):
        if lines.file.index[k] == index:
            return k
    return broken("the rows and the columns of an elimination must hold the same entries")


cdef inline int first_waiting(Lines* lines, int line, const int* step) except -1 nogil:
    cdef int k
    for k in range(lines.start[line], lines.end[line]):
        if step[lines.file.index[k]] == WAITING:
            return k
    return broken("a singleton must have an entry in the active submatrix")


@cython.final
cdef class Markowitz:
    def __init__(self, int most_rows, int most_columns, Clock clock):
        cdef int longest = max(most_rows, most_columns)
        self.arena, self.clock = Arena(), clock
        self.rows = new_lines(self.arena, most_rows, longest)
        self.columns = new_lines(self.arena, most_columns, longest)
        self.column_largest = self.arena.doubles(most_columns)
        self.column_floor = self.arena.doubles(most_columns)
        self.multiplier = self.arena.doubles(most_rows)
        self.mark = self.arena.integers(most_rows)
        self.queue = self.arena.integers(longest + 1)
        self.front_rows, self.front_columns = self.arena.integers(most_rows), self.arena.integers(most_columns + 1)
        self.pivot_row = self.arena.integers(most_columns)
        self.pivot_column = self.arena.integers(most_columns)
        self.pivot_value = self.arena.doubles(most_columns)
        self.lower_start = self.arena.integers(most_columns + 1)
        self.upper_start = self.arena.integers(most_columns + 1)
        self.late_start = self.arena.integers(most_columns + 1)

    def __dealloc__(self):
        release(&self.rows.file)
        release(&self.columns.file)
        release(&self.front)
        release(&self.lower)
        release(&self.upper)
        release(&self.late_upper)

    cdef void begin(self, int row_count) noexcept nogil:
        self.row_count, self.exact_work, self.is_incomplete = row_count, INFINITY, False
        self.column_count = self.columns.file.count = 0

    cdef int add_column(self, int count, const int* index, const double* value) except -1 nogil:
        cdef int k, j = self.column_count
        cdef double size = 0.0
        reserve(&self.columns.file, count)
        self.columns.start[j] = self.columns.file.count
        for k in range(count):
            if fabs(value[k]) > 0.0:
                push(&self.columns.file, index[k], value[k])
                size = max(size, fabs(value[k]))
        self.columns.end[j] = self.columns.limit[j] = self.columns.file.count
        self.columns.count[j] = self.columns.end[j] - self.columns.start[j]
        self.columns.step[j] = WAITING
        self.column_largest[j] = size
        self.column_count += 1
        return 0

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
        self.take_column_singletons()
        self.take_row_singletons()
        if self.rank < self.column_count:
            self.factor_nucleus(self.load_nucleus(True))
        if self.rank < self.column_count and self.recall_deferred():
            self.factor_nucleus(self.load_nucleus(False))
        return self.rank

    cdef int copy_rows(self) except -1 nogil:
        """Build the rows, with values, from the waiting columns."""
        cdef int i, j, k, place = 0
        cdef Lines* rows = &self.rows
        cdef Lines* columns = &self.columns
        for i in range(self.row_count):
            rows.count[i] = 0
            if self.rank == 0:
                rows.step[i] = WAITING
        for j in range(self.column_count):
            if columns.step[j] == WAITING:
                for k in range(columns.start[j], columns.end[j]):
                    rows.count[columns.file.index[k]] += 1
        for i in range(self.row_count):
            rows.start[i] = rows.end[i] = place
            place += rows.count[i]
            rows.limit[i] = place
        rows.file.count = 0
        reserve(&rows.file, place)
        rows.file.count = place
        for j in range(self.column_count):
            if columns.step[j] == WAITING:
                for k in range(columns.start[j], columns.end[j]):
                    i = columns.file.index[k]
                    rows.file.index[rows.end[i]] = j
                    rows.file.value[rows.end[i]] = columns.file.value[k]
                    rows.end[i] += 1
        return 0

    cdef void record_pivot(self, int row, int column, double value) noexcept nogil:
        self.rows.step[row] = self.columns.step[column] = self.rank
        self.pivot_row[self.rank], self.pivot_column[self.rank] = row, column
        self.pivot_value[self.rank] = value
        self.rank += 1
        self.lower_start[self.rank], self.upper_start[self.rank] = self.lower.count, self.upper.count

    cdef int take_column_singletons(self) except -1 nogil:
        cdef int j, k, row, other, head = 0, tail = 0
        cdef double pivot
        cdef Lines* rows = &self.rows
        cdef Lines* columns = &self.columns
        reserve(&self.upper, rows.file.count)
        for j in range(self.column_count):
            self.queue[tail] = j
            tail += columns.count[j] == 1
        while head < tail:
            j = self.queue[head]
            head += 1
            if columns.count[j] != 1:
                continue
            k = first_waiting(columns, j, rows.step)
            row, pivot = columns.file.index[k], columns.file.value[k]
            if fabs(pivot) <= self.column_floor[j]:
                continue
            for k in range(rows.start[row], rows.end[row]):
                other = rows.file.index[k]
                if other != j:
                    push(&self.upper, other, rows.file.value[k])
                    columns.count[other] -= 1
                    self.queue[tail] = other
                    tail += columns.count[other] == 1
            self.record_pivot(row, j, pivot)
        return 0

    cdef int take_row_singletons(self) except -1 nogil:
        """Pivot on rows with one entry. No other entry changes, so a square matrix needs only a loose threshold."""
        cdef int i, k, column, other, head = 0, tail = 0
        cdef double pivot
        cdef double threshold = 1e-6 if self.row_count == self.column_count else self.threshold
        cdef Lines* rows = &self.rows
        cdef Lines* columns = &self.columns
        reserve(&self.lower, columns.file.count)
        for i in range(self.row_count):
            self.queue[tail] = i
            tail += rows.count[i] == 1 and rows.step[i] == WAITING
        while head < tail:
            i = self.queue[head]
            head += 1
            if rows.count[i] != 1:
                continue
            k = first_waiting(rows, i, columns.step)
            column, pivot = rows.file.index[k], rows.file.value[k]
            if fabs(pivot) <= max(self.column_floor[column], threshold * self.column_largest[column]):
                continue
            for k in range(columns.start[column], columns.end[column]):
                other = columns.file.index[k]
                if other != i and rows.step[other] == WAITING:
                    push(&self.lower, other, columns.file.value[k] / pivot)
                    rows.count[other] -= 1
                    self.queue[tail] = other
                    tail += rows.count[other] == 1
            self.record_pivot(i, column, pivot)
        return 0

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
                remaining -= self.eliminate_front(row, column)
            else:
                self.eliminate(row, column)
                remaining -= 1
        return 0

    cdef int is_overdue(self) except -1 nogil:
        return self.clock is not None and self.clock.is_overdue()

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
        self.record_pivot(row, column, pivot)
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
                    self.add_to_row(i, column)
                mark[i] = 1
            self.column_largest[column] = size
        columns.count[column] = columns.end[column] - columns.start[column]
        self.work += 2.0 * columns.count[column] + 10.0
        unlink(&columns.lists, column)
        link(&columns.lists, column, columns.count[column])
        return 0

    cdef int add_to_row(self, int row, int column) except -1 nogil:
        cdef Lines* rows = &self.rows
        cdef int k, end = rows.start[row]
        if rows.end[row] == rows.limit[row]:
            for k in range(rows.start[row], rows.end[row]):
                rows.file.index[end] = rows.file.index[k]
                end += self.columns.step[rows.file.index[k]] == WAITING
            rows.end[row] = end
            if 4 * (rows.limit[row] - end) <= end - rows.start[row]:
                relocate(rows, row, 2)
        rows.file.index[rows.end[row]] = column
        rows.end[row] += 1
        rows.count[row] += 1
        return 0

    cdef int eliminate_front(self, int row, int column) except -1 nogil:
        """Take a pivot in this column, and all the others that its front allows. Return their number."""
        cdef int k, place, done = 0
        self.open_front(row, column)
        for place in range(self.width):
            k = self.find_front_pivot(place, done) if place else self.mark[row] - 1
            if k >= 0:
                self.swap_front_rows(done, k)
                self.pivot_in_front(place, done)
                done += 1
                if self.is_overdue():
                    break
        for place in range(self.width):
            if self.columns.step[self.front_columns[place]] == WAITING:
                self.scatter_column(place, done)
        for k in range(self.height):
            self.mark[self.front_rows[k]] = 0
            if k >= done:
                link(&self.rows.lists, self.front_rows[k], self.rows.count[self.front_rows[k]])
        return done

    cdef int open_front(self, int row, int column) except -1 nogil:
        """Move a pivot's front out of the sparse matrix, its own column first. `mark` is each row's place plus one."""
        cdef int i, j, k
        self.height, self.width, self.front_columns[0] = self.columns.count[column], 1, column
        for k in range(self.height):
            i = self.front_rows[k] = self.columns.file.index[self.columns.start[column] + k]
            self.mark[i] = k + 1
            unlink(&self.rows.lists, i)
        for k in range(self.rows.start[row], self.rows.end[row]):
            j = self.front_columns[self.width] = self.rows.file.index[k]
            self.width += j != column and self.columns.step[j] == WAITING
        cdef Py_ssize_t area = <Py_ssize_t> self.height * self.width
        reserve(&self.front, area)
        memset(self.front.index, 0, area * sizeof(int))
        memset(self.front.value, 0, area * sizeof(double))
        for k in range(self.width):
            self.gather_column(k)
        return 0

    cdef void gather_column(self, int place) noexcept nogil:
        """Afterwards the counts of the column and of its rows are of their entries outside the front."""
        cdef Lines* columns = &self.columns
        cdef int i, k, column = self.front_columns[place], end = columns.start[column]
        cdef int* index = columns.file.index
        cdef double* value = columns.file.value
        cdef int* is_entry = self.front.index + place * self.height
        cdef double* dense = self.front.value + place * self.height
        unlink(&columns.lists, column)
        for k in range(columns.start[column], columns.end[column]):
            i = index[k]
            if self.mark[i]:
                is_entry[self.mark[i] - 1], dense[self.mark[i] - 1] = True, value[k]
                self.rows.count[i] -= 1
            else:
                index[end], value[end] = i, value[k]
                end += 1
        columns.end[column], columns.count[column] = end, end - columns.start[column]

    cdef int find_front_pivot(self, int place, int done) noexcept nogil:
        """The place of the row to pivot on in a column of the front, or -1."""
        cdef int k, best = -1, column = self.front_columns[place]
        cdef const double* dense = self.front.value + place * self.height
        cdef double size = 0.0
        if self.columns.count[column]:
            return -1
        for k in range(done, self.height):
            if self.rows.count[self.front_rows[k]] == 0 and fabs(dense[k]) > size:
                best, size = k, fabs(dense[k])
        if size > self.column_floor[column] and size >= self.threshold * largest(self.height - done, dense + done):
            return best
        return -1

    cdef void swap_front_rows(self, int one, int other) noexcept nogil:
        cdef int place
        cdef int* is_entry
        cdef double* dense
        self.front_rows[one], self.front_rows[other] = self.front_rows[other], self.front_rows[one]
        for place in range(self.width):
            is_entry, dense = self.front.index + place * self.height, self.front.value + place * self.height
            is_entry[one], is_entry[other] = is_entry[other], is_entry[one]
            dense[one], dense[other] = dense[other], dense[one]

    cdef int pivot_in_front(self, int place, int done) except -1 nogil:
        """Pivot on the first row that is not done."""
        cdef int k, length = self.height - done
        cdef double* dense = self.front.value + place * self.height + done
        cdef double* other
        reserve(&self.lower, length)
        reserve(&self.upper, self.width)
        for k in range(1, length):
            dense[k] /= dense[0]
            if fabs(dense[k]) > 0.0:
                push(&self.lower, self.front_rows[done + k], dense[k])
        for k in range(self.width):
            other = self.front.value + k * self.height + done
            if k != place and self.columns.step[self.front_columns[k]] == WAITING and other[0] != 0.0:
                push(&self.upper, self.front_columns[k], other[0])
                add_multiple(length - 1, -other[0], dense + 1, other + 1)
                self.work += DENSE_WORK * length + 10.0
        self.record_pivot(self.front_rows[done], self.front_columns[place], dense[0])
        return 0

    cdef int scatter_column(self, int place, int done) except -1 nogil:
        """Return to the sparse matrix what is left of a column of the front."""
        cdef Lines* columns = &self.columns
        cdef int k, column = self.front_columns[place]
        cdef const int* is_entry = self.front.index + place * self.height
        cdef const double* dense = self.front.value + place * self.height
        if columns.end[column] + self.height - done > columns.limit[column]:
            relocate(columns, column, self.height - done)
        cdef int start = columns.start[column], end = columns.end[column]
        for k in range(done, self.height):
            if is_entry[k]:
                self.rows.count[self.front_rows[k]] += 1
            elif dense[k] != 0.0:
                self.add_to_row(self.front_rows[k], column)
            else:
                continue
            columns.file.index[end], columns.file.value[end] = self.front_rows[k], dense[k]
            end += 1
        columns.end[column], columns.count[column] = end, end - start
        self.column_largest[column] = largest(end - start, columns.file.value + start)
        self.work += 2.0 * (end - start) + 10.0
        link(&columns.lists, column, end - start)
        return 0
