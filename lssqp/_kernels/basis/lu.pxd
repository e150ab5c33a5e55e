from ..core.buffers cimport Arena, Entries
from .markowitz cimport Markowitz
from .triangle cimport Search, Triangle
from ..core.vector cimport Vector


cdef enum:
    MOST_UPDATES = 400  # sizes the arrays of etas; worn() usually asks for new factors long before


cdef class LU:
    cdef Arena arena
    cdef int size                # the order of B
    cdef Triangle lower_columns  # L without its unit diagonal, by columns
    cdef Triangle lower_rows     # the same by rows
    cdef Triangle upper_columns  # U without its diagonal, by columns
    cdef Triangle upper_rows     # the same by rows
    cdef double* inverse         # reciprocals of U's diagonal
    cdef int* order              # U's pivots in order, with -1 where an update moved one to the end
    cdef int* order_place        # where each node is in `order`
    cdef int* column_order       # the nodes of L with a nonempty column, in solving order
    cdef int* row_order          # those with a nonempty row, in the order of a transposed solve
    cdef int column_order_length
    cdef int row_order_length
    cdef int* node_of_column     # the node of each column given to the elimination, or -1 if it was rejected
    cdef Search search           # scratch for hypersparse solves

    cdef int updates           # the columns replaced since load()
    cdef Entries etas          # the multipliers of all the row etas E, one eta after another
    cdef int* eta_start        # where each eta starts in `etas`
    cdef int* eta_pivot        # the row that each eta changes
    cdef Entries spike         # the entering column after L⁻¹ and the etas, saved for update()
    cdef Entries row_spike     # e_pᵀU⁻¹ for the leaving position p, saved for update()
    cdef double factor_work    # an estimate of the operations that the factorisation took
    cdef double added_entries  # the net growth of U through the updates
    cdef double wasted_work    # an estimate of the operations that the updates have added to the solves
    cdef double work           # an estimate of the operations of all solves and factorisations since take_work()

    cdef int load(self, Markowitz source) except -1 nogil
    cdef int load_lower(self, Markowitz source) except -1 nogil
    cdef int load_upper(self, Markowitz source) except -1 nogil
    cdef void solve(self, Vector* vector, bint for_update) noexcept nogil
    cdef void solve_transposed(self, Vector* vector, bint for_update) noexcept nogil
    cdef int update(self, int position, double pivot) except -1 nogil
    cdef double take_work(self) noexcept nogil
    cdef bint worn(self) noexcept nogil
