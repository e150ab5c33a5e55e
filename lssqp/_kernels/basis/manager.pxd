from ..core.buffers cimport Arena
from .lu cimport LU
from .markowitz cimport Markowitz
from ..core.matrix cimport Matrix
from ..core.vector cimport Vector


cpdef enum Place:
    BASIC = 0       # in B
    SUPERBASIC = 1  # in S, and free to move; `place <= SUPERBASIC` means not in the working set
    AT_LOWER = 2
    AT_UPPER = 3
    HELD = 4        # nonbasic, yet between its bounds


cdef class Basis:
    cdef Arena arena
    cdef readonly Matrix matrix
    cdef LU lu                 # the factors of B
    cdef Markowitz eliminator  # computes new factors, and chooses B from (B S)
    cdef int rows              # of A, and so the order of B
    cdef int total             # the number of variables, slacks included

    cdef readonly object values  # the point, as an array that Python may write in place
    cdef readonly object places  # the Place of each variable, likewise
    cdef double* x               # the data of `values`
    cdef int* place              # the data of `places`
    cdef int* basic              # the variable at each position of B
    cdef int* superbasic         # the variables of S, in the order of Z's columns
    cdef readonly int superbasic_count
    cdef int* scratch            # room for total + 1 indices

    cdef int factored_version         # the matrix's version when B was factored, or -1 if the factors are unfit
    cdef bint reshaped                # the partition changed in a way that the subspace solver has not followed
    cdef readonly int repairs         # the factorisations that had to replace dependent columns by slacks
    cdef readonly int factorisations  # all the factorisations of B so far
    cdef double accepted_growth       # the least growth() since B was last chosen
    cdef double threshold             # the pivot threshold in force
    cdef Vector column                # the result of solve_column()
    cdef Vector row                   # the result of solve_row()
    cdef Vector work                  # the result of basic_response(), and scratch for the other solves
    cdef int* offered                 # the places that choose_anew() began with, every free variable being superbasic
    cdef Vector pivot_row             # scratch for a row of B⁻¹S, by variable
    cdef double pivot_row_noise       # the size up to which its entries may be rounding error

    cdef int start_from_slacks(self) except -1 nogil
    cdef int adopt_places(self) except -1 nogil
    cdef bint lists_the_basics(self) noexcept nogil
    cdef void list_superbasics(self) noexcept nogil
    cdef void drop_superbasic(self, int position) noexcept nogil
    cdef bint is_fresh(self) noexcept nogil
    cdef int eliminate(self, double threshold, double tolerance) except -1 nogil
    cdef int factor(self) except -1 nogil
    cdef int adopt_factors(self, int missing) except -1 nogil
    cdef int choose_anew(self, const double* lower, const double* upper) except -1 nogil
    cdef int choose_by_elimination(self, double exact_work) except -1 nogil
    cdef int mend_choice(self) except -1 nogil
    cdef int worst_position(self) noexcept nogil
    cdef int exchange_for_largest(self, int position, double least) except -1 nogil
    cdef int find_pivot_row(self, int position) noexcept nogil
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
