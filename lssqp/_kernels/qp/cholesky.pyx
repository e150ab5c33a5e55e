"""A dense upper triangular R, with RᵀR = ZᵀHZ, and the updates of thesis §3.7.

R is stored by rows, `stride` apart, so that rotations run along memory; LAPACK sees its transpose.
Entries below the diagonal are scratch.
"""

cimport cython
from libc.math cimport fabs, hypot, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove
from ..core.blas cimport dpotrf, dpstrf, dtrsv

import numpy as np

from ..core.buffers cimport doubles_of, new_doubles
from ..core.dense cimport add_multiple, dot, rotate

# A squared diagonal of R below this fraction of the same diagonal of RᵀR is within the rounding error of the
# subtractions that gave it.
cdef double SINGULAR = 1e-13
cdef int SMALL = 30  # the order up to which calling LAPACK costs more than it saves


cdef bint factor_small(int size, double* values, Py_ssize_t stride) noexcept nogil:
    """Overwrite the upper triangle with R, and return whether every pivot was positive."""
    cdef int i, j, k
    cdef double* row
    for i in range(size):
        row = values + i * stride
        if not row[i] > 0.0:
            return False
        row[i] = sqrt(row[i])
        for j in range(i + 1, size):
            row[j] /= row[i]
        for j in range(i + 1, size):
            for k in range(j, size):
                values[j * stride + k] -= row[j] * row[k]
    return True


@cython.final
cdef class Cholesky:
    def __dealloc__(self):
        free(self.values)
        free(self.work)

    cdef int reserve(self, int size) except -1 nogil:
        cdef int i, stride = size + size // 4 + 8
        if size < self.stride:
            return 0
        free(self.work)
        self.work = NULL
        self.work = new_doubles(2 * stride)
        cdef double* values = new_doubles(<Py_ssize_t> stride * stride)
        for i in range(self.size):
            memcpy(values + <Py_ssize_t> i * stride, self.row(i), self.size * sizeof(double))
        free(self.values)
        self.values, self.stride = values, stride
        return 0

    cdef inline double* row(self, int index) noexcept nogil:
        return self.values + <Py_ssize_t> index * self.stride

    cdef bint factor(self, int size) noexcept nogil:
        """Factor the symmetric matrix stored in full. If it is not safely definite, put it back and return False."""
        cdef int i, j, info = 0
        self.size = size
        for i in range(size):
            self.work[i] = self.row(i)[i]
        if size > SMALL:
            dpotrf(b"L", &size, self.values, &self.stride, &info)
        else:
            info = not factor_small(size, self.values, self.stride)
        for i in range(size if info == 0 else 0):
            info += not self.row(i)[i] * self.row(i)[i] > SINGULAR * self.work[i]
        for i in range(size if info else 0):
            self.row(i)[i] = self.work[i]
            for j in range(i):
                self.row(j)[i] = self.row(i)[j]
        return info == 0

    cdef int factor_pivoted(self, int size, int* order) except -1 nogil:
        """Factor as large a definite part as pivoting finds: rows order[:self.size] of the stored matrix.

        Return 1 if the rest shows that the matrix is indefinite, and 0 if it is only singular.
        """
        cdef int i, j, k, info = 0, rank = 0
        cdef double entry, largest = 0.0, tolerance
        cdef bint indefinite = False
        cdef double* diagonal = new_doubles(size)
        for i in range(size):
            diagonal[i], order[i] = self.row(i)[i], i + 1
            largest = max(largest, diagonal[i])
        tolerance = 10.0 * SINGULAR * largest
        if largest > 0.0:
            dpstrf(b"L", &size, self.values, &self.stride, order, &rank, &tolerance, self.work, &info)
        for i in range(size):
            order[i] -= 1
        # The Schur complement's diagonal and one neighbour of each, from the untouched lower triangle.
        for i in range(rank, size):
            for j in range(rank, i + 1):
                if j < i and rank > 0 and size - rank > 30 and j != i - 1:
                    continue
                entry = diagonal[order[i]] if i == j else self.row(max(order[i], order[j]))[min(order[i], order[j])]
                for k in range(rank):
                    entry -= self.row(k)[i] * self.row(k)[j]
                indefinite |= fabs(entry) > 1e-10 * largest + 1e-30
        free(diagonal)
        self.size = rank
        return indefinite

    cdef void solve_transposed(self, double* vector) noexcept nogil:
        cdef int i, one = 1
        if self.size > SMALL:
            dtrsv(b"L", b"N", b"N", &self.size, self.values, &self.stride, vector, &one)
            return
        for i in range(self.size):
            vector[i] /= self.row(i)[i]
            add_multiple(self.size - i - 1, -vector[i], self.row(i) + i + 1, vector + i + 1)

    cdef void solve(self, double* vector) noexcept nogil:
        cdef int i, one = 1
        if self.size > SMALL:
            dtrsv(b"L", b"T", b"N", &self.size, self.values, &self.stride, vector, &one)
            return
        for i in range(self.size - 1, -1, -1):
            vector[i] = (vector[i] - dot(self.size - i - 1, self.row(i) + i + 1, vector + i + 1)) / self.row(i)[i]

    cdef double append(self, double* products, double corner, double floor) noexcept nogil:
        """Add a column z to Z, given ZᵀHz and zᵀHz: (3.7.5) and (3.7.6). Space must be reserved.

        Return the new squared diagonal, with rounding noise as zero. R gets a tiny positive one in place
        of one that is not, so that the next Newton direction is the direction of least curvature.
        """
        cdef int i
        self.solve_transposed(products)
        cdef double explained = dot(self.size, products, products)
        cdef double square = corner - explained, noise = max(SINGULAR * max(fabs(corner), explained), floor)
        for i in range(self.size):
            self.row(i)[self.size] = products[i]
        self.row(self.size)[self.size] = sqrt(max(square, noise))
        self.size += 1
        return square if square > noise or square < -1e3 * noise else 0.0

    cdef void clear_below(self, int index) noexcept nogil:
        """Rotate rows index and index + 1 to remove the entry under the diagonal."""
        cdef double* upper = self.row(index) + index
        cdef double* lower = self.row(index + 1) + index
        cdef double length = hypot(upper[0], lower[0])
        if length > 0.0:
            rotate(self.size - index, upper, lower, upper[0] / length, lower[0] / length)
        else:
            upper[0] = 1e-100

    cdef void remove(self, int column) noexcept nogil:
        """Delete a column of Z (§3.7.3)."""
        cdef int i, first
        self.size -= 1
        for i in range(self.size + 1):
            first = max(column, i - 1)
            memmove(self.row(i) + first, self.row(i) + first + 1, (self.size - first) * sizeof(double))
        for i in range(column, self.size):
            self.clear_below(i)

    cdef void add_outer_product(self, double* left, int length, const double* right) noexcept nogil:
        """Make R + left rightᵀ triangular again by two sweeps of rotations. `left` has `length` entries."""
        cdef int i
        cdef double norm
        for i in range(length - 2, -1, -1):
            self.row(i + 1)[i] = 0.0
            norm = hypot(left[i], left[i + 1])
            if norm > 0.0:
                rotate(self.size - i, self.row(i) + i, self.row(i + 1) + i, left[i] / norm, left[i + 1] / norm)
                left[i] = norm
        add_multiple(self.size, left[0], right, self.row(0))
        for i in range(length - 1):
            self.clear_below(i)

    cdef void exchange(self, int column, double* pivot_row) noexcept nogil:
        """A basic variable reaches a bound and superbasic `column` replaces it: (3.7.14) and (3.7.18).

        pivot_row is the basic variable's row of B⁻¹S, and is overwritten.
        """
        cdef int i
        cdef double factor = -1.0 / pivot_row[column]
        for i in range(self.size):
            pivot_row[i] *= factor
        pivot_row[column] = 0.0  # This column is about to be removed, so it needs no update.
        for i in range(column + 1):
            self.work[i] = self.row(i)[column]
        self.add_outer_product(self.work, column + 1, pivot_row)
        self.remove(column)

    def to_array(self):
        result = np.zeros((self.size, self.size))
        cdef double* target = doubles_of(result, 0)
        cdef Py_ssize_t i
        for i in range(self.size):
            memcpy(target + i * self.size + i, self.row(i) + i, (self.size - i) * sizeof(double))
        return result

    def load(self, triangle):
        cdef Py_ssize_t i, size = len(triangle)
        cdef double* source = doubles_of(triangle, size * size)
        self.size = 0
        self.reserve(size)
        self.size = size
        for i in range(size):
            memcpy(self.row(i), source + i * size, size * sizeof(double))

    def update(self, left, right):
        """R ← the triangular factor of R + left rightᵀ."""
        if self.size:
            memcpy(self.work, doubles_of(left, self.size), self.size * sizeof(double))
            self.add_outer_product(self.work, self.size, doubles_of(right, self.size))

    def append_column(self, products, double corner):
        self.reserve(self.size + 1)
        memcpy(self.work, doubles_of(products, self.size), self.size * sizeof(double))
        return self.append(self.work, corner, 1e-30)

    def remove_column(self, int column, pivot_row=None):
        if not 0 <= column < self.size:
            raise IndexError(column)
        if pivot_row is None:
            self.remove(column)
        else:
            self.exchange(column, doubles_of(pivot_row, self.size))
