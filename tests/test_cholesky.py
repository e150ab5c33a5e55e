"""The dense Cholesky factor of the reduced Hessian and its updates, against dense algebra."""

import numpy as np
import pytest
from support import seeds

from lssqp._kernels.qp.cholesky import Cholesky


def gram(factor):
    return factor.to_array().T @ factor.to_array()


@pytest.mark.parametrize("seed", seeds(12))
def test_random_sequences_of_the_three_updates_track_the_reduced_hessian(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(90, 80)) * np.logspace(0, -(seed % 4), 80)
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


@pytest.mark.parametrize("seed", seeds(12))
def test_random_rank_one_changes_stay_triangular(seed):
    """Zeros in the factor and in the vectors leave some rotations with nothing to do."""
    random, factor = np.random.default_rng(seed), Cholesky()
    size, density = random.integers(1, 50), random.choice([0.1, 0.5, 1])
    factor.load(np.triu(random.normal(size=(size, size)) * (random.random((size, size)) < density)))
    for left, right in random.normal(size=(20, 2, size)) * (random.random((20, 2, size)) < density):
        changed = factor.to_array() + np.outer(left, right)
        factor.update(left, right)
        expected = changed.T @ changed
        np.testing.assert_allclose(gram(factor), expected, rtol=0, atol=1e-14 * max(1, expected.max()))


@pytest.mark.parametrize(("corner", "square"), [(5.0, 1.0), (4.0, 0.0), (3.0, -1.0)])
def test_a_new_column_reports_its_curvature(corner, square):
    factor = Cholesky()
    factor.load(np.eye(1))
    assert factor.append_column(np.array([2.0]), corner) == square
    assert factor.to_array()[1, 1] > 0
