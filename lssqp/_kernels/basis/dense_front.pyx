"""The steps of an elimination whose pivots touch many rows and columns, done in a dense array.

The rows and columns that a pivot touches are its front. A large front is copied to a dense array, where every other
pivot whose row and column lie wholly inside it is taken too, with BLAS and with no further fill.
"""

from libc.math cimport fabs
from libc.string cimport memset

from ..core.buffers cimport push, reserve
from ..core.count_lists cimport link, unlink
from ..core.dense cimport add_multiple, largest
from .elimination cimport WAITING, Lines, add_to_row, record_pivot, relocate

cdef double DENSE_WORK = 0.2  # the cost of updating an entry in a front, where a sparse entry costs 2


cdef int eliminate_front(Elimination state, int row, int column) except -1 nogil:
    """Take a pivot in this column, and all the others that its front allows. Return their number."""
    cdef int k, place, done = 0
    open_front(state, row, column)
    for place in range(state.width):
        k = find_front_pivot(state, place, done) if place else state.mark[row] - 1
        if k >= 0:
            swap_front_rows(state, done, k)
            pivot_in_front(state, place, done)
            done += 1
            if state.is_overdue():
                break
    for place in range(state.width):
        if state.columns.step[state.front_columns[place]] == WAITING:
            scatter_column(state, place, done)
    for k in range(state.height):
        state.mark[state.front_rows[k]] = 0
        if k >= done:
            link(&state.rows.lists, state.front_rows[k], state.rows.count[state.front_rows[k]])
    return done


cdef int open_front(Elimination state, int row, int column) except -1 nogil:
    """Move a pivot's front out of the sparse matrix, its own column first. `mark` is each row's place plus one."""
    cdef int i, j, k
    state.height, state.width, state.front_columns[0] = state.columns.count[column], 1, column
    for k in range(state.height):
        i = state.front_rows[k] = state.columns.file.index[state.columns.start[column] + k]
        state.mark[i] = k + 1
        unlink(&state.rows.lists, i)
    for k in range(state.rows.start[row], state.rows.end[row]):
        j = state.front_columns[state.width] = state.rows.file.index[k]
        state.width += j != column and state.columns.step[j] == WAITING
    cdef Py_ssize_t area = <Py_ssize_t> state.height * state.width
    reserve(&state.front, area)
    memset(state.front.index, 0, area * sizeof(int))
    memset(state.front.value, 0, area * sizeof(double))
    for k in range(state.width):
        gather_column(state, k)
    return 0


cdef void gather_column(Elimination state, int place) noexcept nogil:
    """Afterwards the counts of the column and of its rows are of their entries outside the front."""
    cdef Lines* columns = &state.columns
    cdef int i, k, column = state.front_columns[place], end = columns.start[column]
    cdef int* index = columns.file.index
    cdef double* value = columns.file.value
    cdef int* is_entry = state.front.index + place * state.height
    cdef double* dense = state.front.value + place * state.height
    unlink(&columns.lists, column)
    for k in range(columns.start[column], columns.end[column]):
        i = index[k]
        if state.mark[i]:
            is_entry[state.mark[i] - 1], dense[state.mark[i] - 1] = True, value[k]
            state.rows.count[i] -= 1
        else:
            index[end], value[end] = i, value[k]
            end += 1
    columns.end[column], columns.count[column] = end, end - columns.start[column]


cdef int find_front_pivot(Elimination state, int place, int done) noexcept nogil:
    """The place of the row to pivot on in a column of the front, or -1."""
    cdef int k, best = -1, column = state.front_columns[place]
    cdef const double* dense = state.front.value + place * state.height
    cdef double size = 0.0
    if state.columns.count[column]:
        return -1
    for k in range(done, state.height):
        if state.rows.count[state.front_rows[k]] == 0 and fabs(dense[k]) > size:
            best, size = k, fabs(dense[k])
    if size > state.column_floor[column] and size >= state.threshold * largest(state.height - done, dense + done):
        return best
    return -1


cdef void swap_front_rows(Elimination state, int one, int other) noexcept nogil:
    cdef int place
    cdef int* is_entry
    cdef double* dense
    state.front_rows[one], state.front_rows[other] = state.front_rows[other], state.front_rows[one]
    for place in range(state.width):
        is_entry, dense = state.front.index + place * state.height, state.front.value + place * state.height
        is_entry[one], is_entry[other] = is_entry[other], is_entry[one]
        dense[one], dense[other] = dense[other], dense[one]


cdef int pivot_in_front(Elimination state, int place, int done) except -1 nogil:
    """Pivot on the first row that is not done."""
    cdef int k, length = state.height - done
    cdef double* dense = state.front.value + place * state.height + done
    cdef double* other
    reserve(&state.lower, length)
    reserve(&state.upper, state.width)
    for k in range(1, length):
        dense[k] /= dense[0]
        if fabs(dense[k]) > 0.0:
            push(&state.lower, state.front_rows[done + k], dense[k])
    for k in range(state.width):
        other = state.front.value + k * state.height + done
        if k != place and state.columns.step[state.front_columns[k]] == WAITING and other[0] != 0.0:
            push(&state.upper, state.front_columns[k], other[0])
            add_multiple(length - 1, -other[0], dense + 1, other + 1)
            state.work += DENSE_WORK * length + 10.0
    record_pivot(state, state.front_rows[done], state.front_columns[place], dense[0])
    return 0


cdef int scatter_column(Elimination state, int place, int done) except -1 nogil:
    """Return to the sparse matrix what is left of a column of the front."""
    cdef Lines* columns = &state.columns
    cdef int k, column = state.front_columns[place]
    cdef const int* is_entry = state.front.index + place * state.height
    cdef const double* dense = state.front.value + place * state.height
    if columns.end[column] + state.height - done > columns.limit[column]:
        relocate(columns, column, state.height - done)
    cdef int start = columns.start[column], end = columns.end[column]
    for k in range(done, state.height):
        if is_entry[k]:
            state.rows.count[state.front_rows[k]] += 1
        elif dense[k] != 0.0:
            add_to_row(state, state.front_rows[k], column)
        else:
            continue
        columns.file.index[end], columns.file.value[end] = state.front_rows[k], dense[k]
        end += 1
    columns.end[column], columns.count[column] = end, end - start
    state.column_largest[column] = largest(end - start, columns.file.value + start)
    state.work += 2.0 * (end - start) + 10.0
    link(&columns.lists, column, end - start)
    return 0
