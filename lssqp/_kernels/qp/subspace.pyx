"""The interface of a solver for the Newton equations ZᵀHZ p = v on the working set.

The active-set loop owns the partition, and tells the solver of each change before it makes it.
"""

from ..basis.manager cimport HELD, SUPERBASIC
from ..core.buffers cimport doubles_of, zeros
from ..core.checks cimport check_indices
from ..core.matrix cimport column_dot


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

    def release_variable(self, int variable):
        """Make a nonbasic variable superbasic, as the loop would; for testing, after a rebuild."""
        check_indices(&variable, 1, self.basis.total)
        if self.hessian is None or self.basis.place[variable] <= SUPERBASIC:
            raise ValueError("a release needs a Hessian and a nonbasic variable")
        self.release(variable)
        self.basis.place[variable], self.basis.superbasic[self.basis.superbasic_count] = SUPERBASIC, variable
        self.basis.superbasic_count += 1

    def fix_superbasic(self, int position):
        """Make a superbasic variable nonbasic, as the loop would; for testing."""
        check_indices(&position, 1, self.basis.superbasic_count)
        self.fix(position)
        self.basis.place[self.basis.superbasic[position]] = HELD
        self.basis.drop_superbasic(position)

    def exchange_basic(self, int row, int position):
        """Replace the basic variable at `row` by the superbasic at `position`, as the loop would; for testing."""
        cdef int k
        check_indices(&row, 1, self.basis.rows)
        check_indices(&position, 1, self.basis.superbasic_count)
        pivot_row = zeros(self.basis.superbasic_count)
        self.basis.solve_row(row)
        for k in range(self.basis.superbasic_count):
            pivot_row[k] = column_dot(self.basis.matrix, self.basis.superbasic[k], self.basis.row.value)
        self.exchange(position, self.basis.basic[row], doubles_of(pivot_row, 0))
        entering = self.basis.superbasic[position]
        self.basis.drop_superbasic(position)
        self.basis.exchange(row, entering)
