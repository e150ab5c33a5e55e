"""Solves on the working set with a sparse factor of the KKT matrix. It suits many superbasics.

ZᵀHZ p_S = v is the superbasic part of the KKT system whose right side is v on S and zero on B, so
the cost does not depend on the number of superbasics, nor on which variables are in B. The factor is
regularised; the loop's conjugate gradients remove the error.
"""

cimport cython
from libc.string cimport memset

from ..basis.manager cimport SUPERBASIC, Basis
from ..core.buffers cimport Arena
from ..kkt.system cimport DUAL_REGULARISATION, PRIMAL_REGULARISATION, KktSystem
from .subspace cimport NEGATIVE, POSITIVE, Subspace

cdef int MOST_SHIFTS = 40  # Each shift is four times the last, so these span 24 orders of magnitude.


@cython.final
cdef class FullSpace(Subspace):
    cdef Arena arena
    cdef KktSystem system
    cdef double* vector      # the right side of a KKT solve, and then its solution
    cdef double shift        # added to H in the factor alone, while ZᵀHZ is indefinite
    cdef double border_work  # the operations spent on the border since the last factorisation
    cdef int factor_number   # the system's count of factorisations after this solver's last one
    cdef bint is_stale       # the system is behind the working set, so the next solve must factor

    def __init__(self, Basis basis not None, KktSystem system not None):
        if system.matrix is not basis.matrix:
            raise ValueError("the KKT system and the basis must share their matrix")
        self.arena, self.is_stale = Arena(), True
        self.basis, self.system, self.capacity, self.patience = basis, system, basis.total, 8
        self.vector = self.arena.doubles(basis.total)

    cdef int factor(self, double shift, double looseness) except? -1 nogil:
        cdef int node, n = self.basis.matrix.columns
        cdef double scale = self.system.hessian.typical
        for node in range(self.basis.total):
            self.system.active[node] = (self.basis.place[node] <= SUPERBASIC) == (node < n)
            if node < n:
                self.system.extra[node] = shift + looseness * PRIMAL_REGULARISATION * scale
            else:
                self.system.extra[node] = looseness * DUAL_REGULARISATION / scale
        cdef int excess = self.system.factor()
        self.is_stale, self.border_work, self.factor_number = False, 0.0, self.system.factorisations
        return excess

    cdef inline bint must_factor(self) noexcept nogil:
        """The guesses share the system, so its factor may be for a working set of theirs."""
        return self.is_stale or self.factor_number != self.system.factorisations

    cdef int rebuild(self, bint may_hold) except -1 nogil:
        """Factor anew. A wrong inertia that more regularisation does not cure is taken for negative curvature."""
        cdef int _
        cdef double shift = max(0.25 * self.shift, 1e-6 * self.hessian.norm)
        self.changes = 0
        if self.basis.superbasic_count == 0:
            self.is_stale = True
            return POSITIVE
        if self.factor(0.0, 1.0) == 0 or self.factor(0.0, 300.0) == 0:
            self.shift = 0.0
            return POSITIVE
        for _ in range(MOST_SHIFTS if may_hold else 0):
            self.shift = shift
            if self.factor(shift, 100.0) == 0:
                break
            shift *= 4.0
        return NEGATIVE

    cdef int follow(self, int variable) except -1 nogil:
        """Border the factor, until the border has cost as much as a new factor would."""
        self.changes += 1
        self.border_work += 2.0 * self.solve_work() + self.system.border_count ** 3 / 3.0
        self.is_stale = self.must_factor() or not self.system.can_toggle() or self.border_work > (
            self.factor_work() + self.system.rank * self.solve_work())
        return 0 if self.is_stale else self.system.toggle(variable)

    cdef int release(self, int variable) except -1 nogil:
        """The curvature is not known here; the loop finds it along the next direction."""
        self.follow(variable)
        return POSITIVE

    cdef int fix(self, int position) except -1 nogil:
        return self.follow(self.basis.superbasic[position])

    cdef int exchange(self, int position, int leaving, double* pivot_row) except -1 nogil:
        return self.follow(leaving)

    cdef double step_work(self) noexcept nogil:
        return min(3.0 * self.solve_work(), self.factor_work() + self.solve_work())

    cdef inline double factor_work(self) noexcept nogil:
        return self.system.factor_share * self.system.factor_work

    cdef inline double solve_work(self) noexcept nogil:
        return self.system.solve_share * self.system.solve_work

    cdef int solve(self, double* vector) except -1 nogil:
        """A superbasic slack has no unknown in the KKT system, so its entry goes in and out through its row of J."""
        cdef int j, k, entry, n = self.basis.matrix.columns
        cdef const int* start = self.basis.matrix.row_start - n
        cdef const int* index = self.basis.matrix.row_index
        cdef const double* value = self.basis.matrix.row_value
        if self.must_factor():
            self.factor(self.shift, 1.0)
        if not self.system.is_factored:  # The identity stands in for ZᵀHZ until the working set changes.
            return 0
        memset(self.vector, 0, self.basis.total * sizeof(double))
        for k in range(self.basis.superbasic_count):
            j = self.basis.superbasic[k]
            if j < n:
                self.vector[j] += vector[k]
            else:
                for entry in range(start[j], start[j + 1] - 1):
                    self.vector[index[entry]] += value[entry] * vector[k]
        self.system.solve(self.vector)
        for k in range(self.basis.superbasic_count):
            j = self.basis.superbasic[k]
            vector[k] = self.vector[j] if j < n else 0.0
            if j >= n:
                for entry in range(start[j], start[j + 1] - 1):
                    vector[k] += value[entry] * self.vector[index[entry]]
        return 0
