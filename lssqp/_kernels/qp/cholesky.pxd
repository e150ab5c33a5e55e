cdef class Cholesky:
    cdef readonly int size  # the order of R
    cdef int stride         # the distance between rows, which is also the order that there is room for
    cdef double* values     # R, by rows
    cdef double* work       # scratch of 2 * stride entries

    cdef int reserve(self, int size) except -1 nogil
    cdef double* row(self, int index) noexcept nogil
    cdef bint factor(self, int size) noexcept nogil
    cdef int factor_pivoted(self, int size, int* order) except -1 nogil
    cdef void solve_transposed(self, double* vector) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil
    cdef double append(self, double* products, double corner, double floor) noexcept nogil
    cdef void remove(self, int column) noexcept nogil
    cdef void add_outer_product(self, double* left, int length, const double* right) noexcept nogil
    cdef void exchange(self, int column, double* pivot_row) noexcept nogil
    cdef void clear_below(self, int index) noexcept nogil
