import numpy as np
import pytest

from lssqp._kernels.core.pattern import Pattern
from lssqp._kernels.hessians.quasi_newton import QuasiNewton
from lssqp._kernels.hessians.secant import Secants


def built(secants, is_dense, size, multipliers=()):
    builder = QuasiNewton(secants, is_dense)
    builder.build(np.array(multipliers, float))
    return np.array([builder.operator.product(unit) for unit in np.eye(size)])


@pytest.mark.parametrize("least_eigenvalue", [0.5, -3.0])
def test_both_forms_agree_and_stay_definite(least_eigenvalue):
    random, secants = np.random.default_rng(0), Secants(8, 0, 5)
    true = np.diag(np.linspace(least_eigenvalue, 4, 8))
    for step in random.normal(size=(9, 8)):
        secants.add(step, true @ step)
    matrix = built(secants, True, 8)
    np.testing.assert_allclose(built(secants, False, 8), matrix, atol=1e-10)
    assert np.linalg.eigvalsh(matrix).min() > 0
    if least_eigenvalue > 0:
        np.testing.assert_allclose(matrix @ step, true @ step)


def test_old_pairs_are_formed_with_the_latest_multipliers():
    secants, pattern = Secants(1, 1, 3), Pattern(1, np.array([0, 1], np.intc), np.zeros(1, np.intc))
    secants.add(np.ones(1), np.array([2.0]), pattern, np.array([3.0]))
    assert built(secants, True, 1, [-1.0]) == pytest.approx(5.0)
    assert built(secants, True, 1, [-2.0]) == pytest.approx(8.0)
