from ..core.buffers cimport Arena
from ..core.matrix cimport Matrix
from .system cimport KktSystem


cdef struct Errors:
    double rows             # the largest |c - s|
    double costs            # the largest residual of the Lagrangian's gradient
    double products         # the largest product of a gap and its multiplier
    double mean_product
    double least_product
    double row_squares      # the sums of the squares of the first two
    double cost_squares
    double mean_multiplier  # of the rows and the bounds together


cdef struct Side:
    # One finite bound of a variable or a slack that is not fixed.
    int variable
    double sign       # 1 for a lower bound and -1 for an upper one
    double bound      # relaxed a little, so that there is always an interior
    double gap        # sign (v - bound), which stays positive
    double dual       # its multiplier, which stays positive too
    double dual_step
    double relaxation  # by how much the bound was moved
    double weight     # After a step Δgap, the multiplier is `pull` - `weight` Δgap.
    double pull
    bint is_active    # whether it is in the working set that the crossover is trying


cdef class PrimalDual:
    cdef Arena arena
    cdef Matrix matrix
    cdef public KktSystem system
    cdef double damping         # added to the softness of every row in the matrix alone, when the rows are dependent
    cdef double barrier         # the μ of the pulls
    cdef int columns, rows, total
    cdef readonly object values, multipliers, steps  # the arrays behind v, y and `step`
    cdef double* v              # the variables, then the slacks
    cdef double* y
    cdef double* cost           # the objective's gradient, and zeros for the slacks
    cdef double* residual       # c - s
    cdef double* softness       # of each row: 0 if it must hold, and INFINITY to leave it out
    cdef int* is_fixed          # of each variable and slack
    cdef Side* sides            # in the order of their variables
    cdef int side_count
    cdef double* stiffness      # Σ, of each variable and slack
    cdef double shift           # δ, added to Σ to make the reduced Hessian definite
    cdef double* step           # in v, followed by the step in y
    cdef double* right_side     # of the KKT system, which lacks the slacks
    cdef double* solution       # of that system: Δx, then -Δy
    cdef double* remainder      # of the right side, in iterative refinement
    cdef double* correction     # to the solution, likewise
    cdef Errors errors          # as of the last measure()
    cdef double* move           # of v, to the point last tried
    cdef double* trial_residual  # c - s there
    cdef double trial_violation  # its 1-norm
    cdef double trial_penalty   # of the soft rows there
    cdef double trial_logarithms  # the change of the barrier term on the way there, over μ
    cdef double primal_length, dual_length  # the longest steps that keep the gaps and the multipliers positive
    cdef readonly double solve_error        # of the last solve, relative to its right side

    cdef void push_inside(self, double margin) noexcept nogil
    cdef void set_rows(self, const double* values) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef void centre_duals(self, double barrier, double spread) noexcept nogil
    cdef void weigh(self) noexcept nogil
    cdef int factor(self, double shift) except? -1 nogil
    cdef int solve(self, double share, double* step) except -1 nogil
    cdef int estimate(self, double share, double* step) except -1 nogil
    cdef int refine_step(self) except -1 nogil
    cdef int solve_once(self, double share, double* pull) except -1 nogil
    cdef void set_right_side(self, double share, double* pull) noexcept nogil
    cdef void read_step(self, double share, double* step) noexcept nogil
    cdef int refine(self) except -1 nogil
    cdef double find_remainder(self) noexcept nogil
    cdef int aim(self, double barrier) except -1 nogil
    cdef void set_barrier(self, double barrier) noexcept nogil
    cdef void find_lengths(self, double fraction) noexcept nogil
    cdef void try_length(self, double length, const double* rows) noexcept nogil
    cdef double logarithms(self) noexcept nogil
    cdef double slope(self) noexcept nogil
    cdef void advance(self, double dual, double row_length) noexcept nogil
