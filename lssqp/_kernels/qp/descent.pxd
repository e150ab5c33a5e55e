from ..basis.manager cimport Basis
from ..basis.bounds cimport Bounds
from ..core.buffers cimport Arena
from ..core.control cimport Control
from ..hessians.hessian cimport Hessian
from ..simplex.ratio_test cimport RatioTest
from .release cimport ReleasePricing
from .subspace cimport Subspace


cdef class Descent:
    cdef Arena arena
    cdef Basis basis
    cdef Bounds bounds
    cdef Control control
    cdef RatioTest ratio
    cdef ReleasePricing pricing
    cdef Hessian hessian           # set by ActiveSet before each solve, as is `subspace`
    cdef Subspace subspace
    cdef const double* cost        # the caller's linear costs
    cdef double* multipliers       # the caller's array, with one for each row
    cdef double* gradient          # of the objective, with the elastic rows' costs
    cdef double* direction         # the search direction, over all the variables
    cdef double* image             # H times the direction
    cdef double* reduced_gradient  # Zᵀ gradient, in the order of the superbasics
    cdef double* superbasic_step   # the superbasics' part of the direction
    cdef double* previous_step     # that of the last step that met no bound, for conjugate gradients
    cdef double* previous_image    # ZᵀH times the previous direction, up to a factor
    cdef double* pivot_row         # the leaving variable's row of B⁻¹S

    cdef int curvature         # the Curvature of ZᵀHZ, as far as it is known
    cdef bint is_exact         # nothing has moved since the last refresh
    cdef bint has_priced       # whether this run has released a variable yet
    cdef int newcomer          # the variable released just now, or -1
    cdef int free_steps        # consecutive steps that met no bound
    cdef int idle_steps        # those of them that did not shrink the reduced gradient
    cdef int verifications     # the refreshes made to confirm optimality on this working set
    cdef int degenerate_steps  # consecutive steps that met a bound almost at once
    cdef double least_norm     # the smallest reduced gradient after a step on this working set

    cdef int run(self, const double* cost, double* multipliers) except -1 nogil
    cdef int leap(self, const double* cost, double* multipliers) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef void compute_gradient(self) noexcept nogil
    cdef void working_set_changed(self) noexcept nogil
    cdef int iterate(self) except -1 nogil
    cdef int conclude(self, bint converged) except -1 nogil
    cdef int release_candidates(self) except -1 nogil
    cdef int find_direction(self) except -1 nogil
    cdef void normalise_direction(self, double slope) noexcept nogil
    cdef void expand_direction(self) noexcept nogil
    cdef int take_step(self, double least_slope) except -1 nogil
    cdef double bend_terms(self) noexcept nogil
    cdef int add_bound(self) except -1 nogil
    cdef int choose_replacement(self) noexcept nogil
    cdef void leave_elastic_piece(self, int variable) noexcept nogil
