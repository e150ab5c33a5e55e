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
    cdef Hessian hessian
    cdef Subspace subspace
    cdef const double* cost
    cdef double* multipliers
    cdef double* gradient
    cdef double* direction
    cdef double* image             # H direction
    cdef double* reduced_gradient
    cdef double* superbasic_step
    cdef double* previous_step
    cdef double* previous_image    # ZᵀH times the previous direction, up to a factor
    cdef double* pivot_row

    cdef int curvature
    cdef bint is_exact             # nothing has moved since the last refresh
    cdef bint has_priced
    cdef int newcomer              # the variable released just now, or -1
    cdef int free_steps            # consecutive steps that met no bound
    cdef int idle_steps            # those of them that did not shrink the reduced gradient
    cdef int verifications
    cdef int degenerate_steps
    cdef double least_norm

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
