from .reducible cimport Reducible

cdef int substitute_doubleton(Reducible problem, int row, bint is_thrifty) except -1 nogil
cdef int substitute_column(Reducible problem, int column, int most_fill, bint is_thrifty) except -1 nogil
