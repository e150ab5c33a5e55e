from ..core.buffers cimport Arena
from .lu cimport LU
from .markowitz cimport Markowitz
from ..core.matrix cimport Matrix
from ..core.vector cimport Vector


cpdef enum Place:
    BASIC = 0
    SUPERBASIC = 1
    AT_LOWER = 2
    AT_UPPER = 3
    HELD = 4  # nonbasic, yet between its bounds


cdef class Basis:
    cdef Arena arena
    cdef readonly Matrix matrix
    cdef LU lu
    cdef Markowitz eliminator
    cdef int rows
    cdef int total

    cdef readonly object values
    cdef readonly object places
    cdef double* x
    cdef int* place
    cdef int* basic
    cdef int* superbasic
    cdef readonly int superbasic_count
    cdef int* scratch

    cdef int factored_version
    cdef bint reshaped  # the partition changed in a way that the subspace solver has not followed
    cdef readonly int repairs
    cdef readonly int factorisations
    cdef double accepted_growth
    cdef double threshold
    cdef Vector column
    cdef Vector row
    cdef Vector work

    cdef int adopt_places(self) except -1 nogil
    cdef void list_superbasics(self) noexcept nogil
    cdef void drop_superbasic(self, int position) noexcept nogil
    cdef bint is_fresh(self) noexcept nogil
    cdef int eliminate(self, double threshold) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef int choose_anew(self, const double* lower, const double* upper) except -1 nogil
    cdef int keep_well_conditioned(self, const double* lower, const double* upper) except -1 nogil
    cdef double growth(self) noexcept nogil
    cdef double correct_basics(self) noexcept nogil
    cdef int compute_basics(self) except -1 nogil
    cdef void solve_column(self, int variable) noexcept nogil
    cdef void solve_row(self, int position) noexcept nogil
    cdef int replace(self, int position, int entering, int leaving_place) except -1 nogil
    cdef void multipliers(self, const double* gradient, double* result) noexcept nogil
    cdef void basic_response(self, const double* superbasic_step) noexcept nogil
    cdef void null_transpose(self, const double* gradient, double* multipliers, double* result) noexcept nogil
