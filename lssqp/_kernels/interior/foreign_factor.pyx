"""A sparse factor whose work is done by two Python functions, such as a library's. Each call takes the GIL."""

cimport cython
from libc.string cimport memcpy

from ..core.buffers cimport copy_of, doubles_of
from ..kkt.sparse_factor cimport SparseFactor


@cython.final
cdef class ForeignFactor(SparseFactor):
    cdef int size, entries
    cdef object factorise  # takes the entries, and returns the number of negative eigenvalues, or -1
    cdef object apply      # takes a right side, and returns the solution
    cdef object failure    # what a solve raised, such as KeyboardInterrupt; solves cannot raise, so factor() does

    def __init__(self, int size, int entries, factorise, apply):
        self.size, self.entries, self.factorise, self.apply = size, entries, factorise, apply

    cdef bint fits(self, int size, int entries) noexcept nogil:
        return size == self.size and entries == self.entries

    def raise_failure(self):
        """Raise what the last failed solve raised, if there was one."""
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure

    cdef int factor(self, const double* entries) except -2 nogil:
        with gil:
            self.raise_failure()
            return self.factorise(copy_of(entries, self.entries))

    cdef void solve(self, double* vector) noexcept nogil:
        with gil:
            try:
                solution = self.apply(copy_of(vector, self.size))
                memcpy(vector, doubles_of(solution, self.size), self.size * sizeof(double))
            except BaseException as failure:
                self.failure = failure
