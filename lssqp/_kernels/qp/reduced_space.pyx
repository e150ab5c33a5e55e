"""Solves on the working set with a dense Cholesky factor of ZᵀHZ. It suits few superbasics."""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from ..basis.manager cimport HELD, Basis
from ..core.buffers cimport Arena, new_doubles
from ..core.checks cimport broken
from .cholesky cimport Cholesky
from ..core.dense cimport dot
from ..core.matrix cimport add_column, column_dot
from .subspace cimport FLAT, NEGATIVE, POSITIVE, Subspace
from ..core.vector cimport clear, relist

cdef int BLOCK = 32  # columns of Z that H multiplies together, so that BLAS can be used; at most its MOST_BLOCK


@cython.final
cdef class ReducedSpace(Subspace):
    cdef Arena arena
    cdef readonly Cholesky factor  # R, with RᵀR = ZᵀHZ
    cdef double* products          # ZᵀHz, for the column z that a release adds
    cdef double* vector            # z
    cdef double* image             # Hz
    cdef int* order                # the pivot order of a factorisation that is not definite

    def __init__(self, Basis basis not None):
        self.arena = Arena()
        self.basis, self.factor, self.capacity = basis, Cholesky(), basis.total
        self.patience = 1
        self.products, self.order = self.arena.unset_doubles(basis.total), self.arena.unset_integers(basis.total)
        self.vector, self.image = self.arena.unset_doubles(basis.total), self.arena.unset_doubles(basis.total)

    cdef int check_factor(self, int unlisted) except -1 nogil:
        """R has a column for each superbasic, and at most `unlisted` more, for releases that are being taken back."""
        if not 0 <= self.factor.size - self.basis.superbasic_count <= unlisted:
            return broken("the factor of the reduced Hessian must have a column for each superbasic")
        return 0

    cdef void form_column(self, int variable, double* column) noexcept nogil:
        """The variable's column of Z, on the variables that H acts on."""
        cdef int i, k, size = self.hessian.size
        memset(column, 0, size * sizeof(double))
        clear(&self.basis.column)
        add_column(self.basis.matrix, variable, -1.0, &self.basis.column)
        self.basis.lu.solve(&self.basis.column, False)
        for k in range(self.basis.column.count):
            i = self.basis.column.index[k]
            if self.basis.basic[i] < size:
                column[self.basis.basic[i]] = self.basis.column.value[i]
        if variable < size:
            column[variable] = 1.0

    cdef void project(self, const double* image, int count, double* result) noexcept nogil:
        """The first `count` entries of Zᵀ image."""
        cdef int i, j, k, size = self.hessian.size
        cdef double* work = self.basis.work.value
        for i in range(self.basis.rows):
            work[i] = image[self.basis.basic[i]] if self.basis.basic[i] < size else 0.0
        relist(&self.basis.work)
        self.basis.lu.solve_transposed(&self.basis.work, False)
        for k in range(count):
            j = self.basis.superbasic[k]
            result[k] = (image[j] if j < size else 0.0) - column_dot(self.basis.matrix, j, work)

    cdef void form_rows(self, Py_ssize_t first, Py_ssize_t width, double* columns) noexcept nogil:
        """`columns` has room for `width` columns of Z and their images."""
        cdef Py_ssize_t i, k, size = self.hessian.size
        cdef double* images = columns + width * size
        for k in range(width):
            self.form_column(self.basis.superbasic[first + k], columns + k * size)
        self.hessian.multiply_block(width, columns, images)
        for k in range(first, first + width):
            self.project(images + (k - first) * size, k + 1, self.factor.row(k))
            for i in range(k):
                self.factor.row(i)[k] = self.factor.row(k)[i]

    cdef int form_matrix(self) except -1 nogil:
        """Write ZᵀHZ, in full, into the factor's storage. Return False if the clock cuts that short."""
        cdef int first = 0, count = self.basis.superbasic_count
        self.factor.size = 0
        self.factor.reserve(count)
        cdef double* columns = new_doubles(2 * min(count, BLOCK) * <Py_ssize_t> self.hessian.size)
        try:
            while first < count and not (first and self.basis.eliminator.is_overdue()):
                self.form_rows(first, min(BLOCK, count - first), columns)
                first += BLOCK
        finally:
            free(columns)
        return first >= count

    cdef int hold_all(self) noexcept nogil:
        """Make every superbasic HELD, so that the empty factor fits the working set."""
        cdef int k
        for k in range(self.basis.superbasic_count):
            self.basis.place[self.basis.superbasic[k]] = HELD
        self.basis.superbasic_count = 0
        return FLAT

    cdef int rebuild(self, bint may_hold) except -1 nogil:
        cdef int k, count = self.basis.superbasic_count
        self.changes = 0
        if not self.form_matrix():
            return self.hold_all() if may_hold else NEGATIVE
        if self.factor.factor(count):
            return POSITIVE
        cdef bint indefinite = self.factor.factor_pivoted(count, self.order)
        if indefinite and not may_hold:
            return NEGATIVE
        for k in range(count):
            self.order[k] = self.basis.superbasic[self.order[k]]
        for k in range(self.factor.size, count):
            self.basis.place[self.order[k]] = HELD
        memcpy(self.basis.superbasic, self.order, self.factor.size * sizeof(int))
        self.basis.superbasic_count = self.factor.size
        return NEGATIVE if indefinite else FLAT

    cdef int release(self, int variable) except -1 nogil:
        cdef int size = self.hessian.size
        self.check_factor(0)
        self.changes += 1
        self.factor.reserve(self.factor.size + 1)
        self.form_column(variable, self.vector)
        self.hessian.multiply(self.vector, self.image)
        self.project(self.image, self.factor.size, self.products)
        cdef double floor = 1e-22 * self.hessian.norm * dot(size, self.vector, self.vector) + 1e-40
        cdef double square = self.factor.append(self.products, dot(size, self.vector, self.image), floor)
        return POSITIVE if square > 0.0 else FLAT if square == 0.0 else NEGATIVE

    cdef int fix(self, int position) except -1 nogil:
        self.check_factor(1)
        self.changes += 1
        self.factor.remove(position)
        return 0

    cdef int exchange(self, int position, int leaving, double* pivot_row) except -1 nogil:
        self.check_factor(0)
        self.changes += 1
        self.factor.exchange(position, pivot_row)
        return 0

    cdef double step_work(self) noexcept nogil:
        return 1.0 * self.factor.size * self.factor.size

    cdef int solve(self, double* vector) except -1 nogil:
        self.check_factor(0)
        self.factor.solve_transposed(vector)
        self.factor.solve(vector)
        return 0
