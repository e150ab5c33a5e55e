"""What a library gives as an elimination order is checked before a kernel indexes with it."""

import re
from importlib.metadata import version
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import scipy.sparse as sp
from test_kkt import system_of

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
def base_install(monkeypatch):
    monkeypatch.setattr(factorisation, "cholmod", None)
    monkeypatch.setattr(factorisation, "last_order", None)


def assert_solves():
    row = np.ones((1, SIZE - 1))
    system, side = system_of(HESSIAN, row), np.arange(float(SIZE))
    _, solution = system.solve_with_changes(np.ones(SIZE, np.intc), np.ones(SIZE), [], side)
    matrix = np.block([[HESSIAN.toarray() + np.eye(SIZE - 1), row.T], [row, -np.ones((1, 1))]])
    np.testing.assert_allclose(matrix @ solution, side, atol=1e-9)


def test_the_installed_qdldl_gives_a_sound_order():
    assert_solves()


@each_bad_order
def test_a_bad_order_from_qdldl_is_replaced(order, monkeypatch):
    solver = mock.Mock(**{"return_value.factors.return_value": (None, None, order)})
    monkeypatch.setattr(factorisation.qdldl, "Solver", solver)
    with pytest.warns(RuntimeWarning, match=re.escape(f"qdldl {version('qdldl')}, under NumPy {np.__version__}")):
        assert_solves()


def test_a_qdldl_without_factors_is_passed_over(monkeypatch):
    monkeypatch.setattr(factorisation.qdldl, "Solver", object)
    with pytest.warns(RuntimeWarning, match="Upgrade or reinstall qdldl"):
        assert_solves()


@each_bad_order
def test_a_bad_order_from_cholmod_is_replaced(order, monkeypatch):
    monkeypatch.setattr(factorisation, "cholmod", mock.Mock(**{"analyze.return_value.P.return_value": order}))
    with pytest.warns(RuntimeWarning, match="scikit-sparse .* gave no valid elimination order"):
        assert_solves()


def test_a_bad_order_from_the_last_resort_is_an_error(monkeypatch):
    monkeypatch.setattr(factorisation, "is_surely_cheap", lambda system: False)
    monkeypatch.setattr("scipy.sparse.linalg.spilu", mock.Mock(return_value=SimpleNamespace(perm_c=np.arange(3))))
    with pytest.raises(RuntimeError, match=re.escape(f"scipy {version('scipy')}")):
        assert_solves()
