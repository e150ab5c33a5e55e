"""The Hessian as the active-set loop sees it: an operator."""

cimport cython
from libc.math cimport exp2, fabs, frexp
from libc.string cimport memcpy
from ..core.blas cimport dgemm

from ..core.buffers cimport copy_of, doubles_of, integers_of
from ..core.checks cimport check_indices, check_size
from ..core.dense cimport add_multiple, dot, largest

cdef enum:
    MOST_RANK = 128  # Each vector takes a column of the KKT system's border, and must leave room there for changes.
    MOST_BLOCK = 32  # With MOST_RANK, this bounds the array that multiply_block() keeps on the stack.


cdef inline int exponent_of(double value) noexcept nogil:
    cdef int exponent = 0
    frexp(value, &exponent)
    return exponent


cdef class Hessian:
    """The zero operator, and the base of the others."""

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        pass

    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil:
        """Multiply at most MOST_BLOCK vectors, stored one after another."""
        cdef Py_ssize_t k
        for k in range(count):
            self.multiply(vectors + k * self.size, results + k * self.size)

    cpdef product(self, vector):
        result = copy_of(doubles_of(vector, self.size), self.size)
        self.multiply(doubles_of(vector, self.size), doubles_of(result, self.size))
        return result


@cython.final
cdef class SparseHessian(Hessian):
    """A sparse symmetric matrix, plus a diagonal, plus Σ weights[k] v_k v_kᵀ. Any part may be empty."""

    def __init__(self, int size, rows, columns):
        """Take the pattern of one triangle as coordinates. Both triangles are stored, by columns."""
        cdef int i, j, k
        if size < 0:
            raise ValueError("the order of a Hessian cannot be negative")
        check_size(size, 2 * len(rows))
        self.size, self.entries = size, len(rows)
        cdef int* row = integers_of(rows, self.entries)
        cdef int* column = integers_of(columns, self.entries)
        check_indices(row, self.entries, size)
        check_indices(column, self.entries, size)
        self.arena = Arena()
        self.start, self.diagonal = self.arena.integers(size + 2), self.arena.doubles(size)
        self.index, self.source = self.arena.integers(2 * self.entries), self.arena.integers(2 * self.entries)
        self.value = self.arena.doubles(2 * self.entries)
        cdef int* cursor = self.start + 1
        for k in range(self.entries):
            cursor[column[k] + 1] += 1
            cursor[row[k] + 1] += row[k] != column[k]
        for j in range(size):
            cursor[j + 1] += cursor[j]
        for k in range(self.entries):
            i, j = row[k], column[k]
            self.index[cursor[j]], self.source[cursor[j]] = i, k
            cursor[j] += 1
            if i != j:
                self.index[cursor[i]], self.source[cursor[i]] = j, k
                cursor[i] += 1

    cpdef set_values(self, values):
        cdef int k
        cdef double* given = doubles_of(values, self.entries)
        for k in range(self.start[self.size]):
            self.value[k] = given[self.source[k]]
        self.measure()

    cpdef set_diagonal(self, diagonal):
        memcpy(self.diagonal, doubles_of(diagonal, self.size), self.size * sizeof(double))
        self.measure()

    cpdef double set_shift(self, double shift, double uniform_part, double constant):
        """Set diagonal[j] = shift (w_j / size + uniform_part) + constant, where w_j sums row j of |H|.

        Return `size`: the largest w_j, capped at 100 times their geometric mean so that outliers do not decide it.
        A shift of that size makes H diagonally dominant.
        """
        cdef int j, k, count = 0
        cdef double size = 0.0, logarithms = 0.0
        for j in range(self.size):
            self.diagonal[j] = 0.0
            for k in range(self.start[j], self.start[j + 1]):
                self.diagonal[j] += fabs(self.value[k])
            if self.diagonal[j] > 0.0:
                size, count = max(size, self.diagonal[j]), count + 1
                logarithms += exponent_of(self.diagonal[j])
        size = min(size, 100.0 * exp2(logarithms / count)) if count else 0.0
        for j in range(self.size):
            self.diagonal[j] = shift * (self.diagonal[j] / size + uniform_part if count else 1.0) + constant
        self.measure()
        return size

    def set_low_rank(self, vectors, term_weights):
        """Set the low-rank term. Each row of `vectors` is one vector, and both arrays are used in place."""
        if len(term_weights) > MOST_RANK:
            raise ValueError(f"the low-rank term holds at most {MOST_RANK} vectors")
        self.vectors, self.term_weights = (
            doubles_of(vectors, len(term_weights) * self.size), doubles_of(term_weights, len(term_weights)))
        self.vector_room = vectors.size // self.size if self.size else MOST_RANK
        self.low_rank_arrays, self.rank = (vectors, term_weights), len(term_weights)
        self.measure()

    cpdef bint is_diagonally_dominant(self):
        """Diagonal dominance is a quick proof that H, without its low-rank term, is positive semidefinite."""
        cdef int j, k
        cdef double margin
        for j in range(self.size):
            margin = self.diagonal[j]
            for k in range(self.start[j], self.start[j + 1]):
                margin += self.value[k] * (1.0 + 1e-14) if self.index[k] == j else -fabs(self.value[k])
            if margin < 0.0:
                return False
        return True

    cdef void measure(self) noexcept nogil:
        cdef int j, count = 0
        cdef double size, exponents = 0.0
        self.norm = 0.0
        for j in range(self.size):
            size = max(largest(self.start[j + 1] - self.start[j], self.value + self.start[j]), fabs(self.diagonal[j]))
            if size > 0.0:
                self.norm, exponents, count = max(self.norm, size), exponents + exponent_of(size), count + 1
        self.typical = min(self.norm, 100.0 * exp2(exponents / count)) if count else 1.0

    cdef void multiply_sparse(self, const double* vector, double* result) noexcept nogil:
        cdef int j, k
        for j in range(self.size):
            result[j] = self.diagonal[j] * vector[j]
        for j in range(self.size if self.entries else 0):
            if fabs(vector[j]) > 0.0:
                for k in range(self.start[j], self.start[j + 1]):
                    result[self.index[k]] += self.value[k] * vector[j]

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* term
        self.multiply_sparse(vector, result)
        for k in range(self.rank):
            term = self.vectors + k * self.size
            add_multiple(self.size, self.term_weights[k] * dot(self.size, term, vector), term, result)

    cdef void multiply_block(self, int count, const double* vectors, double* results) noexcept nogil:
        cdef double weights[MOST_RANK * MOST_BLOCK]
        cdef double one = 1.0, zero = 0.0
        cdef Py_ssize_t k
        for k in range(count):
            self.multiply_sparse(vectors + k * self.size, results + k * self.size)
        if self.rank == 0:
            return
        dgemm(b"T", b"N", &self.rank, &count, &self.size, &one, self.vectors, &self.size,
              <double*> vectors, &self.size, &zero, weights, &self.rank)
        for k in range(self.rank * count):
            weights[k] *= self.term_weights[k % self.rank]
        dgemm(b"N", b"N", &self.size, &count, &self.rank, &one, self.vectors, &self.size,
              weights, &self.rank, &one, results, &self.size)
