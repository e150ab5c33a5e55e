from .reducible cimport Reducible

cdef int examine_column(Reducible problem, int column) except -1 nogil
cdef int fix_dominated(Reducible problem, double* limit, int* source) except -1 nogil
