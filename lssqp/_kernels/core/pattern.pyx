"""Products with a compressed-column matrix whose pattern is fixed, without SciPy's overhead."""

cimport cython
from libc.math cimport fabs

from .buffers cimport doubles_of, empty, integers_of, zeros
from .checks cimport check_columns


@cython.final
cdef class Pattern:
    """The sparsity pattern of a matrix. Each method takes the values that go with it."""

    def __init__(self, int rows, starts, indices):
        check_columns(rows, starts, indices)
        self.rows, self.columns, self.entries = rows, len(starts) - 1, len(indices)
        self.starts, self.indices = starts, indices
        self.start, self.index = integers_of(starts, 1), integers_of(indices, 0)

    def __reduce__(self):
        return Pattern, (self.rows, self.starts, self.indices)

    cpdef times(self, values, vector):
        cdef int j, k
        cdef double* value = doubles_of(values, self.entries)
        cdef double* x = doubles_of(vector, self.columns)
        result = zeros(self.rows)
        cdef double* target = doubles_of(result, 0)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                target[self.index[k]] += value[k] * x[j]
        return result

    cpdef transposed_times(self, values, vector):
        cdef int j, k
        cdef double* value = doubles_of(values, self.entries)
        cdef double* y = doubles_of(vector, self.rows)
        result = zeros(self.columns)
        cdef double* target = doubles_of(result, 0)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                target[j] += value[k] * y[self.index[k]]
        return result

    cpdef scaled(self, values, row_factors, column_factors):
        cdef int j, k
        cdef double* value = doubles_of(values, self.entries)
        cdef double* row = doubles_of(row_factors, self.rows)
        cdef double* column = doubles_of(column_factors, self.columns)
        result = empty(self.entries)
        cdef double* target = doubles_of(result, 0)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                target[k] = value[k] * row[self.index[k]] * column[j]
        return result

    cpdef extremes(self, values):
        """The smallest and largest nonzero magnitudes of each row, then of each column. Empty lines give 0."""
        cdef int i, j, k
        cdef double size
        cdef double* value = doubles_of(values, self.entries)
        result = zeros(self.rows), zeros(self.rows), zeros(self.columns), zeros(self.columns)
        cdef double* row_least = doubles_of(result[0], 0)
        cdef double* row_most = doubles_of(result[1], 0)
        cdef double* column_least = doubles_of(result[2], 0)
        cdef double* column_most = doubles_of(result[3], 0)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                i, size = self.index[k], fabs(value[k])
                if size > 0.0:
                    row_least[i] = min(row_least[i], size) if row_most[i] > 0.0 else size
                    column_least[j] = min(column_least[j], size) if column_most[j] > 0.0 else size
                    row_most[i], column_most[j] = max(row_most[i], size), max(column_most[j], size)
        return result
