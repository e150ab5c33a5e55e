"""Elimination orders: their fill, the choice between them, their reuse, and the check of what a library gives."""

import re
from importlib.metadata import version
from unittest import mock

import numpy as np
import pymetis
import pytest
import scipy.sparse as sp
from test_kkt import system_of

from lssqp import recent
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.kkt.fill import minimum_degree_order, rows_after_variables
from lssqp._kernels.kkt.pairs import pair_owners
from lssqp._kernels.kkt.supernodes import Supernodes
from lssqp.qp import factorisation

SIZE = 2 * factorisation.TINY_ORDER
HESSIAN = 4 * sp.eye_array(SIZE - 1) + sp.eye_array(SIZE - 1, k=1) + sp.eye_array(SIZE - 1, k=-1)
BAD_ORDERS = {
    "repeats": np.full(SIZE, 4),
    "short": np.arange(SIZE - 1),
    "long": np.arange(SIZE + 1),
    "from one": np.arange(SIZE) + 1,
    "negative": np.arange(SIZE) - 1,
    "wraps in 32 bits": np.arange(SIZE) + 2**32,
    "real": np.arange(SIZE) + 0.5,
    "a column": np.arange(SIZE)[:, None],
    "nothing": None,
}
each_bad_order = pytest.mark.parametrize("order", BAD_ORDERS.values(), ids=BAD_ORDERS)


@pytest.fixture(autouse=True)
def nothing_recalled(monkeypatch):
    monkeypatch.setattr(factorisation.analyses, "items", ())


def assert_solves():
    row = np.ones((1, SIZE - 1))
    system, side = system_of(HESSIAN, row), np.arange(float(SIZE))
    _, solution = system.solve_with_changes(np.ones(SIZE, np.intc), np.ones(SIZE), [], side)
    matrix = np.block([[HESSIAN.toarray() + np.eye(SIZE - 1), row.T], [row, -np.ones((1, 1))]])
    np.testing.assert_allclose(matrix @ solution, side, atol=1e-9)


def pattern_of(matrix):
    upper = sp.csc_array(sp.triu(abs(matrix) + abs(matrix.T) + sp.eye_array(matrix.shape[0])))
    return upper.indptr.astype(np.intc), upper.indices.astype(np.intc)


def grid(side, dimensions):
    line = graph = sp.eye_array(side, k=1)
    for _ in range(dimensions - 1):
        graph = sp.kronsum(graph, line)
    return graph


def fill_of(pattern):
    return Supernodes(*pattern, minimum_degree_order(*pattern), np.inf).entries


@pytest.mark.parametrize("seed", range(40))
def test_the_counted_fill_is_that_of_dense_elimination(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 200)
    graph = random.random((size, size)) < random.choice([0, 0.005, 0.02, 0.1, 0.9])
    graph[random.integers(size)] |= seed % 2 == 1
    pattern = pattern_of(sp.csc_array(graph.astype(float)))
    order = minimum_degree_order(*pattern)
    assert sorted(order) == list(range(size))
    filled = (graph | graph.T)[np.ix_(order, order)]
    for j in range(size):
        filled[j + 1 :, j + 1 :] |= np.outer(filled[j + 1 :, j], filled[j + 1 :, j])
    assert fill_of(pattern) == np.tril(filled, -1).sum()


def test_minimum_degree_adds_nothing_to_a_tree_and_little_to_a_grid():
    children = np.arange(1, 500)
    tree = sp.coo_array((np.ones(499), (np.random.default_rng(0).integers(children), children)), (500, 500))
    assert fill_of(pattern_of(tree)) == 499
    assert fill_of(pattern_of(grid(100, 2))) < 22 * 100**2  # Row by row, a node has 100 entries.


def test_only_heavy_fill_is_dissected():
    light, heavy = pattern_of(grid(100, 2)), pattern_of(grid(26, 3))
    with mock.patch.object(pymetis, "nested_dissection", side_effect=AssertionError):
        factorisation.cheapest_order(*light, np.inf, Clock(np.inf))
    assert factorisation.cheapest_order(*heavy, np.inf, Clock(np.inf))[1].entries < 0.9 * fill_of(heavy)
    np.testing.assert_array_equal(factorisation.dissection_order(*light), factorisation.dissection_order(*light))


def test_each_row_waits_for_a_variable_of_its_own_if_there_is_one():
    jacobian = np.array([[1.0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 0]])
    pattern = pattern_of(sp.csc_array(np.block([[np.zeros((3, 7))], [jacobian, np.zeros((4, 4))]])))
    order = rows_after_variables(*pattern, np.array([3, 4, 5, 6, 0, 1, 2], np.intc), 3)
    assert order.tolist() == [6, 0, 3, 5, 1, 2, 4]


def test_unregularised_equalities_along_a_chain_are_solved_accurately():
    size = 200
    jacobian = (sp.eye_array(size - 1, size) - sp.eye_array(size - 1, size, k=1)).toarray()
    hessian = 4 * np.eye(size) + np.eye(size, k=2) + np.eye(size, k=-2)
    side = np.random.default_rng(0).normal(size=2 * size - 1)
    excess, solution = system_of(hessian, jacobian).solve_with_changes(np.ones(side.size, np.intc), 0 * side, [], side)
    matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((size - 1, size - 1))]])
    assert excess == 0
    np.testing.assert_allclose(matrix @ solution, side, atol=1e-8)


def test_systems_of_one_pattern_share_the_analysis_but_not_the_factor():
    first, second = (system_of(scale * HESSIAN, np.ones((1, SIZE - 1))) for scale in (1, 2))
    assert first.sparse_factor.shape is second.sparse_factor.shape
    assert first.sparse_factor is not second.sparse_factor
    one, other = (system_of(HESSIAN, np.eye(1, SIZE - 1, column)) for column in (0, 1))
    assert one.sparse_factor.shape is not other.sparse_factor.shape


def test_a_huge_analysis_is_not_kept(monkeypatch):
    monkeypatch.setattr(recent, "MOST_INDICES", SIZE)
    assert_solves()
    assert factorisation.analyses.items == ()


def test_the_installed_pymetis_gives_a_sound_order(monkeypatch):
    monkeypatch.setattr(factorisation, "WORTH_DISSECTING", 0)
    assert_solves()


@each_bad_order
def test_a_bad_order_from_pymetis_is_replaced(order, monkeypatch):
    monkeypatch.setattr(factorisation, "WORTH_DISSECTING", 0)
    monkeypatch.setattr(pymetis, "nested_dissection", lambda adjacency: (order, order))
    with pytest.warns(RuntimeWarning, match=re.escape(f"pymetis {version('pymetis')}, under NumPy {np.__version__}")):
        assert_solves()


@pytest.mark.parametrize("seed", range(3))
def test_each_row_is_paired_with_the_variable_in_which_it_is_largest(seed):
    random, size, rows = np.random.default_rng(seed), 30, 20
    partners, jacobian = random.permutation(size)[:rows], random.uniform(-1, 1, (rows, size))
    jacobian[np.arange(rows), partners] = 10
    slack = np.diag(np.where(np.arange(rows) == 3, -1e6, -1e-9))  # Row 3 is far from its bound, and is its own pivot.
    matrix = sp.csc_array(np.block([[np.eye(size), jacobian.T], [0 * jacobian, slack]]))
    owners = pair_owners(matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc), matrix.data, size)
    partners[3] = size + 3
    np.testing.assert_array_equal(owners, np.r_[np.arange(size), partners])
