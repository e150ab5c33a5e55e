"""The state of a sparse Gaussian elimination of a rectangular matrix: what is left of the matrix, and the result.

Step k pivots on (pivot_row[k], pivot_column[k]). Its multipliers, by row, are
lower[lower_start[k]:lower_start[k + 1]], and the rest of its pivot row, by column, is
upper[upper_start[k]:upper_start[k + 1]]. A dense column j is deferred until the others are done. Its part of U from
the steps before that is late_upper[late_start[j]:late_start[j + 1]], by row.
"""

from libc.math cimport INFINITY, fabs

from ..core.buffers cimport push, release, reserve
from ..core.count_lists cimport new_lists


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


cdef class Elimination:
    def __init__(self, int most_rows, int most_columns, Clock clock):
        cdef int longest = max(most_rows, most_columns)
        self.arena, self.clock = Arena(), clock
        self.rows = new_lines(self.arena, most_rows, longest)
        self.columns = new_lines(self.arena, most_columns, longest)
        self.column_largest = self.arena.doubles(most_columns)
        self.column_floor = self.arena.doubles(most_columns)
        self.multiplier = self.arena.doubles(most_rows)
        self.mark = self.arena.integers(most_rows)
        self.queue = self.arena.unset_integers(longest + 1)
        self.front_rows = self.arena.unset_integers(most_rows)
        self.front_columns = self.arena.unset_integers(most_columns + 1)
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

    cdef int is_overdue(self) except -1 nogil:
        return self.clock is not None and self.clock.is_overdue()
