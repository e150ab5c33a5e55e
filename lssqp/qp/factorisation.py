"""Chooses the elimination order of the KKT matrix, checks that its factor fits in memory, and sets it up."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp
from numpy.typing import NDArray

from .._kernels.core.clock import Clock
from .._kernels.core.matrix import Matrix
from .._kernels.kkt.fill import envelope_size
from .._kernels.kkt.ldl import Ldl
from .._kernels.kkt.supernodes import Supernodes
from .._kernels.kkt.system import KktSystem
from ..arrays import Indices
from ..memory import available_bytes, require_memory

try:
    from sksparse import cholmod

    if not hasattr(cholmod, "analyze"):  # scikit-sparse 0.5 has another interface
        cholmod = None
except ImportError:
    cholmod = None

BYTES_AN_ENTRY = 24  # of L, with the zeros of its panels and the plan of its updates
TINY_ORDER = 40  # a matrix of this order is quicker to factor in full than to order
SMALL_ORDER = 1200  # a matrix of this order is quick to factor even if it fills in completely
UNCHECKED_ORDER = 4000  # the fill of a matrix of this order is quick to count, however heavy
PANEL_SPEEDUP = 8.0  # of an operation in a dense panel over one in a short column

last_order: tuple[object, Indices] | None = None


def analyse(system: KktSystem, clock: Clock) -> None:
    limit = np.inf if system.size <= UNCHECKED_ORDER else available_bytes() / BYTES_AN_ENTRY + 1e6
    shape = Supernodes(system.starts, system.indices, recalled_order(system), limit)
    require_memory(BYTES_AN_ENTRY * shape.entries, "the factor of the KKT matrix")
    system.sparse_factor = Ldl(shape, clock)
    short = min(shape.operations, 20 * shape.entries)
    system.factor_work = short + (shape.operations - short) / PANEL_SPEEDUP + 4 * shape.entries + 4 * system.values.size
    system.solve_work = 3 * shape.entries + 12 * system.size


def recalled_order(system: KktSystem) -> Indices:
    """The cases of a sweep share one pattern. Any order of the right length is valid, so a checksum is key enough."""
    global last_order
    key, known = (system.size, zlib.crc32(system.starts.data), zlib.crc32(system.indices.data), cholmod), last_order
    if known is None or known[0] != key:
        last_order = known = key, elimination_order(system)
    return known[1]


def elimination_order(system: KktSystem) -> Indices:
    """The first sound order that a library gives. The kernels index with it unchecked, so it must be a permutation."""
    if system.size <= TINY_ORDER:
        return np.arange(system.size, dtype=np.intc)
    triangle = sp.csc_matrix((system.values, system.indices, system.starts), shape=(system.size, system.size))
    for package, ordering in preferred_orderings(system):
        order = np.asarray(ordering(triangle))
        if is_permutation(order, system.size):
            return order.astype(np.intc)
        warnings.warn(f"{bad_order_message(package)} Another ordering is used.", RuntimeWarning, stacklevel=2)
    return superlu_order(triangle)


def preferred_orderings(system: KktSystem) -> Iterator[tuple[str, Callable[[Any], Any]]]:
    """The orderings to try before SuperLU's, each with the name of the package that supplies it.

    CHOLMOD's is the quickest to get, and under heavy fill, where it dissects the graph, the best.
    qdldl gives its AMD order only after a factorisation, so it is asked only when that is surely cheap.
    """
    if cholmod is not None:
        yield "scikit-sparse", cholmod_order
    if is_surely_cheap(system):
        yield "qdldl", qdldl_order


def cholmod_order(triangle: Any) -> Any:
    return cholmod.analyze(triangle.T.tocsc(), mode="simplicial").P()


def qdldl_order(triangle: Any) -> Any:
    """Return None if qdldl is too old to show its factors."""
    return qdldl.Solver(triangle, upper=True).factors()[2] if hasattr(qdldl.Solver, "factors") else None


def is_permutation(order: NDArray[Any], size: int) -> bool:
    if order.shape != (size,) or order.dtype.kind not in "iu" or order.min() < 0 or order.max() >= size:
        return False
    seen = np.zeros(size, bool)
    seen[order] = True
    return bool(seen.all())


def bad_order_message(package: str) -> str:
    from importlib import metadata  # here, because it is slow to import

    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:
        version = "of unknown version"
    return (
        f"{package} {version}, under NumPy {np.__version__}, gave no valid elimination order. "
        f"Upgrade or reinstall {package}."
    )


def is_surely_cheap(system: KktSystem) -> bool:
    if system.size <= SMALL_ORDER:
        return True
    entries, operations = envelope_size(Matrix(system.size, system.starts, system.indices, system.values))
    return entries <= 2e7 + 10 * system.values.size and operations <= 5e8 + 1000 * system.values.size


def superlu_order(triangle: Any) -> Indices:
    """Multiple minimum degree, from an incomplete factorisation that keeps nothing. Dense nodes go last."""
    from scipy.sparse.linalg import spilu

    half = sp.csc_array((np.ones(triangle.nnz), triangle.indices, triangle.indptr), triangle.shape)
    graph = (half + half.T).tocsc()
    degrees = np.diff(graph.indptr)
    is_dense = degrees > 10 * np.sqrt(len(degrees))
    sparse, dense = np.flatnonzero(~is_dense), np.flatnonzero(is_dense)
    if sparse.size:
        dominant = (graph[sparse][:, sparse] + sp.diags_array(2.0 * degrees[sparse])).tocsc()
        places = spilu(dominant, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).perm_c
        if not is_permutation(places, sparse.size):
            raise RuntimeError(bad_order_message("scipy"))
        sparse = sparse[np.argsort(places)]
    return np.concatenate([sparse, dense]).astype(np.intc)
