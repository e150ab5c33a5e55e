"""Sparse factorisations of the KKT matrix: LDLᵀ by qdldl, or under heavy fill CHOLMOD's supernodal Cholesky."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from .._kernels.fill import envelope_size, factor_size
from .._kernels.kkt import KktSystem
from .._kernels.matrix import Matrix
from ..arrays import Indices, Vector
from ..memory import available_bytes, require_memory

BYTES_AN_ENTRY = 40  # of L: qdldl's own copy, and the one that it makes to show D
SUPERNODAL_SPEEDUP = 8.0  # CHOLMOD's operations a second over qdldl's, under heavy fill
HEAVY_FILL = 60.0  # operations an entry of L, above which CHOLMOD is considered
SMALL_ORDER = 3000  # a matrix of this order is quick to factor even if it fills in completely


class Ldl:
    """Both backends read the system's `values`, and `factor` returns the negative eigenvalues, or -1."""

    def __init__(self, system: KktSystem) -> None:
        self.matrix = upper_triangle(system)
        self.solver = qdldl.Solver(self.matrix, upper=True)
        self.solve = self.solver.solve
        counts = np.diff(self.solver.factors()[0].indptr).astype(float)
        self.entries, self.operations = float(counts.sum()), float(counts @ counts)
        self.work = self.operations + 8 * self.entries + 4 * self.matrix.nnz + 20_000

    def factor(self) -> int:
        self.solver.update(self.matrix, upper=True)
        pivots = self.solver.factors()[1]
        return int(np.count_nonzero(pivots < 0)) if np.isfinite(pivots.sum()) and pivots.all() else -1


class Cholesky:
    """Eliminates the rows first: K = (G Jᵀ; J -D) has the right inertia just when G + JᵀD⁻¹J is definite."""

    def __init__(self, system: KktSystem, cholmod: Any) -> None:
        self.cholmod, self.matrix, self.size = cholmod, upper_triangle(system), system.hessian.size
        structure = sp.csc_array((np.ones(system.values.size), system.indices, system.starts), self.matrix.shape)
        self.pattern = self.condensed(structure, np.ones(system.size - self.size))
        self.keys = keys_of(self.pattern)
        self.analysis = cholmod.analyze(self.pattern, mode="supernodal")
        order = self.analysis.P()
        self.entries, self.operations = size_in_order(self.pattern, order, available_bytes() / 8)
        self.work = self.operations / SUPERNODAL_SPEEDUP + 10 * self.entries + 200 * self.pattern.nnz + 500_000

    def condensed(self, matrix: Any, weights: Vector) -> Any:
        self.transposed = matrix[: self.size, self.size :]
        product = self.transposed @ sp.diags_array(weights) @ self.transposed.T
        lower = sp.csc_matrix(matrix[: self.size, : self.size].T + sp.tril(product))
        lower.sort_indices()
        return lower

    def factor(self) -> int:
        self.weights = -1.0 / self.matrix.data[self.matrix.indptr[self.size + 1 :] - 1]
        lower = self.condensed(self.matrix, self.weights)
        self.pattern.data[:] = 0.0  # SciPy drops zeros, and the analysed pattern must be kept
        self.pattern.data[np.searchsorted(self.keys, keys_of(lower))] = lower.data
        try:
            with warnings.catch_warnings(action="ignore", category=self.cholmod.CholmodWarning):
                self.analysis.cholesky_inplace(self.pattern)
        except self.cholmod.CholmodNotPositiveDefiniteError:
            return -1
        return self.weights.size

    def solve(self, vector: Vector) -> Vector:
        """The condensed matrix is the worse conditioned, so the solution is refined once."""
        solution = self.solve_once(vector)
        product = self.matrix @ solution + self.matrix.T @ solution - self.matrix.data[self.matrix.indptr[1:] - 1] * solution
        return solution + self.solve_once(vector - product)

    def solve_once(self, vector: Vector) -> Vector:
        top, bottom = vector[: self.size], vector[self.size :]
        x = self.analysis.solve_A(top + self.transposed @ (self.weights * bottom))
        return np.concatenate([x, self.weights * (self.transposed.T @ x - bottom)])


def upper_triangle(system: KktSystem) -> Any:
    """A matrix that shares the system's values."""
    matrix = sp.csc_matrix((system.values, system.indices, system.starts), shape=(system.size, system.size))
    matrix.data = system.values
    return matrix


def keys_of(matrix: Any) -> Any:
    return np.repeat(np.arange(matrix.shape[1], dtype=np.int64), np.diff(matrix.indptr)) * matrix.shape[0] + matrix.indices


def size_in_order(triangle: Any, order: Indices, limit: float) -> tuple[float, float]:
    """The entries and operations of the factor when the nodes are eliminated in `order`."""
    place = np.empty(len(order), np.intc)
    place[order] = np.arange(len(order))
    first, second = place[triangle.indices], np.repeat(place, np.diff(triangle.indptr))
    entries = np.ones(first.size, bool), (np.minimum(first, second), np.maximum(first, second))
    permuted = sp.csc_array(entries, shape=triangle.shape)
    return factor_size(permuted.indptr.astype(np.intc), permuted.indices.astype(np.intc), limit)


def estimated_size(system: KktSystem) -> tuple[float, float]:
    """The factor's size in SuperLU's minimum-degree order, dense nodes last. It is close to that in qdldl's."""
    from scipy.sparse.linalg import spilu

    triangle = sp.csc_array((np.ones(system.values.size), system.indices, system.starts), (system.size, system.size))
    graph = (triangle + triangle.T).tocsc()
    degrees = np.diff(graph.indptr)
    is_dense = degrees > 10 * np.sqrt(system.size)
    sparse, dense = np.flatnonzero(~is_dense), np.flatnonzero(is_dense)
    if sparse.size:
        dominant = (graph[sparse][:, sparse] + sp.diags_array(2.0 * degrees[sparse])).tocsc()
        places = spilu(dominant, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
        sparse = sparse[np.argsort(places)]
    return size_in_order(triangle, np.r_[sparse, dense], available_bytes() / 8)


def is_surely_cheap(system: KktSystem) -> bool:
    if system.size <= SMALL_ORDER:
        return True
    entries, operations = envelope_size(Matrix(system.size, system.starts, system.indices, system.values))
    return entries <= 2e7 + 10 * system.values.size and operations <= 5e9


@cache
def cholmod_module() -> Any:
    try:
        from sksparse import cholmod
    except ImportError:
        return None
    return cholmod if hasattr(cholmod, "analyze") else None


def choose_backend(system: KktSystem) -> Ldl | Cholesky:
    """qdldl cannot analyse without factoring, so a matrix that may fill in heavily is sized first."""
    ldl = Ldl(system) if is_surely_cheap(system) else None
    entries, operations = (ldl.entries, ldl.operations) if ldl else estimated_size(system)
    row_lengths = np.diff(system.starts[system.hessian.size :]).astype(float)
    if operations > HEAVY_FILL * entries + 1e7 and row_lengths @ row_lengths < 0.1 * operations and cholmod_module():
        cholesky = Cholesky(system, cholmod_module())
        if cholesky.work < operations:
            require_memory(12 * cholesky.entries, "the Cholesky factor of the KKT matrix")
            return cholesky
    require_memory(BYTES_AN_ENTRY * entries, "the factor of the KKT matrix")
    return ldl or Ldl(system)


def analyse(system: KktSystem) -> None:
    system.backend = backend = choose_backend(system)
    system.factor_work = backend.work
    system.solve_work = 3 * backend.entries + 12 * system.size + 3000
