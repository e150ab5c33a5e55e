"""Groups of columns that share no row, so that one difference serves a whole group."""

import numpy as np

from .buffers cimport Arena, integer_copy_of, integers_of
from .matrix cimport Matrix
from .pattern cimport Pattern


def colour_columns(Pattern pattern not None):
    """Greedy colouring, longest column first. Return each column's group, from 0."""
    cdef Matrix matrix = Matrix(pattern.rows, pattern.starts, pattern.indices, np.zeros(pattern.entries))
    cdef Arena arena = Arena()
    cdef int* colour = arena.integers(matrix.total)       # Colours count from 1, and 0 means none yet.
    cdef int* barred_by = arena.integers(matrix.total + 2)
    by_length = np.argsort(-np.diff(pattern.starts), kind="stable").astype(np.intc)
    cdef int* order = integers_of(by_length, pattern.columns)
    cdef int i, j, k, entry, turn
    with nogil:
        for turn in range(1, pattern.columns + 1):
            j = order[turn - 1]
            for k in range(matrix.start[j], matrix.start[j + 1]):
                i = matrix.index[k]
                for entry in range(matrix.row_start[i], matrix.row_start[i + 1]):
                    barred_by[colour[matrix.row_index[entry]]] = turn
            colour[j] = 1
            while barred_by[colour[j]] == turn:
                colour[j] += 1
    return integer_copy_of(colour, pattern.columns) - 1
