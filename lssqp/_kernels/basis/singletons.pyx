"""The first steps of an elimination: pivots on columns, and then rows, that have one entry. They cause no fill."""

from libc.math cimport fabs

from ..core.buffers cimport push, reserve
from ..core.checks cimport broken
from .elimination cimport WAITING, Lines, record_pivot


cdef inline int first_waiting(Lines* lines, int line, const int* step) except -1 nogil:
    cdef int k
    for k in range(lines.start[line], lines.end[line]):
        if step[lines.file.index[k]] == WAITING:
            return k
    return broken("a singleton must have an entry in the active submatrix")


cdef int take_column_singletons(Elimination state) except -1 nogil:
    """Pivot on columns with one entry. Each takes its row away, which may leave other columns with one."""
    cdef int j, k, row, other, head = 0, tail = 0
    cdef double pivot
    cdef Lines* rows = &state.rows
    cdef Lines* columns = &state.columns
    reserve(&state.upper, rows.file.count)
    for j in range(state.column_count):
        state.queue[tail] = j
        tail += columns.count[j] == 1
    while head < tail:
        j = state.queue[head]
        head += 1
        if columns.count[j] != 1:
            continue
        k = first_waiting(columns, j, rows.step)
        row, pivot = columns.file.index[k], columns.file.value[k]
        if fabs(pivot) <= state.column_floor[j]:
            continue
        for k in range(rows.start[row], rows.end[row]):
            other = rows.file.index[k]
            if other != j:
                push(&state.upper, other, rows.file.value[k])
                columns.count[other] -= 1
                state.queue[tail] = other
                tail += columns.count[other] == 1
        record_pivot(state, row, j, pivot)
    return 0


cdef int take_row_singletons(Elimination state) except -1 nogil:
    """Pivot on rows with one entry. No other entry changes, so a square matrix needs only a loose threshold."""
    cdef int i, k, column, other, head = 0, tail = 0
    cdef double pivot
    cdef double threshold = 1e-6 if state.row_count == state.column_count else state.threshold
    cdef Lines* rows = &state.rows
    cdef Lines* columns = &state.columns
    reserve(&state.lower, columns.file.count)
    for i in range(state.row_count):
        state.queue[tail] = i
        tail += rows.count[i] == 1 and rows.step[i] == WAITING
    while head < tail:
        i = state.queue[head]
        head += 1
        if rows.count[i] != 1:
            continue
        k = first_waiting(rows, i, columns.step)
        column, pivot = rows.file.index[k], rows.file.value[k]
        if fabs(pivot) <= max(state.column_floor[column], threshold * state.column_largest[column]):
            continue
        for k in range(columns.start[column], columns.end[column]):
            other = columns.file.index[k]
            if other != i and rows.step[other] == WAITING:
                push(&state.lower, other, columns.file.value[k] / pivot)
                rows.count[other] -= 1
                state.queue[tail] = other
                tail += rows.count[other] == 1
        record_pivot(state, i, column, pivot)
    return 0
