cdef class SparseFactor:
    cdef bint fits(self, int size, int entries) noexcept nogil
    cdef int factor(self, const double* entries) except -2 nogil
    cdef void solve(self, double* vector) noexcept nogil
