cdef class Pattern:
    cdef readonly int rows, columns, entries
    cdef readonly object starts, indices
    cdef int* start
    cdef int* index
