"""The thesis's Hessian (§3.5, §3.6.3): a full operator that is defined by a reduced Hessian alone.

For the partition (B S N) that R was made for, Y = (B⁻¹ 0; 0 0; 0 I) and Q = (Z Y) give
QᵀHQ = diag(RᵀR, d I, d I), so that by (3.6.34)

    H p = d (B S)ᵀ(B p_B + S p_S) on B and S,   plus RᵀR p_S on S,   and d p_N on N.

It needs products with B and no solves, so it stays valid while the QP changes its basis.
"""

cimport cython
from libc.string cimport memset

from ..basis.manager cimport SUPERBASIC, Basis
from ..core.buffers cimport Arena, doubles_of, integers_of
from ..core.checks cimport check_indices
from .cholesky cimport Cholesky
from ..core.dense cimport add_multiple, dot
from ..hessians.hessian cimport Hessian
from ..core.matrix cimport Matrix, add_column_dense, column_dot


cdef double rough_norm(Cholesky factor, double weight) noexcept:
    cdef int k
    for k in range(factor.size):
        weight = max(weight, factor.row(k)[k] * factor.row(k)[k])
    return weight


cdef void add_reduced_product(Cholesky factor, const double* step, double* image) noexcept nogil:
    """image += RᵀR step."""
    cdef int k, size = factor.size
    cdef double* row
    for k in range(size):
        row = factor.row(k) + k
        add_multiple(size - k, dot(size - k, row, step + k), row, image + k)


@cython.final
cdef class ReducedHessian(Hessian):
    cdef Arena arena
    cdef Matrix matrix
    cdef Cholesky factor   # R
    cdef tuple arrays      # held to keep `place` and `superbasic` valid
    cdef int* place        # the partition for which R was made
    cdef int* superbasic   # its superbasics, in the order of R's columns
    cdef double weight     # d
    cdef double* residual  # scratch for B p_B + S p_S
    cdef double* step      # scratch for p_S
    cdef double* image     # scratch for RᵀR p_S

    def __init__(self, Matrix matrix not None, places, superbasics, Cholesky factor not None, double weight):
        self.matrix, self.factor, self.weight, self.size = matrix, factor, weight, matrix.total
        self.arrays = places, superbasics
        self.place, self.superbasic = integers_of(places, self.size), integers_of(superbasics, factor.size)
        check_indices(self.superbasic, factor.size, self.size)
        self.arena = Arena()
        self.residual = self.arena.doubles(matrix.rows)
        self.step, self.image = self.arena.doubles(factor.size), self.arena.doubles(factor.size)
        self.norm = rough_norm(factor, weight)

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        cdef int j, k, size = self.factor.size
        memset(self.residual, 0, self.matrix.rows * sizeof(double))
        for j in range(self.size):
            if self.place[j] <= SUPERBASIC and vector[j] != 0.0:
                add_column_dense(self.matrix, j, vector[j], self.residual)
        for j in range(self.size):
            result[j] = self.weight * (
                column_dot(self.matrix, j, self.residual) if self.place[j] <= SUPERBASIC else vector[j])
        for k in range(size):
            self.step[k], self.image[k] = vector[self.superbasic[k]], 0.0
        add_reduced_product(self.factor, self.step, self.image)
        for k in range(size):
            result[self.superbasic[k]] += self.image[k]


@cython.final
cdef class ProjectedHessian(Hessian):
    """The other two choices of Y, which need B₀⁻¹ and so keep a basis of their own.

    With u = Lᵀp the coordinates of p along Z, and e the part of p - Z u on B,

        H p = d e + L (RᵀR u - d Zᵀe),   and d p_N on N.

    For Y from the identity (3.6.2), u = p_S. For the orthogonal Y (3.6.12), L = Z C, with `inverse_gram` C = (ZᵀZ)⁻¹.
    """

    cdef Arena arena
    cdef Basis basis          # the partition for which R was made, with its factors
    cdef Cholesky factor      # R
    cdef object inverse_gram  # C, or None for Y from the identity
    cdef double* gram         # the data of `inverse_gram`, or NULL
    cdef double weight        # d
    cdef double* multipliers  # scratch for products with Zᵀ
    cdef double* step         # scratch for u
    cdef double* image        # scratch with one entry for each superbasic

    def __init__(self, Basis basis not None, Cholesky factor not None, double weight, inverse_gram=None):
        if factor.size != basis.superbasic_count or not basis.is_fresh():
            raise ValueError("the factor must fit a freshly factored basis")
        self.basis, self.factor, self.weight, self.size = basis, factor, weight, basis.total
        self.inverse_gram = inverse_gram
        self.gram = NULL if inverse_gram is None else doubles_of(inverse_gram, <Py_ssize_t> factor.size * factor.size)
        self.arena = Arena()
        self.multipliers = self.arena.doubles(basis.rows)
        self.step, self.image = self.arena.doubles(factor.size), self.arena.doubles(factor.size)
        self.norm = rough_norm(factor, weight)

    cdef void divide_by_gram(self) noexcept nogil:
        """step ← C image."""
        cdef Py_ssize_t k
        for k in range(self.factor.size):
            self.step[k] = dot(self.factor.size, self.gram + k * self.factor.size, self.image)

    cdef void multiply(self, const double* vector, double* result) noexcept nogil:
        cdef int j, k, size = self.factor.size
        if self.gram == NULL:
            for k in range(size):
                self.step[k] = vector[self.basis.superbasic[k]]
        else:
            self.basis.null_transpose(vector, self.multipliers, self.image)
            self.divide_by_gram()
        self.basis.basic_response(self.step)
        for j in range(self.size):
            result[j] = 0.0 if self.basis.place[j] == SUPERBASIC else self.weight * vector[j]
        for k in range(self.basis.rows):
            result[self.basis.basic[k]] -= self.weight * self.basis.work.value[k]
        self.basis.null_transpose(result, self.multipliers, self.image)
        for k in range(size):
            self.image[k] = -self.image[k]
        add_reduced_product(self.factor, self.step, self.image)
        if self.gram != NULL:
            self.divide_by_gram()
            self.basis.basic_response(self.step)
            for k in range(self.basis.rows):
                result[self.basis.basic[k]] += self.basis.work.value[k]
        for k in range(size):
            result[self.basis.superbasic[k]] = self.image[k] if self.gram == NULL else self.step[k]
