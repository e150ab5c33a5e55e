from libc.math cimport INFINITY, fabs

from ..core.buffers cimport Arena
from ..core.matrix cimport Matrix
from ..hessians.hessian cimport SparseHessian
from .postsolve cimport Kind, Postsolve, Reduction


cdef struct Line:
    # The entries of one row or column, in no order.
    int* index      # the node that crosses it at each entry
    double* value
    int length      # the entries stored, which may include some of removed nodes
    int count       # the entries of nodes that remain
    int capacity
    bint is_grown   # whether it has outgrown the shared block, and owns its memory


cdef struct Activity:
    # The range of a row over the bounds of its columns. Infinite terms are counted and not summed.
    double least, most
    int open_below, open_above
    double largest  # the largest magnitude of an entry
    bint is_known   # False after any change to the row or to its columns' bounds


cdef double TOLERANCE


cdef class Reducible:
    cdef Arena arena
    cdef Postsolve postsolve
    cdef SparseHessian hessian  # None for a linear program
    cdef int columns            # of the whole problem; the nodes after them are its rows
    cdef int total
    cdef readonly int removed   # the nodes removed so far
    cdef double work            # the entries that substitutions and activities have read so far
    cdef Line* lines            # by node, as are all the arrays below
    cdef Activity* activities
    cdef int* is_alive
    cdef int* curvature         # the entries that a column has in the Hessian, among the columns that remain
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef int* mark              # scratch, all zero between uses
    cdef int* pending           # a stack of short lines that have changed, and should be examined again
    cdef int* is_pending
    cdef int pending_count

    cdef int load_lines(self, Matrix matrix) except -1
    cdef Line* line(self, int node) noexcept nogil
    cdef Activity* activity(self, int row) noexcept nogil
    cdef (double, double) implied_bounds(self, int row, int column, double entry) noexcept nogil
    cdef void touch(self, int node) noexcept nogil
    cdef void set_bounds(self, int node, double lower, double upper) noexcept nogil
    cdef void remove(self, int node) noexcept nogil
    cdef Reduction* record(self, Kind kind, int node, int partner, double factor) noexcept nogil
    cdef int save_line(self, int node) except -1 nogil
    cdef void shift_rows(self, int column, double value) noexcept nogil
    cdef int fix(self, int column, int place) except -1 nogil
    cdef int fix_curvature(self, int column, double value) except -1 nogil
    cdef int drop(self, int row) except -1 nogil
    cdef int force(self, int row, int place) except -1 nogil
    cdef void hold(self, int row, int place) noexcept nogil
    cdef void tie(self, int row, int partner, double factor) noexcept nogil
    cdef void merge(self, int column, int partner, double factor) noexcept nogil
    cdef int substitute(self, int column, int row, double pivot) except -1 nogil
    cdef void detach(self, int column, int row) noexcept nogil
    cdef int subtract_product(self, Line* targets, Line* source, double pivot) except -1 nogil
    cdef int subtract_line(self, Line* target, Line* source, double entry, double pivot) except -1 nogil


cdef inline double least_of(Activity* activity) noexcept nogil:
    return -INFINITY if activity.open_below else activity.least


cdef inline double most_of(Activity* activity) noexcept nogil:
    return INFINITY if activity.open_above else activity.most


cdef inline double largest_in(Line* line) noexcept nogil:
    cdef int k
    cdef double size = 0.0
    for k in range(line.length):
        size = max(size, fabs(line.value[k]))
    return size
