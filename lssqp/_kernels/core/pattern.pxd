cdef class Pattern:
    cdef readonly int rows, columns, entries
    cdef readonly object starts, indices
    cdef int* start
    cdef int* index

    cpdef times(self, values, vector)
    cpdef transposed_times(self, values, vector)
    cpdef scaled(self, values, row_factors, column_factors)
    cpdef extremes(self, values)
