from .elimination cimport Elimination


cdef int take_column_singletons(Elimination state) except -1 nogil
cdef int take_row_singletons(Elimination state) except -1 nogil
