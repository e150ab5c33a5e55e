from ..core.buffers cimport Arena
from ..hessians.hessian cimport SparseHessian
from ..core.matrix cimport Matrix
from .sparse_factor cimport SparseFactor


cdef enum:
    MOST_BORDER = 192  # The dense Schur complement is refactored at each change, at a cost cubic in its order.
    SINGULAR_FACTOR = 1000000000  # what factor() returns after a zero pivot, or when time is up

cdef double PRIMAL_REGULARISATION
cdef double DUAL_REGULARISATION


cdef class KktSystem:
    cdef Arena arena
    cdef Matrix matrix
    cdef readonly SparseHessian hessian
    cdef readonly int size            # the number of nodes: the variables of J, then its rows
    cdef readonly object starts, indices, values  # K's upper triangle, in compressed-column form
    cdef public SparseFactor sparse_factor  # of K₀; the owner sets it, and the next two, after the analysis
    cdef public double factor_work    # an estimate of the operations in one factorisation
    cdef public double solve_work     # the same for one solve
    cdef public object set_up_factor  # gives a factor and those two estimates for another pattern, or is None
    cdef readonly int factorisations  # the calls of factor() so far
    cdef bint is_factored             # whether the last factor() got to its end
    cdef int* start                   # the data of `starts`, `indices` and `values`
    cdef int* index
    cdef double* value

    cdef int* active     # 1 for each node that is in K, else 0; the caller fills it before factor()
    cdef double* extra   # each node's addition to the diagonal; the caller fills it too
    cdef int* in_factor  # `active` as it was at the last factor()
    cdef double* column  # scratch for a column of the border
    cdef double* image   # scratch for a solve with K₀

    cdef readonly SparseFactor current_factor  # that of the last factor(): `sparse_factor` or `reduced_factor`
    cdef double factor_share          # its work in a factorisation, relative to `factor_work`
    cdef double solve_share           # and in a solve, relative to `solve_work`
    cdef SparseFactor reduced_factor  # a factor whose pattern has only the rows in `is_kept`, or None
    cdef double reduced_factor_work   # its estimates of work
    cdef double reduced_solve_work
    cdef double* reduced_value        # the entries of K in that pattern
    cdef int* is_kept                 # 1 for each node whose column is in that pattern; the others have only a diagonal
    cdef int* was_active              # 1 for each variable, and for each row that a recent working set had
    cdef double wasted_work           # an estimate of what inactive rows have cost since the last analysis

    cdef int border_count        # the columns of the border
    cdef int rank                # how many of them, at the front, are vectors of H's low-rank term
    cdef int* border             # the node of each later column
    cdef double* schur           # the Schur complement, with its rows MOST_BORDER apart
    cdef double* schur_factor    # its symmetric indefinite factor, from LAPACK
    cdef double* border_values   # scratch for the border's part of a solve
    cdef int* pivots             # the pivot order of `schur_factor`
    cdef bint schur_is_factored  # whether `schur_factor` is up to date

    cdef void fill_pattern(self) noexcept nogil
    cdef void assemble(self) noexcept nogil
    cdef int check_analysis(self) except -1 nogil
    cdef double share_left_out(self, const int* rows) noexcept nogil
    cdef bint keeps_active_rows(self) noexcept nogil
    cdef int choose_factor(self) except -1 nogil
    cdef int reduce_pattern(self) except -1
    cdef const double* current_values(self) noexcept nogil
    cdef int factor(self) except? -1 nogil
    cdef void add_border_column(self, int place, double weight, double* target) noexcept nogil
    cdef double border_dot(self, int place, const double* vector) noexcept nogil
    cdef void mask(self, double* vector) noexcept nogil
    cdef int append_border(self, int item) except -1 nogil
    cdef int find_in_border(self, int node) except -1 nogil
    cdef bint can_toggle(self) noexcept nogil
    cdef int toggle(self, int node) except -1 nogil
    cdef bint factor_schur(self) noexcept nogil
    cdef int solve(self, double* vector) except -1 nogil
