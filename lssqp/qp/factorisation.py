"""Chooses the elimination order of the KKT matrix, checks that its factor fits in memory, and sets it up."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._kernels.core.clock import Clock
from .._kernels.kkt.fill import dense_degree, minimum_degree_order, rows_after_variables
from .._kernels.kkt.ldl import Ldl
from .._kernels.kkt.multifrontal import Multifrontal
from .._kernels.kkt.pairs import pair_owners
from .._kernels.kkt.supernodes import Supernodes
from .._kernels.kkt.system import KktSystem
from .._kernels.kkt.tree import AssemblyTree
from ..arrays import Indices, are_same
from ..memory import available_bytes, require_memory
from ..recent import Recent

BYTES_AN_ENTRY = 24  # of L, with the zeros of its panels and the plan of its updates
TINY_ORDER = 40  # a matrix of this order is quicker to factor in full than to order
UNCHECKED_ORDER = 4000  # the fill of a matrix of this order is quick to count, however heavy
PANEL_SPEEDUP = 8.0  # of an operation in a dense panel over one in a short column
# Dissection takes as long as about 50,000 operations in panels for each entry of the matrix, and under heavy fill it
# saves a third of them or more. So from this many operations an entry, it pays within fifteen factorisations.
WORTH_DISSECTING = 1e4
# It cannot be interrupted. With less time left than it takes, the factorisations would not end within the limit either.
DISSECTING_SECONDS = 2e-6  # for each entry of the matrix
UNNOTICED_SECONDS = 0.5  # past the limit
# Delaying the rows makes the pivots safer but adds fill. It may add this part of the operations, and this number more,
# which take less time than the rest of an iteration.
DELAY_SHARE = 0.25
DELAY_OPERATIONS = 2e5


@dataclass
class Analysis:
    starts: Indices
    indices: Indices
    variables: int
    shape: Supernodes

    @cached_property
    def tree(self) -> AssemblyTree:
        return AssemblyTree(self.shape)

    def is_of(self, starts: Indices, indices: Indices, variables: int) -> bool:
        return self.variables == variables and are_same(self.indices, indices) and are_same(self.starts, starts)


analyses: Recent[Analysis] = Recent()


def analyse(system: KktSystem, clock: Clock) -> None:
    """Give the system its factor, and the means to set up another that leaves out inactive rows."""
    variables = system.hessian.size
    shape = recalled_analysis(system, clock).shape
    system.sparse_factor, system.factor_work, system.solve_work = factor_of(shape, system.indices.size, clock)
    system.set_up_factor = lambda starts, indices: factor_of(
        best_shape(starts, indices, variables, clock), indices.size, clock
    )


def use_pivoting(system: KktSystem, clock: Clock) -> Multifrontal:
    """Give the system a factor that chooses its pivots. It is a third slower, and right on degenerate rows too."""
    analysis = recalled_analysis(system, clock)
    factor = Multifrontal(analysis.tree, clock)
    system.change_factor(factor)
    system.factor_work, system.solve_work = work_of(analysis.shape, system.indices.size)
    return factor


def use_pairs(system: KktSystem, clock: Clock) -> Multifrontal:
    """The same, in an order that keeps each row beside a variable that suits it in the matrix last factored.

    It plans up to three times the work, so it is for a matrix whose delayed pivots have outgrown the first plan.
    """
    starts, indices, limit = system.starts, system.indices, available_bytes() / BYTES_AN_ENTRY
    owners = pair_owners(starts, indices, system.values, system.hessian.size)
    groups = (np.cumsum(owners == np.arange(system.size)) - 1)[owners]
    ends, count = (groups[indices], np.repeat(groups, np.diff(starts))), groups.max() + 1
    merged = sp.csc_array((np.ones(indices.size, bool), (np.minimum(*ends), np.maximum(*ends))), (count, count))
    order, _ = cheapest_order(merged.indptr.astype(np.intc), merged.indices.astype(np.intc), limit, clock, width=2)
    turns = np.argsort(order)
    shape = Supernodes(starts, indices, np.argsort(turns[groups], kind="stable").astype(np.intc), limit, clock)
    require_memory(BYTES_AN_ENTRY * shape.entries, "the factor of the KKT matrix")
    factor = Multifrontal(AssemblyTree(shape), clock)
    system.change_factor(factor)
    return factor


def factor_of(shape: Supernodes, matrix_entries: int, clock: Clock) -> tuple[Ldl, float, float]:
    """A factor, with estimates of the operations in one factorisation and in one solve."""
    require_memory(BYTES_AN_ENTRY * shape.entries, "the factor of the KKT matrix")
    return Ldl(shape, clock), *work_of(shape, matrix_entries)


def work_of(shape: Supernodes, matrix_entries: int) -> tuple[float, float]:
    short = min(shape.operations, 20 * shape.entries)
    factor_work = short + (shape.operations - short) / PANEL_SPEEDUP + 4 * shape.entries + 4 * matrix_entries
    return factor_work, 3 * shape.entries + 12 * shape.size


def recalled_analysis(system: KktSystem, clock: Clock) -> Analysis:
    """The phases of a solve, and the cases of a sweep, share one pattern, so the last analyses are kept."""
    starts, indices, variables = system.starts, system.indices, system.hessian.size
    if known := analyses.find(lambda analysis: analysis.is_of(starts, indices, variables)):
        return known
    shape = best_shape(starts, indices, variables, clock)
    require_memory(BYTES_AN_ENTRY * shape.entries, "the factor of the KKT matrix")
    shape.plan()
    return analyses.keep(Analysis(starts, indices, variables, shape), shape.plan_length + indices.size + shape.size)


def best_shape(starts: Indices, indices: Indices, variables: int, clock: Clock) -> Supernodes:
    """Count the factor in the order with least work, and delay its rows if that adds little."""
    size = starts.size - 1
    if size <= TINY_ORDER:
        return Supernodes(starts, indices, np.arange(size, dtype=np.intc), np.inf)
    limit = np.inf if size <= UNCHECKED_ORDER else available_bytes() / BYTES_AN_ENTRY + 1e6
    first_order = minimum_degree_order(starts, indices, clock)
    early = None
    if variables < size <= UNCHECKED_ORDER:
        early = Supernodes(starts, indices, rows_after_variables(starts, indices, first_order, variables), limit)
        if early.operations <= min(DELAY_OPERATIONS, WORTH_DISSECTING * indices.size):
            return early  # It is cheap whatever the other orders would cost, so they need not be counted.
    order, shape = cheapest_order(starts, indices, limit, clock, order=first_order)
    if variables == size or shape.entries > limit:
        return shape
    limit = min(limit, 2 * shape.entries + DELAY_OPERATIONS)  # A count that passes this is not worth finishing.
    if early is not None and order is first_order:
        delayed = early
    else:
        delayed = Supernodes(starts, indices, rows_after_variables(starts, indices, order, variables), limit, clock)
    is_cheap = delayed.operations <= (1 + DELAY_SHARE) * shape.operations + DELAY_OPERATIONS
    return delayed if is_cheap and delayed.entries <= limit else shape


def cheapest_order(
    starts: Indices, indices: Indices, limit: float, clock: Clock, width: int = 1, order: Indices | None = None
) -> tuple[Indices, Supernodes]:
    """Count the factor in the minimum degree order and, if that leaves much work, in a dissection's too.

    Each node stands for `width` of those that will be factored. `order` is the first order, if it is known.
    """
    order = minimum_degree_order(starts, indices, clock) if order is None else order
    shape = Supernodes(starts, indices, order, limit, clock)
    is_heavy = shape.entries > limit or width**3 * shape.operations > WORTH_DISSECTING * indices.size
    has_time = clock.remaining() > DISSECTING_SECONDS * indices.size - UNNOTICED_SECONDS
    if is_heavy and has_time and (dissection := dissection_order(starts, indices)) is not None:
        dissected = Supernodes(starts, indices, dissection, limit, clock)
        if dissected.entries <= limit and (shape.entries > limit or dissected.operations < shape.operations):
            return dissection, dissected
    return order, shape


def dissection_order(starts: Indices, indices: Indices) -> Indices | None:
    """METIS's nested dissection with the dense nodes last, or None if it has nothing to dissect or gives no order."""
    import pymetis  # here, because it is slow to import and few problems need it

    size = starts.size - 1
    half = sp.triu(sp.csc_array((np.ones(indices.size, bool), indices, starts), (size, size)), 1)
    graph = sp.csr_array(half + half.T)
    is_dense = np.diff(graph.indptr) > dense_degree(size)
    sparse = np.flatnonzero(~is_dense)
    graph = graph[sparse][:, sparse]
    if graph.nnz == 0:
        return None
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    order = np.asarray(pymetis.nested_dissection(adjacency)[0])
    if not is_permutation(order, sparse.size):
        warnings.warn(f"{bad_order_message('pymetis')} Another ordering is used.", RuntimeWarning, stacklevel=2)
        return None
    return np.concatenate([sparse[order], np.flatnonzero(is_dense)]).astype(np.intc)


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
