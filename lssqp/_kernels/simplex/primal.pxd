from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.control cimport Control
from .ratio_test cimport RatioTest
from .steepest_edge cimport SteepestEdge
from ..core.vector cimport Vector


cdef class Simplex:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef Control control
    cdef RatioTest ratio
    cdef SteepestEdge pricing
    cdef const double* objective
    cdef double* multipliers
    cdef double* violation_cost
    cdef Vector cost_change
    cdef int violated
    cdef bint was_feasible
    cdef bint is_exact  # nothing has moved since the last refresh
    cdef int degenerate_steps
    cdef int refusals

    cdef int run(self, const double* objective, double* multipliers) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef int iterate(self) except -1 nogil
    cdef bint confirm(self, int entering) noexcept nogil
    cdef void find_step(self, int entering) noexcept nogil
    cdef int pivot(self, int entering, int position) except -1 nogil
    cdef double violation_sign(self, int variable) noexcept nogil
    cdef void follow_violations(self) noexcept nogil
