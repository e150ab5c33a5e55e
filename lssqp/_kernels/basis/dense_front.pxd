from .elimination cimport Elimination


cdef int eliminate_front(Elimination state, int row, int column) except -1 nogil
