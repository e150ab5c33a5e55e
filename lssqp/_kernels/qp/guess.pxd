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
    cdef KktSystem system     # shared with the other guess and with the full-space solver
    cdef tuple arrays         # held to keep `cost` and `multipliers` valid
    cdef const double* cost   # the engine's linear costs
    cdef double* x            # the guess's own point, which the basis gets only on success
    cdef double* multipliers  # the engine's multipliers, which a guess overwrites
    cdef readonly int steps   # the Newton steps of all the guesses so far
