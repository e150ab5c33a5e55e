from .reducible cimport Reducible

cdef int remove_parallel(Reducible problem, int first, int end, int* table, unsigned int* hashes) except -1 nogil
