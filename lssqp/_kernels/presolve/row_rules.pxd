from .reducible cimport Reducible

cdef int examine_row(Reducible problem, int row) except -1 nogil
cdef int tighten_bounds(Reducible problem, double* tight, int* source) except -1 nogil
