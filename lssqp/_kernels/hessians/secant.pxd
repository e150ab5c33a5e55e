from ..core.buffers cimport Arena, Entries


cdef class Secants:
    cdef Arena arena
    cdef int size
    cdef readonly int capacity
    cdef readonly int count
    cdef int newest
    cdef double* steps
    cdef double* gradient_changes
    cdef Entries* jacobian_changes  # by column: entries [starts[j], starts[j + 1]) hold (row, change)
    cdef int* starts
    cdef int rows
    cdef readonly object is_curved
    cdef int* curved

    cdef int next_slot(self) noexcept
    cdef void pair(self, int age, const double* multipliers, double* step, double* change) noexcept nogil
