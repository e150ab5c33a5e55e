import numpy as np
import pytest

from lssqp._kernels.cholesky import Cholesky


def gram(factor):
    return factor.to_array().T @ factor.to_array()


@pytest.mark.parametrize("seed", range(5))
def test_the_three_updates_track_the_reduced_hessian(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(90, 80))
    hessian, null, factor = root.T @ root, np.zeros((80, 0)), Cholesky()
    for _ in range(200):
        action, count = random.random(), null.shape[1]
        if count < 2 or (action < 0.6 and count < 60):
            column = random.normal(size=80)
            assert factor.append_column(null.T @ hessian @ column, column @ hessian @ column) > 0
            null = np.column_stack([null, column])
        elif action < 0.8:
            factor.remove_column(position := random.integers(count))
            null = np.delete(null, position, axis=1)
        else:
            row = random.normal(size=count)
            factor.remove_column(position := np.argmax(np.abs(row)), row.copy())
            null = np.delete(null - np.outer(null[:, position], row / row[position]), position, axis=1)
        expected = null.T @ hessian @ null
        np.testing.assert_allclose(gram(factor), expected, atol=1e-10 * expected.max())


def test_a_rank_one_change_stays_triangular():
    random, factor = np.random.default_rng(0), Cholesky()
    triangle, left, right = np.triu(random.normal(size=(7, 7))), random.normal(size=7), random.normal(size=7)
    factor.load(triangle)
    factor.update(left, right)
    changed = triangle + np.outer(left, right)
    np.testing.assert_allclose(gram(factor), changed.T @ changed, atol=1e-12)


@pytest.mark.parametrize(("corner", "square"), [(5.0, 1.0), (4.0, 0.0), (3.0, -1.0)])
def test_a_new_column_reports_its_curvature(corner, square):
    factor = Cholesky()
    factor.load(np.eye(1))
    assert factor.append_column(np.array([2.0]), corner) == square
    assert factor.to_array()[1, 1] > 0
