from ..basis.manager cimport AT_LOWER, AT_UPPER
from ..core.buffers cimport Entries


cdef enum Kind:
    FIXED_COLUMN   # `node` has the value `value`
    DROPPED_ROW    # `node` can never be violated
    FORCING_ROW    # `node` holds only at its bound `place`, with every column on a bound
    HELD_ROW       # `node` became an equation at its bound `place`
    TIED_ROW       # `node` is `factor` times `partner`, which took over its bounds
    MERGED_COLUMN  # `partner` stands for itself plus `factor` times `node`
    SUBSTITUTION   # `node` was solved for from the equation `partner` = `value`, in which its entry is `factor`


cdef struct Reduction:
    Kind kind
    int node, partner
    int place                            # for a fixed column, BASIC leaves the choice of bound to its reduced cost
    double factor, value
    double cost, lower, upper            # of `node`, before the step
    double partner_lower, partner_upper  # likewise
    int first, end                       # its part of the saved entries


cdef class Postsolve:
    cdef int columns      # of the whole problem; the nodes after them are its rows
    cdef Reduction* stack  # the steps, in the order that they were made
    cdef int depth
    cdef Entries saved    # the lines that the steps removed, as they were at the time
    # The solution being restored, by node. A row's value is its activity, and its reduced cost is its multiplier.
    cdef double* x
    cdef double* reduced_cost
    cdef int* place

    cdef Reduction* begin(self, Kind kind, int node) noexcept nogil
    cdef int save(self, int count, const int* index, const double* value) except -1 nogil
    cdef void restore(self, double* x, double* reduced_cost, int* place) noexcept nogil
    cdef void undo(self, Reduction* step) noexcept nogil
    cdef void restore_column(self, Reduction* step, double share) noexcept nogil
    cdef void restore_row(self, Reduction* step) noexcept nogil
    cdef void undo_forcing(self, Reduction* step) noexcept nogil
    cdef void undo_tie(self, Reduction* step) noexcept nogil
    cdef void undo_merge(self, Reduction* step) noexcept nogil
    cdef void undo_substitution(self, Reduction* step) noexcept nogil


cdef inline int side_for(double reduced_cost) noexcept nogil:
    """The bound that a fixed variable counts as being on."""
    return AT_LOWER if reduced_cost >= 0.0 else AT_UPPER
