"""The interface of a solver for the Newton equations ZᵀHZ p = v on the working set.

The active-set loop owns the partition, and tells the solver of each change before it makes it.
"""

from ..core.buffers cimport doubles_of


cdef int missing() except -1 with gil:
    raise NotImplementedError("Subspace is abstract")


cdef class Subspace:
    cdef int rebuild(self, bint may_hold) except -1 nogil:
        """Factor anew, and return the Curvature found.

        Unless it returns NEGATIVE without `may_hold`, solve() then applies a definite matrix: if need
        be superbasic variables are made HELD, or the matrix is shifted.
        """
        return missing()

    cdef int release(self, int variable) except -1 nogil:
        """`variable` is to be the last superbasic. Return the Curvature of the direction that this adds."""
        return missing()

    cdef int fix(self, int position) except -1 nogil:
        """The superbasic at `position` has reached a bound."""
        return missing()

    cdef int exchange(self, int position, int leaving, double* pivot_row) except -1 nogil:
        """Basic variable `leaving`, whose row of B⁻¹S is given, yields to the superbasic at `position`."""
        return missing()

    cdef double step_work(self) noexcept nogil:
        """An estimate of the operations that one step costs here."""
        return 0.0

    cdef int solve(self, double* vector) except -1 nogil:
        """vector ← (ZᵀHZ)⁻¹ vector. An approximation will do: the loop refines by conjugate gradients."""
        return missing()

    def apply_inverse(self, vector):
        result = vector.copy()
        self.solve(doubles_of(result, self.basis.superbasic_count))
        return result
