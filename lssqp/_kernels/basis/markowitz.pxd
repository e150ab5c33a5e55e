from .elimination cimport Elimination


cdef class Markowitz(Elimination):
    cdef int factor(self, double threshold, double tolerance) except -1 nogil
    cdef int load_nucleus(self, bint may_defer) except -1 nogil
    cdef int recall_deferred(self) except -1 nogil
    cdef int factor_nucleus(self, int remaining) except -1 nogil
    cdef void abandon(self) noexcept nogil
    cdef int find_pivot(self, int* row) except -1 nogil
    cdef void reject(self, int column) noexcept nogil
    cdef int eliminate(self, int row, int column) except -1 nogil
    cdef int update_column(self, int row, int column, int first, int last) except -1 nogil
