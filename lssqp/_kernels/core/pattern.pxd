cdef class Pattern:
    cdef readonly int rows, columns, entries
    cdef readonly object starts, indices  # the compressed-column arrays, which are shared with the caller
    cdef int* start                       # the data of `starts`
    cdef int* index                       # the data of `indices`: the row of each entry

    cpdef times(self, values, vector)
    cpdef transposed_times(self, values, vector)
    cpdef scaled(self, values, row_factors, column_factors)
    cpdef extremes(self, values)
