from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.control cimport Control
from .flip_test cimport FlipTest
from ..core.vector cimport Vector


cdef class DualSimplex:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef Control control
    cdef FlipTest ratio
    cdef double* multipliers   # the caller's array, with one for each row
    cdef double* cost          # the objective, perturbed and shifted
    cdef double* reduced_cost  # of each variable, for `cost`
    cdef double* weight        # for each basic variable, the squared norm of its row of B⁻¹
    cdef double* score         # for each position of B, the squared violation of its bounds
    cdef int* candidates       # the positions whose score may be positive
    cdef int* is_listed        # whether each position is among the candidates
    cdef int candidate_count
    cdef double tolerance      # how far a reduced cost may have the wrong sign
    cdef bint is_exact         # nothing has moved since the last refresh
    cdef long long paused_at   # the count of iterations when the last run ended over its budget, or -1
    cdef Vector pivot_row      # the leaving variable's row of B⁻¹A
    cdef Vector overlap        # τ = B⁻¹B⁻ᵀe_p, for the update of the weights
    cdef Vector flipped        # B⁻¹ times the change of A x that the bound flips make

    cdef int run(self, const double* objective, double* multipliers) except -1 nogil
    cdef void perturb(self, const double* objective) noexcept nogil
    cdef int compute_reduced_costs(self) except -1 nogil
    cdef double worst_wrong_sign(self) noexcept nogil
    cdef int find_dual_feasible_basis(self) except -1 nogil
    cdef int optimise(self) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef void review(self, int position) noexcept nogil
    cdef int choose(self) noexcept nogil
    cdef int iterate(self) except -1 nogil
    cdef void move_basics(self, Vector* change, double factor) noexcept nogil
    cdef void flip_bounds(self) noexcept nogil
    cdef void update_weights(self, int position, int entering, double weight) noexcept nogil
    cdef int pivot(self, int position, int entering, double sign, double weight) except -1 nogil
