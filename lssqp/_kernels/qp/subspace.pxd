from ..basis.manager cimport Basis
from ..hessians.hessian cimport Hessian


cdef enum Curvature:
    POSITIVE = 1  # ZᵀHZ is positive definite
    FLAT = 2      # it is singular
    NEGATIVE = 3  # it is indefinite


cdef class Subspace:
    cdef Basis basis
    cdef Hessian hessian      # set by ActiveSet before each use
    cdef public int capacity  # the most superbasics that it should be given
    cdef int patience         # refining steps without progress after which more are no use
    cdef int changes          # the changes of the working set since the last rebuild

    cdef int rebuild(self, bint may_hold) except -1 nogil
    cdef int release(self, int variable) except -1 nogil
    cdef int fix(self, int position) except -1 nogil
    cdef int exchange(self, int position, int leaving, double* pivot_row) except -1 nogil
    cdef double step_work(self) noexcept nogil
    cdef int solve(self, double* vector) except -1 nogil
