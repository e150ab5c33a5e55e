from ..core.buffers cimport Arena
from ..core.clock cimport Clock
from .supernodes cimport Supernode, Supernodes


cdef class Ldl:
    cdef Arena arena
    cdef Supernodes shape
    cdef Clock clock
    cdef Py_ssize_t* destination  # in `values`, of each entry of the matrix
    cdef int* relative
    cdef double* values
    cdef double* inverse          # of D
    cdef double* scaled
    cdef double* product
    cdef double* vector

    cdef Py_ssize_t plan_updates(self) noexcept nogil
    cdef int factor(self, const double* entries) except -2 nogil
    cdef void factor_panel(self, Supernode* node) noexcept nogil
    cdef const int* push_column(self, Supernode* node, const int* relative) noexcept nogil
    cdef const int* push_panel(self, Supernode* node, const int* relative) noexcept nogil
    cdef void solve(self, double* vector) noexcept nogil
    cdef void forward_panel(self, Supernode* node) noexcept nogil
    cdef void backward_panel(self, Supernode* node) noexcept nogil
