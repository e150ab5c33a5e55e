from .basis cimport Basis
from .bounds cimport Bounds
from .buffers cimport Arena
from .control cimport Control
from .kkt cimport KktSystem


cdef class Guess:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef Control control
    cdef KktSystem system
    cdef tuple arrays
    cdef const double* cost
    cdef double* x
    cdef double* multipliers
    cdef readonly int steps
