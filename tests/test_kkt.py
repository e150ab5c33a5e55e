import numpy as np
import pytest
import scipy.sparse as sp
from support import seeds

from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp._kernels.kkt.system import KktSystem
from lssqp.qp import factorisation


def system_of(hessian, jacobian):
    lower, jacobian = sp.coo_array(sp.tril(hessian)), sp.csc_array(jacobian)
    operator = SparseHessian(lower.shape[0], lower.row.astype(np.intc), lower.col.astype(np.intc))
    operator.set_values(lower.data)
    starts, indices = jacobian.indptr.astype(np.intc), jacobian.indices.astype(np.intc)
    system = KktSystem(Matrix(jacobian.shape[0], starts, indices, jacobian.data), operator)
    factorisation.analyse(system, Clock(np.inf))
    return system


@pytest.mark.parametrize(("size", "density", "rank"), [(6, 0.5, 0), (40, 0.05, 4), (60, 0.3, 0), (260, 0.1, 2)])
@pytest.mark.usefixtures("either_order")
def test_bordered_solves_match_dense_algebra(size, density, rank):
    random, rows = np.random.default_rng(size), size // 2
    root, jacobian = (sp.random_array((k, size), density=density, random_state=random).toarray() for k in (size, rows))
    system, vectors = system_of(root.T @ root, jacobian), 0.1 * random.normal(size=(rank, size))
    weights = np.resize([2.0, -0.1], rank)
    system.hessian.set_low_rank(vectors, weights)
    full = np.block([[root.T @ root + vectors.T * weights @ vectors, jacobian.T], [jacobian, np.zeros((rows, rows))]])
    extra, side = random.uniform(0.5, 1, size + rows), random.normal(size=size + rows)
    full += np.diag(extra * np.repeat([1, -1], [size, rows]))
    active, toggled = (random.random(size + rows) < 0.7).astype(np.intc), random.integers(size + rows, size=25).tolist()
    excess, solution = system.solve_with_changes(active, extra, toggled, side)
    on = (active + np.bincount(toggled, minlength=size + rows)) % 2 == 1
    expected = np.zeros(size + rows)
    expected[on] = np.linalg.solve(full[np.ix_(on, on)], side[on])
    assert excess == 0
    np.testing.assert_allclose(solution, expected, atol=1e-9)


@pytest.mark.parametrize(("diagonal", "excess"), [([1, -5, 2], 0), ([-1, 5, 2], 1), ([-1, 5, -2], 2)])
def test_inertia_counts_negative_curvature_on_the_null_space(diagonal, excess):
    system = system_of(np.diag(np.array(diagonal, float)), np.array([[0.0, 1.0, 0.0]]))
    assert system.solve_with_changes(np.ones(4, np.intc), np.full(4, 1e-9), [], np.ones(4))[0] == excess


@pytest.mark.usefixtures("either_order")
def test_a_dense_row_and_a_dense_column_cause_no_fill():
    size = 5000
    jacobian = sp.lil_array(sp.eye_array(size - 1, size) - sp.eye_array(size - 1, size, k=1))
    jacobian[0, :], jacobian[:, 0] = 1.0, 1.0
    assert system_of(sp.eye_array(size), jacobian).factor_work < 200 * size


def test_rows_that_stay_inactive_are_left_out_of_the_factor():
    random, size, rows = np.random.default_rng(0), 400, 1200
    jacobian = sp.random_array((rows, size), density=0.01, random_state=random).toarray()
    system, side = system_of(np.eye(size), jacobian), random.normal(size=size + rows)
    full = np.block([[2 * np.eye(size), jacobian.T], [jacobian, -np.eye(rows)]])

    def entries_with(count):
        """Solve with the first rows active and the last one in the border, and return the size of the factor."""
        on = np.arange(size + rows) < size + count
        on[0] = False
        for _ in range(10):
            excess, solution = system.solve_with_changes(on.astype(np.intc), np.ones(on.size), [on.size - 1], side)
        on[-1] = not on[-1]
        assert excess == 0
        np.testing.assert_allclose(solution[on], np.linalg.solve(full[np.ix_(on, on)], side[on]), atol=1e-9)
        assert not solution[~on].any()
        return system.current_factor.shape.entries

    every, few, more, fewer, again = (entries_with(count) for count in (rows, 50, 100, 20, rows))
    assert few < more < 0.1 * every
    assert (fewer, again) == (more, every)


def pivoted_solve(hessian, jacobian, side):
    system = system_of(hessian, jacobian)
    factorisation.use_pivoting(system, Clock(np.inf)).threshold = 0.01  # so that one solve needs no refinement
    return system.solve_with_changes(np.ones(side.size, np.intc), np.zeros(side.size), [], side)


@pytest.mark.parametrize("seed", seeds(20))
@pytest.mark.usefixtures("either_order")
def test_random_indefinite_matrices_get_their_inertia_without_regularisation(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 200))
    rows, density = int(random.integers(1, size)), random.choice([2 / size, 0.05, 0.3])
    half = sp.random_array((size, size), density=density, random_state=random).toarray()
    hessian = half + half.T + np.diag(random.normal(size=size) * (np.arange(size) >= rows))
    jacobian = sp.random_array((rows, size), density=density, random_state=random).toarray() + 2 * np.eye(rows, size)
    full, side = np.block([[hessian, jacobian.T], [jacobian, np.zeros((rows, rows))]]), random.normal(size=size + rows)
    excess, solution = pivoted_solve(hessian, jacobian, side)
    assert excess == np.count_nonzero(np.linalg.eigvalsh(full) < 0) - rows
    assert np.abs(full @ solution - side).max() < 1e-9 * np.abs(solution).max()


def test_a_zero_hessian_needs_pivots_of_order_two():
    jacobian, side = sp.diags_array([np.full(99, -1.0), np.full(100, 3.0)], offsets=[-1, 0]), np.ones(200)
    excess, solution = pivoted_solve(sp.csc_array((100, 100)), jacobian, side)
    assert excess == 0
    np.testing.assert_allclose(sp.block_array([[None, jacobian.T], [jacobian, None]]) @ solution, side)


def test_a_singular_matrix_is_reported_and_leaves_the_right_side_alone():
    excess, solution = pivoted_solve(np.eye(2), np.ones((2, 2)), np.arange(4.0))
    assert excess > 4
    np.testing.assert_array_equal(solution, np.arange(4.0))
