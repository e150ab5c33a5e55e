"""What a KKT system needs of a sparse symmetric factor, with static pivots (`ldl`) or chosen ones (`multifrontal`)."""


cdef class SparseFactor:
    cdef bint fits(self, int size, int entries) noexcept nogil:
        """Whether it was analysed for a matrix of this order, with this many entries in its upper triangle."""
        return False

    cdef int factor(self, const double* entries) except -2 nogil:
        """Return the number of negative eigenvalues, or -1 if the matrix is singular or time is up."""
        return -1

    cdef void solve(self, double* vector) noexcept nogil:
        """Overwrite the right side with the solution."""
