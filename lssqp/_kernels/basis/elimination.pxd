from ..core.buffers cimport Arena, Entries
from ..core.clock cimport Clock
from ..core.count_lists cimport CountLists


cdef struct Lines:
    # The rows or the columns of the active submatrix, each with room to grow in one shared file.
    Entries file      # the entries of all the lines
    int* start        # line k is file[start[k]:end[k]]
    int* end
    int* limit        # how far each line may grow before it must move
    int* count        # the entries of each line that are still in the active submatrix
    int* step         # the step that eliminated the line, or WAITING, DEFERRED or REJECTED
    CountLists lists  # the waiting lines, bucketed by `count`


cdef enum:
    WAITING = -1   # in the active submatrix
    DEFERRED = -2  # a dense column, set aside until the others are done
    REJECTED = -3  # a column that gets no pivot


cdef class Elimination:
    cdef Arena arena
    cdef Clock clock             # None for no time limit
    cdef int row_count           # of the matrix being eliminated
    cdef int column_count
    cdef Lines rows
    cdef Lines columns
    cdef double threshold        # the least pivot, relative to the largest entry of its column
    cdef double tolerance        # the least pivot, relative to its column's original size
    cdef double exact_work       # Once `work` exceeds this, small fill is dropped. begin() makes it infinite.
    cdef bint gives_up           # whether it then stops instead, and rejects all the waiting columns
    cdef bint is_incomplete      # whether that has happened, so that the result is only a choice of pivots
    cdef double* column_largest  # the largest magnitude in each active column
    cdef double* column_floor    # the magnitude at or below which each column is negligible
    cdef double* multiplier      # the current step's multipliers, by row; all zero between steps
    cdef int* mark               # nonzero for the rows that have a multiplier; all zero between steps
    cdef int* queue              # the singletons that wait their turn
    cdef Entries front           # a dense front by columns; its indices are 1 where the sparse matrix had an entry
    cdef int* front_rows         # the row at each of its places
    cdef int* front_columns      # and the column
    cdef int height, width       # how many of each it has

    cdef int rank     # the pivots taken so far
    cdef double work  # an estimate of the operations so far
    # The result, laid out as the docstring of elimination.pyx describes.
    cdef int* pivot_row
    cdef int* pivot_column
    cdef double* pivot_value
    cdef int* lower_start
    cdef Entries lower
    cdef int* upper_start
    cdef Entries upper
    cdef Entries late_upper
    cdef int* late_start

    cdef void begin(self, int row_count) noexcept nogil
    cdef int add_column(self, int count, const int* index, const double* value) except -1 nogil
    cdef int copy_rows(self) except -1 nogil
    cdef int is_overdue(self) except -1 nogil


cdef int relocate(Lines* lines, int line, int extra) except -1 nogil


cdef inline void record_pivot(Elimination state, int row, int column, double value) noexcept nogil:
    state.rows.step[row] = state.columns.step[column] = state.rank
    state.pivot_row[state.rank], state.pivot_column[state.rank] = row, column
    state.pivot_value[state.rank] = value
    state.rank += 1
    state.lower_start[state.rank], state.upper_start[state.rank] = state.lower.count, state.upper.count


cdef inline int add_to_row(Elimination state, int row, int column) except -1 nogil:
    cdef Lines* rows = &state.rows
    cdef int k, end = rows.start[row]
    if rows.end[row] == rows.limit[row]:
        for k in range(rows.start[row], rows.end[row]):
            rows.file.index[end] = rows.file.index[k]
            end += state.columns.step[rows.file.index[k]] == WAITING
        rows.end[row] = end
        if 4 * (rows.limit[row] - end) <= end - rows.start[row]:
            relocate(rows, row, 2)
    rows.file.index[rows.end[row]] = column
    rows.end[row] += 1
    rows.count[row] += 1
    return 0
