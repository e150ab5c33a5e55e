from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from .sparse_factor cimport SparseFactor
from .supernodes cimport Supernode, Supernodes


cdef struct Block:
    # A part of a panel's outer product L D Lᵀ. It takes the panel's rows from `row` down.
    int row
    int count   # how many of those rows, at the top, are also its columns
    int first   # the first of the panel's columns that it sums over
    int width   # and their number


cdef class Ldl(SparseFactor):
    cdef Arena arena
    cdef readonly Supernodes shape  # the symbolic factorisation, which other factors may share
    cdef Clock clock
    cdef double* values           # the panels of all the supernodes
    cdef double* inverse          # the reciprocals of D
    cdef double* scaled           # scratch for a block of L times D
    cdef double* product          # scratch for one panel's update, or for its part of a solve
    cdef double* vector           # the right side of a solve, in elimination order

    cdef const int* push_column(self, Supernode* node, const int* relative) noexcept nogil
    cdef void factor_columns(self, Supernode* node, int first, int end) noexcept nogil
    cdef void factor_few_columns(self, Supernode* node, int first, int end) noexcept nogil
    cdef void multiply(self, Supernode* node, Block block, double* target, int stride, double kept) noexcept nogil
    cdef const int* push_narrow(self, Supernode* node, const int* relative) noexcept nogil
    cdef const int* push_panel(self, Supernode* node, const int* relative) noexcept nogil
    cdef void forward_panel(self, Supernode* node) noexcept nogil
    cdef void backward_panel(self, Supernode* node) noexcept nogil
