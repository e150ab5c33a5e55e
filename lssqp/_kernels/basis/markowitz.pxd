from ..core.buffers cimport Arena, Entries
from ..core.clock cimport Clock
from ..core.count_lists cimport CountLists


cdef struct Lines:
    # The rows or the columns of the active submatrix, each with room to grow in one shared file.
    Entries file
    int* start
    int* end
    int* limit
    int* count  # live entries
    int* step   # the pivot that eliminated the line, or WAITING, DEFERRED or REJECTED
    CountLists lists


cdef enum:
    WAITING = -1
    DEFERRED = -2
    REJECTED = -3


cdef class Markowitz:
    cdef Arena arena
    cdef Clock clock  # or None
    cdef int row_count
    cdef int column_count
    cdef Lines rows
    cdef Lines columns
    cdef double threshold
    cdef double tolerance
    cdef double* column_largest
    cdef double* column_floor
    cdef double* multiplier
    cdef int* mark
    cdef int* queue

    cdef int rank
    cdef double work
    cdef int* pivot_row
    cdef int* pivot_column
    cdef double* pivot_value
    cdef int* lower_start
    cdef Entries lower
    cdef int* upper_start
    cdef Entries upper
    cdef Entries late_upper
    cdef int* late_start

    cdef void begin(self, int row_count) noexcept nogil
    cdef int add_column(self, int count, const int* index, const double* value) except -1 nogil
    cdef int factor(self, double threshold, double tolerance) except -1 nogil
    cdef int copy_rows(self) except -1 nogil
    cdef void record_pivot(self, int row, int column, double value) noexcept nogil
    cdef int take_column_singletons(self) except -1 nogil
    cdef int take_row_singletons(self) except -1 nogil
    cdef int load_nucleus(self, bint may_defer) except -1 nogil
    cdef int recall_deferred(self) except -1 nogil
    cdef int factor_nucleus(self, int remaining) except -1 nogil
    cdef int is_overdue(self) except -1 nogil
    cdef void abandon(self) noexcept nogil
    cdef int find_pivot(self, int* row) noexcept nogil
    cdef void reject(self, int column) noexcept nogil
    cdef int eliminate(self, int row, int column) except -1 nogil
    cdef int update_column(self, int row, int column, int first, int last) except -1 nogil
    cdef int add_to_row(self, int row, int column) except -1 nogil
