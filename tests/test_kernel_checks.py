"""A kernel refuses what would make it read or write outside its arrays."""

import subprocess
import sys

import numpy as np
import pytest

from lssqp._kernels.basis.manager import Basis
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.core.pattern import Pattern
from lssqp._kernels.core.scales import Scales
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp._kernels.kkt.fill import minimum_degree_order
from lssqp._kernels.kkt.ldl import Ldl
from lssqp._kernels.kkt.supernodes import Supernodes
from lssqp._kernels.kkt.system import KktSystem
from lssqp._kernels.qp.active_set import ActiveSet
from lssqp._kernels.qp.cholesky import Cholesky
from lssqp._kernels.qp.full_space import FullSpace
from lssqp._kernels.qp.interior import Interior
from lssqp._kernels.qp.reduced_hessian import ReducedHessian
from lssqp._kernels.qp.reduced_space import ReducedSpace


def indices(*values):
    return np.array(values, np.intc)


def one_row():
    return Matrix(1, indices(0, 1, 2), indices(0, 0), np.ones(2))


def diagonal(size=2):
    return SparseHessian(size, indices(*range(size)), indices(*range(size)))


def full_triangle(order=(0, 1, 2), limit=np.inf):
    return Supernodes(indices(0, 1, 3, 6), indices(0, 0, 1, 0, 1, 2), indices(*order), limit)


@pytest.mark.parametrize(
    ("starts", "rows"),
    [
        ((0, 1, 2), (0, 2)),
        ((0, 1, 2), (0, -1)),
        ((0, 2, 1), (0, 1)),
        ((1, 1, 2), (0, 1)),
        ((0, 1, 3), (0, 1)),
        ((), ()),
    ],
)
def test_a_malformed_pattern_is_refused(starts, rows):
    pattern = indices(*starts), indices(*rows)
    for build in (
        lambda: Pattern(2, *pattern),
        lambda: Matrix(2, *pattern, np.ones(3)),
        lambda: Supernodes(*pattern, indices(0, 1), np.inf),
    ):
        with pytest.raises(ValueError, match=r"range|starts|at least"):
            build()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Matrix(2, indices(0, 3), indices(1, 0, 1), np.ones(3)), "two entries in row 1 of column 0"),
        (lambda: SparseHessian(2, indices(2), indices(0)), "not in range"),
        (lambda: SparseHessian(2, indices(0), indices(-1)), "not in range"),
        (lambda: full_triangle((0, 1, 1)), "twice"),
        (lambda: full_triangle((0, 1, 3)), "not in range"),
        (lambda: minimum_degree_order(indices(0, 1), indices(1)), "not in range"),
        (lambda: minimum_degree_order(indices(0, 0, 2), indices(0, 0)), "repeated"),
        (lambda: minimum_degree_order(indices(0, 1, 1), indices(1)), "upper triangle"),
        (lambda: Basis(one_row()).set_places([0, 1, -1]), "not in range"),
        (lambda: Basis(one_row()).exchange(1, 0), "not in range"),
        (lambda: Basis(one_row()).exchange(0, 3), "not in range"),
        (lambda: FullSpace(Basis(one_row()), KktSystem(one_row(), diagonal())), "share their matrix"),
    ],
)
def test_indices_that_do_not_fit_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_operators_of_another_size_are_refused():
    engine, factor = ActiveSet(one_row(), Clock(np.inf)), Cholesky()
    factor.load(np.eye(1))
    with pytest.raises(ValueError, match="must fit"):
        engine.is_nonconvex(diagonal(4), ReducedSpace(engine.basis))
    with pytest.raises(ValueError, match="not in range"):
        ReducedHessian(engine.matrix, engine.places, indices(3), factor, 1.0)
    with pytest.raises(ValueError, match="share their matrix"):
        Interior(engine.bounds, engine.control, KktSystem(one_row(), diagonal()), engine.cost, engine.multipliers)
    scales = Scales(Pattern(1, indices(0, 1), indices(0)), np.ones(1))
    with pytest.raises(ValueError, match="must act on"):
        scales.for_quadratic_program(Pattern(2, indices(0, 1, 2), indices(0, 1)), np.ones(2))
    engine.control.elastic_rows = 2
    with pytest.raises(ValueError, match="elastic rows"):
        engine.solve(diagonal(), ReducedSpace(engine.basis))


def test_a_size_beyond_c_ints_is_refused():
    with pytest.raises(MemoryError, match="too large to index"):
        Matrix(2**31 - 1, indices(0, 0), indices(), np.ones(0))


def test_a_factor_whose_count_gave_up_is_refused():
    with pytest.raises(MemoryError, match="too many entries"):
        Ldl(full_triangle(limit=0), Clock(np.inf))


@pytest.mark.parametrize("factor", [lambda: None, lambda: Ldl(full_triangle(), Clock(np.inf))])
def test_a_system_needs_its_own_analysis(factor):
    system = KktSystem(one_row(), diagonal())
    system.sparse_factor = factor()
    with pytest.raises(RuntimeError, match="analysis of its own pattern"):
        system.solve_with_changes(np.ones(3, np.intc), np.ones(3), [], np.ones(3))


PRESOLVE_IN_A_CYCLE = """
import gc
import numpy as np
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.presolve.reducible import Reducible

size = 100_000  # The memory of so large a problem goes back to the system, so a late read of it is a crash.
places = np.arange(size + 1, dtype=np.intc)
cycle = [Reducible(Matrix(size, places, places[:-1], np.ones(size)), *np.zeros((3, 2 * size)))]
cycle.append(cycle)
del cycle
gc.collect()
"""


def test_a_presolve_can_be_freed_by_the_garbage_collector():
    """The traceback of a Ctrl-C can leave one in a cycle."""
    subprocess.run([sys.executable, "-c", PRESOLVE_IN_A_CYCLE], check=True)
