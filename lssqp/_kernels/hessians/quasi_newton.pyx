"""Builds a positive definite Hessian from stored secant pairs: a dense matrix, or a diagonal plus low rank.

It starts from σ D, with σ = sᵀy / sᵀDs of the newest pair. The diagonal D outlives the pairs, and so makes up
for a poor scaling of the variables, which a few pairs cannot. The pairs are applied oldest first. Each is
a BFGS update, with three changes that all keep the matrix definite:

- Where H overestimates the curvature, all of H first shrinks a little (Oren's self-scaling).
- Where the curvature is negative or negligible, y is damped towards H s (Powell, thesis (4.3.1)).
- Where y - H s has positive curvature, the symmetric rank-one update is taken, which keeps more of the
  earlier pairs.

The dense matrix forgets nothing. A pair that leaves the store is folded into a base matrix, which from then on takes
the place of σ D. Only the pairs still stored are formed anew with the latest multipliers.
"""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from ..core.buffers cimport Arena, doubles_of, zeros
from ..core.dense cimport add_multiple, dot
from .dense_hessian import DenseHessian
from .hessian import SparseHessian
from .secant cimport Secants

cdef double LEAST_SHRINK = 0.8  # in one update, so that a single flat direction does not undo the others
cdef double DAMPING = 0.2       # Powell's value
cdef double SAFE_COSINE = 0.01  # between s and the vector of an update; a smaller one would make the update huge
cdef double SAME_RATIO = 0.2    # the relative difference within which two curvatures of a variable agree
cdef double MOST_VARIABLES = 0.9  # The share that must agree; coupled variables do so only by chance.
cdef double UNLIKE = 0.95       # the cosine below which two steps differ enough for agreement to mean something
cdef double SPREAD = 1e4     # of D, either way from 1
cdef double RELAXATION = 3.0  # the plain diagonal update learns too slowly


@cython.final
cdef class QuasiNewton:
    cdef Arena arena
    cdef Secants secants
    cdef readonly object operator
    cdef public double scale  # σ
    cdef public double linear_curvature  # relative to σ, for a variable that has shown none
    cdef int size
    cdef int rank
    cdef bint is_dense
    cdef object diagonal_array, vector_array, sign_array
    cdef double* diagonal
    cdef double* shape    # D
    cdef double* vectors  # the rows of the dense matrix, or the low-rank vectors
    cdef readonly object base  # the dense matrix that the pairs no longer stored have made, or None
    cdef double* folded        # its entries, or NULL
    cdef double* weights
    cdef double* step
    cdef double* change
    cdef double* image
    cdef double* last_step  # of the pair before, with its y_j / s_j
    cdef double* ratios

    def __init__(self, Secants secants not None, bint is_dense):
        cdef int j, size = secants.size
        self.arena, self.secants, self.size, self.is_dense, self.scale = Arena(), secants, size, is_dense, 1.0
        self.step, self.change = self.arena.doubles(size), self.arena.doubles(size)
        self.image, self.shape = self.arena.doubles(size), self.arena.doubles(size)
        self.last_step, self.ratios = self.arena.doubles(size), self.arena.doubles(size)
        for j in range(size):
            self.shape[j] = 1.0
        self.linear_curvature = 1.0
        self.diagonal_array, self.sign_array = zeros(size), zeros(2 * secants.capacity)
        self.vector_array = zeros(<Py_ssize_t> size * (size if is_dense else 2 * secants.capacity))
        self.diagonal, self.vectors = doubles_of(self.diagonal_array, 0), doubles_of(self.vector_array, 0)
        self.weights = doubles_of(self.sign_array, 0)
        if is_dense:
            self.operator = DenseHessian(size, self.vector_array)
        else:
            self.operator = SparseHessian(size, np.zeros(0, np.intc), np.zeros(0, np.intc))

    def build(self, multipliers):
        """Bring `operator` up to date."""
        cdef int age
        cdef double* weights = doubles_of(multipliers, self.secants.rows)
        with nogil:
            self.start(weights)
            for age in range(self.secants.count - 1, -1, -1):
                self.secants.pair(age, weights, self.step, self.change)
                self.update()
        if self.is_dense:
            self.operator.measure()
        else:
            self.operator.set_diagonal(self.diagonal_array)
            self.operator.set_low_rank(self.vector_array, self.sign_array[:self.rank])

    def fold_oldest(self, multipliers):
        """Before a pair is added to a full store, keep what the oldest one has taught a dense matrix."""
        if not self.is_dense or self.secants.count < self.secants.capacity:
            return
        cdef double* weights = doubles_of(multipliers, self.secants.rows)
        self.start(weights)
        self.secants.pair(self.secants.count - 1, weights, self.step, self.change)
        self.update()
        self.set_base(self.vector_array.copy())

    def set_base(self, base):
        """The array is used in place. None forgets the base."""
        self.base, self.folded = base, NULL
        if base is not None:
            self.folded = doubles_of(base, <Py_ssize_t> self.size * self.size)

    def learn_shape(self, multipliers):
        """Move D by the diagonal of a BFGS update with the newest pair. A dense matrix has no need of it."""
        cdef int j
        cdef double* s = self.step
        cdef double* y = self.change
        cdef double* shape = self.shape
        cdef double change, bend = 0.0, dual_bend = 0.0
        if self.is_dense:
            return
        self.secants.pair(0, doubles_of(multipliers, self.secants.rows), s, y)
        if self.adopt_ratios():
            return
        cdef double sy = dot(self.size, s, y)
        for j in range(self.size):
            bend += shape[j] * s[j] * s[j]
            dual_bend += y[j] * y[j] / shape[j]
        if not (sy > SAFE_COSINE * sqrt(bend * dual_bend) and bend * dual_bend < INFINITY):
            return
        for j in range(self.size):
            change = y[j] * y[j] / dual_bend - shape[j] * s[j] * shape[j] * s[j] / bend
            shape[j] = min(max(shape[j] + RELAXATION * change, 0.1 * shape[j], 1.0 / SPREAD), SPREAD)

    cdef bint adopt_ratios(self) noexcept:
        """If H is nearly diagonal, y_j / s_j is the same for unlike steps, and is the best D. Return whether it is."""
        cdef int j, curved = 0, agreeing = 0
        cdef double ratio, logarithms = 0.0
        cdef double* s = self.step
        cdef double* ratios = self.ratios
        cdef double overlap = dot(self.size, s, self.last_step)
        cdef double sizes = dot(self.size, s, s) * dot(self.size, self.last_step, self.last_step)
        for j in range(self.size):
            ratio = self.change[j] / s[j] if s[j] != 0.0 else 0.0
            curved += ratio != 0.0
            if fabs(ratio - ratios[j]) < SAME_RATIO * ratio < INFINITY:
                agreeing, logarithms = agreeing + 1, logarithms + log(ratio)
            ratios[j], self.last_step[j] = ratio, s[j]
        if not (agreeing > MOST_VARIABLES * curved and overlap * overlap < UNLIKE * UNLIKE * sizes):
            return False
        for j in range(self.size):
            if 0.0 < ratios[j] < INFINITY:
                self.shape[j] = min(max(ratios[j] / exp(logarithms / agreeing), 1.0 / SPREAD), SPREAD)
        return True

    cdef void start(self, const double* multipliers) noexcept nogil:
        cdef Py_ssize_t j
        cdef double ss, sy, yy
        if self.secants.count:
            self.secants.pair(0, multipliers, self.step, self.change)
            ss = yy = 0.0
            for j in range(self.size):
                ss += self.shape[j] * self.step[j] * self.step[j]
                yy += self.change[j] * self.change[j] / self.shape[j]
            sy = dot(self.size, self.step, self.change)
            if 0.0 < ss * yy < INFINITY:
                self.scale = sy / ss if sy > 1e-8 * sqrt(ss * yy) else sqrt(yy / ss)
            else:
                self.scale *= DAMPING
            self.scale = min(max(self.scale, 1e-20), 1e20)
        for j in range(self.size):
            self.diagonal[j] = self.scale * self.shape[j]
            if self.secants.count and not self.secants.curved[j]:
                self.diagonal[j] *= self.linear_curvature
        self.rank = 0
        if not self.is_dense:
            return
        if self.folded == NULL:
            memset(self.vectors, 0, self.size * self.size * sizeof(double))
        else:
            memcpy(self.vectors, self.folded, self.size * self.size * sizeof(double))
        for j in range(self.size):
            if self.folded == NULL or not self.secants.curved[j]:
                self.vectors[j * self.size + j] = self.diagonal[j]

    cdef void update(self) noexcept nogil:
        cdef int j, size = self.size
        cdef double* s = self.step
        cdef double* y = self.change
        cdef double* image = self.image
        self.multiply_step()
        cdef double factor, residual = 0.0, ss = dot(size, s, s), sy = dot(size, s, y), bend = dot(size, s, image)
        if not (0.0 < bend < INFINITY and dot(size, y, y) < INFINITY):
            return
        if 0.0 < sy < bend:
            factor = max(sy / bend, LEAST_SHRINK)
            self.shrink(factor)
            bend *= factor
        if sy < DAMPING * bend and sy <= SAFE_COSINE * sqrt(ss * dot(size, y, y)):
            factor = (1.0 - DAMPING) * bend / (bend - sy)
            for j in range(size):
                y[j] = factor * y[j] + (1.0 - factor) * image[j]
            sy = DAMPING * bend
        for j in range(size):
            residual += (y[j] - image[j]) * (y[j] - image[j])
        if sy - bend > SAFE_COSINE * sqrt(ss * residual) + 1e-12 * bend:
            add_multiple(size, -1.0, image, y)
            self.add_term(1.0, sy - bend, y)
        else:
            self.add_term(1.0, sy, y)
            self.add_term(-1.0, bend, image)

    cdef void multiply_step(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double* vector
        for k in range(self.size):
            if self.is_dense:
                self.image[k] = dot(self.size, self.vectors + k * self.size, self.step)
            else:
                self.image[k] = self.diagonal[k] * self.step[k]
        for k in range(self.rank):
            vector = self.vectors + k * self.size
            add_multiple(self.size, self.weights[k] * dot(self.size, vector, self.step), vector, self.image)

    cdef void shrink(self, double factor) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            self.diagonal[k] *= factor
            self.image[k] *= factor
        for k in range(self.rank):
            self.weights[k] *= factor
        for k in range(self.size * self.size if self.is_dense else 0):
            self.vectors[k] *= factor

    cdef void add_term(self, double sign, double divisor, double* vector) noexcept nogil:
        """H += sign v vᵀ / divisor."""
        cdef Py_ssize_t k
        cdef double* target = vector if self.is_dense else self.vectors + <Py_ssize_t> self.rank * self.size
        cdef double factor = 1.0 / sqrt(divisor)
        for k in range(self.size):
            target[k] = factor * vector[k]
        if self.is_dense:
            for k in range(self.size):
                add_multiple(self.size, sign * vector[k], vector, self.vectors + k * self.size)
        else:
            self.weights[self.rank] = sign
            self.rank += 1
