from ..core.buffers cimport Arena, Entries
from .markowitz cimport Markowitz
from .triangle cimport Search, Triangle
from ..core.vector cimport Vector


cdef enum:
    MOST_UPDATES = 400


cdef class LU:
    cdef Arena arena
    cdef int size
    cdef Triangle lower_columns
    cdef Triangle lower_rows
    cdef Triangle upper_columns
    cdef Triangle upper_rows
    cdef double* inverse      # reciprocals of U's diagonal
    cdef int* order           # U's pivots, with holes where updates moved one to the end
    cdef int* order_place
    cdef int* column_order    # the nodes of L with a nonempty column, in solving order
    cdef int* row_order
    cdef int column_order_length
    cdef int row_order_length
    cdef int* node_of_column
    cdef Search search

    cdef int updates
    cdef Entries etas
    cdef int* eta_start
    cdef int* eta_pivot
    cdef Entries spike
    cdef Entries row_spike
    cdef double factor_work
    cdef double added_entries
    cdef double wasted_work

    cdef int load(self, Markowitz source) except -1 nogil
    cdef int load_lower(self, Markowitz source) except -1 nogil
    cdef int load_upper(self, Markowitz source) except -1 nogil
    cdef void solve(self, Vector* vector, bint for_update) noexcept nogil
    cdef void solve_transposed(self, Vector* vector, bint for_update) noexcept nogil
    cdef int update(self, int position, double pivot) except -1 nogil
    cdef bint worn(self) noexcept nogil
