from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from .sparse_factor cimport SparseFactor
from .supernodes cimport Supernode, Supernodes


cdef class Ldl(SparseFactor):
    cdef Arena arena
    cdef readonly Supernodes shape  # the symbolic factorisation, which other factors may share
    cdef Clock clock
    cdef double* values           # the panels of all the supernodes
    cdef double* inverse          # the reciprocals of D
    cdef double* scaled           # scratch for a block of L times D
    cdef double* product          # scratch for one panel's update, or for its part of a solve
    cdef double* vector           # the right side of a solve, in elimination order

    cdef void factor_panel(self, Supernode* node) noexcept nogil
    cdef const int* push_column(self, Supernode* node, const int* relative) noexcept nogil
    cdef const int* push_panel(self, Supernode* node, const int* relative) noexcept nogil
    cdef void forward_panel(self, Supernode* node) noexcept nogil
    cdef void backward_panel(self, Supernode* node) noexcept nogil
