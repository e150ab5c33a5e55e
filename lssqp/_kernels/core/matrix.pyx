"""The constraint matrix A = (J  -I), by columns and by rows. The pattern is fixed; values are refreshed."""

cimport cython
from libc.string cimport memcpy

from .buffers cimport doubles_of, integers_of
from .checks cimport check_columns


@cython.final
cdef class Matrix:
    def __init__(self, int rows, start, index, values):
        """Take J in compressed-column form, without duplicate entries."""
        cdef int i
        self.entries = check_columns(rows, start, index)
        self.rows, self.columns = rows, len(start) - 1
        self.total = rows + self.columns
        self.arena = Arena()
        self.start = self.arena.integers(self.total + 1)
        self.index = self.arena.integers(self.entries + rows)
        self.value = self.arena.doubles(self.entries + rows)
        self.row_start = self.arena.integers(rows + 2)
        self.row_index = self.arena.integers(self.entries + rows)
        self.row_value = self.arena.doubles(self.entries + rows)
        self.row_source = self.arena.integers(self.entries + rows)
        memcpy(self.start, integers_of(start, 1), (self.columns + 1) * sizeof(int))
        memcpy(self.index, integers_of(index, self.entries), self.entries * sizeof(int))
        for i in range(rows):
            self.start[self.columns + i + 1] = self.entries + i + 1
            self.index[self.entries + i] = i
            self.value[self.entries + i] = -1.0
        self.index_rows()
        self.refuse_duplicates()
        self.set_values(values)

    cdef void index_rows(self) noexcept nogil:
        cdef int i, j, k, place
        cdef int* cursor = self.row_start + 1
        for k in range(self.entries + self.rows):
            cursor[self.index[k] + 1] += 1
        for i in range(self.rows):
            cursor[i + 1] += cursor[i]
        for j in range(self.total):
            for k in range(self.start[j], self.start[j + 1]):
                place = cursor[self.index[k]]
                cursor[self.index[k]] += 1
                self.row_index[place] = j
                self.row_source[place] = k

    cdef int refuse_duplicates(self) except -1:
        """Elimination and presolve count a line's entries, and rely on each being in a different place."""
        cdef int i, k
        for i in range(self.rows):
            for k in range(self.row_start[i] + 1, self.row_start[i + 1]):
                if self.row_index[k] == self.row_index[k - 1]:
                    raise ValueError(f"the matrix has two entries in row {i} of column {self.row_index[k]}")
        return 0

    cpdef set_values(self, values):
        cdef int k
        memcpy(self.value, doubles_of(values, self.entries), self.entries * sizeof(double))
        for k in range(self.entries + self.rows):
            self.row_value[k] = self.value[self.row_source[k]]
        self.version += 1

    cdef void add_rows(self, Vector* weights, Vector* target) noexcept nogil:
        """target += Aᵀ weights."""
        cdef int i, k, place
        cdef double weight
        cdef Vector local = target[0]
        for place in range(weights.count):
            i = weights.index[place]
            weight = weights.value[i]
            for k in range(self.row_start[i], self.row_start[i + 1]):
                add(&local, self.row_index[k], weight * self.row_value[k])
        target.count = local.count
