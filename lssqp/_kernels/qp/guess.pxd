from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.control cimport Control
from ..kkt.system cimport KktSystem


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
