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
    cdef const double* objective  # the caller's costs, or NULL to stop at the first feasible point
    cdef double* multipliers      # the caller's array, with one for each row
    cdef double* violation_cost   # the feasibility phase's costs: -1 below a lower bound, 1 above an upper one
    cdef Vector cost_change       # the change of those costs in one step, by position in B
    cdef int violated             # the number of basic variables outside their bounds
    cdef bint was_feasible        # whether the last refresh found no violation
    cdef bint is_exact            # nothing has moved since the last refresh
    cdef int degenerate_steps     # rises with each step of length zero, and falls with each other step
    cdef int refusals             # columns refused for a small pivot since the last step; -1 accepts the next one
    cdef long long paused_at      # the count of iterations when the last run ended over its budget, or -1

    cdef int run(self, const double* objective, double* multipliers) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef int iterate(self) except -1 nogil
    cdef bint confirm(self, int entering) noexcept nogil
    cdef void find_step(self, int entering) noexcept nogil
    cdef int pivot(self, int entering, int position) except -1 nogil
    cdef void charge(self) noexcept nogil
    cdef double violation_sign(self, int variable) noexcept nogil
    cdef void follow_violations(self) noexcept nogil
