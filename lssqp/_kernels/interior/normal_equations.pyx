"""The linear algebra of an interior-point step: with a weight Θ for each variable, find Δy from

    Δx = Θ (r + AᵀΔy),    A Δx = -(the rows' residual).

The matrix of that system is A Θ Aᵀ. A dense column would fill it, so such columns D are set apart from the others, E:

    K = ( E Θ Eᵀ    D   )
        (   Dᵀ    -Θ⁻¹  )

K is quasi-definite, and its second block of unknowns is Δx for those columns, free of the cancellation in Θ (r + AᵀΔy).
Near a degenerate solution K is all but singular. So each row's diagonal is raised by a small part of its value in
A Θ Aᵀ, and conjugate gradients on that matrix, with the factor as their preconditioner, remove the error that is left.
Only static pivots need the large weights of D to count in that value, and where there are many they swamp the rest.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..core.buffers cimport (
    Entries, copy_of, doubles_of, integer_copy_of, integer_zeros, integers_of, release, reserve, zeros,
)
from ..core.dense cimport add_multiple, dot, largest
from ..core.matrix cimport add_column_dense, column_dot

cdef double FIRST_REGULARISATION = 1e-13  # It exceeds the rounding error of most pivots.
cdef double LEAST_REGULARISATION = 1e-15  # a few rounding errors of the diagonal entry itself
cdef double MOST_REGULARISATION = 1e-6    # A matrix that needs more has overflowed.
cdef double LEAST_WEIGHT = 1e-100         # stands for the zero of a fixed column, or of a row that has only those
cdef double SETBACK = 3.0                 # A step that multiplies the least error by more is only fitting noise.
cdef double NEGLIGIBLE = 1e-8             # the relative error that the equations of the columns set apart may keep
cdef int MOST_WHOLE_STEPS = 4             # of plain refinement for those, which conjugate gradients do not see
cdef int MOST_GRADIENT_STEPS = 30         # If these do not suffice, the factor is too poor for more to help.


@cython.final
cdef class NormalEquations:
    def __init__(self, Matrix matrix not None, int longest):
        """Set apart the columns with more than `longest` entries. The pattern is then ready to be analysed."""
        cdef int j, length, rows = matrix.rows
        self.arena, self.matrix, self.regularisation = Arena(), matrix, FIRST_REGULARISATION
        self.least_regularisation = LEAST_REGULARISATION
        self.node, self.cursor = self.arena.integers(matrix.total), self.arena.integers(matrix.total)
        for j in range(matrix.total):
            length = matrix.start[j + 1] - matrix.start[j]
            if length > max(longest, 1):
                self.node[j] = rows + self.apart
                self.apart += 1
        self.sorted_index = self.arena.integers(matrix.entries + rows)
        self.sorted_value = self.arena.doubles(matrix.entries + rows)
        self.weight, self.change = self.arena.doubles(matrix.total), self.arena.doubles(matrix.total)
        self.vector, self.residual = self.arena.doubles(rows + self.apart), self.arena.doubles(rows)
        self.search, self.image = self.arena.doubles(rows + self.apart), self.arena.doubles(rows)
        self.right_side = self.arena.doubles(self.apart)
        self.sort_columns()
        self.find_pattern()
        self.value = self.arena.doubles(len(self.indices))

    cdef void sort_columns(self) noexcept nogil:
        cdef int i, j, k
        memcpy(self.cursor, self.matrix.start, self.matrix.total * sizeof(int))
        for i in range(self.matrix.rows):
            for k in range(self.matrix.row_start[i], self.matrix.row_start[i + 1]):
                j = self.matrix.row_index[k]
                self.sorted_index[self.cursor[j]], self.sorted_value[self.cursor[j]] = i, self.matrix.row_value[k]
                self.cursor[j] += 1

    cdef int find_pattern(self) except -1:
        cdef int i, j, k, entry, other, rows = self.matrix.rows
        cdef Entries found = Entries(NULL, NULL, 0, 0)
        cdef int* last_row = self.arena.integers(rows)  # one more than the last row that each was found with
        self.starts = integer_zeros(rows + self.apart + 1)
        self.start = integers_of(self.starts, 0)
        try:
            for i in range(rows):
                reserve(&found, i + 2)
                for k in range(self.matrix.row_start[i], self.matrix.row_start[i + 1]):
                    j = self.matrix.row_index[k]
                    entry = self.matrix.start[j]
                    while not self.node[j] and self.sorted_index[entry] < i:
                        found.index[found.count] = other = self.sorted_index[entry]
                        found.count += last_row[other] <= i
                        last_row[other], entry = i + 1, entry + 1
                found.index[found.count] = i
                found.count = self.start[i + 1] = found.count + 1
            for j in range(self.matrix.columns):
                if self.node[j]:
                    k = self.matrix.start[j + 1] - self.matrix.start[j]
                    reserve(&found, k + 1)
                    memcpy(found.index + found.count, self.sorted_index + self.matrix.start[j], k * sizeof(int))
                    found.index[found.count + k] = self.node[j]
                    found.count = self.start[self.node[j] + 1] = found.count + k + 1
            self.indices = integer_copy_of(found.index, found.count) if rows else integer_zeros(0)
        finally:
            release(&found)
        self.index = integers_of(self.indices, 0)
        return 0

    def use(self, SparseFactor factor not None, bint chooses_pivots=False):
        """Take the factor that was set up for `starts` and `indices`."""
        if not factor.fits(len(self.starts) - 1, len(self.indices)):
            raise ValueError("the factor must be of the pattern of the normal equations")
        self.sparse_factor, self.counted_weight = factor, 1.0 if chooses_pivots else INFINITY

    def solve_with(self, weights, right_side, row_residual):
        """Factor with these weights, and return Δx and Δy; for testing."""
        if self.sparse_factor is None:
            raise ValueError("the normal equations have no factor")
        memcpy(self.weight, doubles_of(weights, self.matrix.total), self.matrix.total * sizeof(double))
        step = copy_of(doubles_of(right_side, self.matrix.total), self.matrix.total)
        multiplier_step = zeros(self.matrix.rows)
        if not self.factor(Clock(INFINITY)):
            raise ValueError("the weights give no factor")
        cdef const double* residual = doubles_of(row_residual, self.matrix.rows)
        self.solve(doubles_of(step, 0), doubles_of(multiplier_step, 0), residual, 1e-9)
        return step, multiplier_step

    cdef void assemble(self) noexcept nogil:
        cdef int i, j, k, entry, first, last
        cdef double scale, diagonal
        cdef double* sums = self.vector
        memcpy(self.cursor, self.matrix.start, self.matrix.total * sizeof(int))
        memset(sums, 0, self.matrix.rows * sizeof(double))
        for i in range(self.matrix.rows):
            diagonal = 0.0
            for k in range(self.matrix.row_start[i], self.matrix.row_start[i + 1]):
                j = self.matrix.row_index[k]
                self.cursor[j] += 1
                scale = self.weight[j] * self.matrix.row_value[k]
                diagonal += (min(self.weight[j], self.counted_weight) if self.node[j] else self.weight[j]) * (
                    self.matrix.row_value[k] * self.matrix.row_value[k])
                for entry in range(self.matrix.start[j], 0 if self.node[j] else self.cursor[j]):
                    sums[self.sorted_index[entry]] += scale * self.sorted_value[entry]
            sums[i] += self.regularisation * diagonal if diagonal > 0.0 else 1.0 / LEAST_WEIGHT
            for k in range(self.start[i], self.start[i + 1]):
                self.value[k], sums[self.index[k]] = sums[self.index[k]], 0.0
        for j in range(self.matrix.columns if self.apart else 0):
            if self.node[j]:
                first, last = self.start[self.node[j]], self.start[self.node[j] + 1] - 1
                memcpy(self.value + first, self.sorted_value + self.matrix.start[j], (last - first) * sizeof(double))
                self.value[last] = -1.0 / max(self.weight[j], LEAST_WEIGHT)

    cdef int factor(self, Clock clock) except -1 nogil:
        """Return whether K could be factored in time. A pivot of the wrong sign calls for more regularisation."""
        while self.regularisation <= MOST_REGULARISATION and not clock.poll():
            self.assemble()
            if self.sparse_factor.factor(self.value) == self.apart:
                return True
            self.regularisation = self.least_regularisation = 10.0 * self.regularisation
        return False

    cdef bint sharpen(self) noexcept nogil:
        """Regularise the next factors as little as possible. Return whether that is a change."""
        cdef bint is_change = self.regularisation > self.least_regularisation
        self.regularisation = self.least_regularisation
        return is_change

    cdef double multiply(self) noexcept nogil:
        """Set `change` and `image` from `search`, and return the curvature along it."""
        cdef int j
        cdef double price, curvature = 0.0
        memset(self.image, 0, self.matrix.rows * sizeof(double))
        for j in range(self.matrix.total):
            if self.node[j]:
                self.change[j] = self.search[self.node[j]] if self.weight[j] > 0.0 else 0.0
                price = self.change[j] / max(self.weight[j], LEAST_WEIGHT)
            else:
                price = column_dot(self.matrix, j, self.search)
                self.change[j] = self.weight[j] * price
            curvature += self.change[j] * price
            add_column_dense(self.matrix, j, self.change[j], self.image)
        return curvature

    cdef double solve(self, double* step, double* multiplier_step, const double* row_residual,
                      double tolerance) noexcept nogil:
        """`step` holds r on entry, and Δx on return. Return how far it misses the rows, aiming at the tolerance."""
        cdef int _, i, j, rows = self.matrix.rows
        for i in range(rows):
            self.residual[i], multiplier_step[i] = -row_residual[i] if row_residual != NULL else 0.0, 0.0
        for j in range(self.matrix.total):
            if self.node[j]:
                self.right_side[self.node[j] - rows] = step[j]
                self.search[self.node[j]], step[j] = -step[j], 0.0
            else:
                step[j] *= self.weight[j]
                add_column_dense(self.matrix, j, -step[j], self.residual)
        for _ in range(MOST_WHOLE_STEPS):
            memcpy(self.search, self.residual, rows * sizeof(double))
            self.sparse_factor.solve(self.search)
            self.solves += 1
            self.multiply()
            add_multiple(rows, 1.0, self.search, multiplier_step)
            add_multiple(self.matrix.total, 1.0, self.change, step)
            add_multiple(rows, -1.0, self.image, self.residual)
            if self.apart == 0 or self.fits_columns_apart(step, multiplier_step):
                break
        return self.refine(step, multiplier_step, tolerance)

    cdef bint fits_columns_apart(self, const double* step, const double* multiplier_step) noexcept nogil:
        """Put the residuals of K's second block into `search`, and return whether they are negligible."""
        cdef int j
        cdef double price, error = 0.0, size = largest(self.matrix.rows, multiplier_step)
        for j in range(self.matrix.columns):
            if self.node[j]:
                price = self.right_side[self.node[j] - self.matrix.rows] + column_dot(self.matrix, j, multiplier_step)
                self.search[self.node[j]] = step[j] / self.weight[j] - price if self.weight[j] > 0.0 else 0.0
                error, size = max(error, fabs(self.search[self.node[j]])), max(size, fabs(price))
        return error <= NEGLIGIBLE * size

    cdef double refine(self, double* step, double* multiplier_step, double tolerance) noexcept nogil:
        """Reduce `residual` by conjugate gradients, and return its size."""
        cdef int _, i, rows = self.matrix.rows
        cdef double length, product, error, last_product = INFINITY, miss = largest(rows, self.residual)
        cdef double least_miss = miss
        for _ in range(MOST_GRADIENT_STEPS):
            if miss <= tolerance:
                break
            memcpy(self.vector, self.residual, rows * sizeof(double))
            memset(self.vector + rows, 0, self.apart * sizeof(double))
            self.sparse_factor.solve(self.vector)
            self.solves += 1
            product = dot(rows, self.vector, self.residual)
            for i in range(rows + self.apart):
                self.search[i] = self.vector[i] + product / last_product * self.search[i]
            length, last_product = product / self.multiply(), product
            add_multiple(rows, -length, self.image, self.residual)
            error = largest(rows, self.residual)
            if not (fabs(length) < INFINITY and error < SETBACK * least_miss):
                break
            add_multiple(rows, length, self.search, multiplier_step)
            add_multiple(self.matrix.total, length, self.change, step)
            miss, least_miss = error, min(error, least_miss)
        return miss
