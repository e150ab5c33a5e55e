"""A triangular starting basis that replaces the slacks of equality rows with structural columns.

Rows are taken shortest first. Each picks one of its open columns and closes the others, so no later
pivot column has an entry in an earlier pivot row.
"""

from libc.math cimport INFINITY, fabs

from .manager cimport BASIC, HELD, Basis
from .bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.count_lists cimport CountLists, empty_lists, link, new_lists, unlink
from ..core.dense cimport largest
from ..core.matrix cimport Matrix
from ..core.vector cimport add, clear

cdef double THRESHOLD = 0.1     # the least pivot relative to its column, as in the LU, so that multipliers stay small
cdef double MOST_GROWTH = 1e10  # A basis that magnifies a vector more leaves too few correct digits to be of use.


cdef int best_column(Matrix matrix, Bounds bounds, int row, const int* is_open, const double* size) noexcept nogil:
    """Prefer the column with the fewest bounds, since it is likeliest to stay basic, then the shortest."""
    cdef int j, k, best = -1
    cdef double penalty, least = INFINITY
    for k in range(matrix.row_start[row], matrix.row_start[row + 1]):
        j = matrix.row_index[k]
        if is_open[j] and fabs(matrix.row_value[k]) > THRESHOLD * size[j]:
            penalty = 1e6 * ((bounds.given_lower[j] > -INFINITY) + (bounds.given_upper[j] < INFINITY))
            penalty += matrix.start[j + 1] - matrix.start[j] - fabs(matrix.row_value[k]) / size[j]
            if penalty < least:
                best, least = j, penalty
    return best


cdef int is_usable(Basis basis) except -1 nogil:
    """Factor B, and return whether a solve with it stays moderate in size.

    A triangular basis with good pivots can still amplify errors exponentially, as when it solves a discretised
    elliptic PDE row by row from one edge.
    """
    cdef int i
    basis.factor()
    clear(&basis.work)
    for i in range(basis.rows):
        add(&basis.work, i, 1.0 + (i % 7) / 7.0)
    basis.lu.solve(&basis.work, False)
    return largest(basis.rows, basis.work.value) < MOST_GROWTH


def crash(Bounds bounds not None):
    """Improve the slack basis of `bounds`."""
    cdef Basis basis = bounds.basis
    cdef Matrix matrix = basis.matrix
    cdef Arena arena = Arena()
    cdef CountLists lists = new_lists(arena, matrix.rows, matrix.columns)
    cdef int* is_open = arena.integers(matrix.total)
    cdef int* count = arena.integers(matrix.rows)  # open columns of a waiting row; 0 for the other rows
    cdef double* size = arena.doubles(matrix.columns)
    cdef int i, j, k, entry, row, shortest = 1
    with nogil:
        empty_lists(&lists, matrix.columns)
        for j in range(matrix.columns):
            is_open[j] = bounds.given_lower[j] < bounds.given_upper[j]
            size[j] = largest(matrix.start[j + 1] - matrix.start[j], matrix.value + matrix.start[j])
        for i in range(matrix.rows):
            if bounds.given_lower[matrix.columns + i] == bounds.given_upper[matrix.columns + i]:
                for k in range(matrix.row_start[i], matrix.row_start[i + 1]):
                    count[i] += is_open[matrix.row_index[k]]
                link(&lists, i, count[i])
        while shortest <= matrix.columns:
            row = lists.first[shortest]
            if row < 0:
                shortest += 1
                continue
            unlink(&lists, row)
            count[row] = 0
            j = best_column(matrix, bounds, row, is_open, size)
            if j < 0:
                continue
            basis.place[j], basis.place[matrix.columns + row] = BASIC, HELD
            for k in range(matrix.row_start[row], matrix.row_start[row + 1]):
                j = matrix.row_index[k]
                for entry in range(matrix.start[j], matrix.start[j + 1] if is_open[j] else 0):
                    i = matrix.index[entry]
                    if count[i] > 0:
                        count[i] -= 1
                        unlink(&lists, i)
                        link(&lists, i, count[i])
                        shortest = max(1, min(shortest, count[i]))
                is_open[j] = False
        basis.adopt_places()
        if not is_usable(basis):
            for j in range(matrix.total):
                basis.place[j] = HELD if j < matrix.columns else BASIC
            basis.adopt_places()
