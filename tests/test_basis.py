"""The basis manager against dense algebra: its factors, their updates and repairs, and the choice of B."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import seeds

from lssqp._kernels.basis.crash import crash
from lssqp._kernels.basis.manager import Basis, Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.qp.active_set import ActiveSet


def standard_form(jacobian):
    stored = sp.csc_array(jacobian)
    matrix = Matrix(stored.shape[0], stored.indptr.astype(np.intc), stored.indices.astype(np.intc), stored.data)
    return matrix, np.hstack([stored.toarray(), -np.eye(stored.shape[0])])


def assert_solves(basis, full, random):
    square = full[:, basis.basics()]
    for side in (random.normal(size=len(square)), np.eye(len(square))[random.integers(len(square))]):
        for transposed in (False, True):
            solution = basis.solve(side, transposed)
            residual = (square.T if transposed else square) @ solution - side
            assert np.abs(residual).max() <= 1e-9 * max(1, np.abs(solution).max())


@pytest.mark.parametrize(("rows", "density"), [(1, 1.0), (8, 0.6), (40, 0.1), (300, 0.006)])
def test_solves_follow_a_sequence_of_column_replacements(rows, density):
    random = np.random.default_rng(rows)
    matrix, full = standard_form(sp.random_array((rows, 2 * rows), density=density, random_state=random))
    basis = Basis(matrix)
    basis.set_places(basis.places.copy())
    for _ in range(500):
        entering = random.choice(np.flatnonzero(basis.places != Place.BASIC))
        column = np.abs(basis.solve(full[:, entering].copy(), False))
        if column.max() > 0.05:
            basis.exchange(random.choice(np.flatnonzero(column > 0.5 * column.max())), entering)
            assert_solves(basis, full, random)
    assert basis.factorisations < 100
    assert basis.repairs == 0


def awkward_matrix(random):
    """Small integers, which cancel exactly, or reals; with a repeated column, a dependent row and a dense one."""
    rows = int(2 ** random.uniform(0, 7))
    shape = rows, random.integers(1, 3 * rows + 1)
    values = random.integers(-2, 3, shape) * 1.0 if random.random() < 0.5 else random.normal(size=shape)
    kept = random.random(shape) < random.uniform(1, 6) / rows
    kept[random.integers(rows)] |= random.random() < 0.3
    matrix = values * kept
    matrix[:, -1], matrix[-1] = matrix[:, 0], matrix[random.integers(rows)] - matrix[0]
    return matrix


@pytest.mark.parametrize("seed", seeds(25))
def test_random_updates_of_any_starting_basis_keep_the_backward_error_small(seed):
    random = np.random.default_rng(seed)
    matrix, full = standard_form(awkward_matrix(random))
    basis, (rows, total) = Basis(matrix), full.shape
    basis.set_places(np.where(random.random(total) < rows / total, Place.BASIC, Place.HELD))
    for _ in range(120):
        entering = random.choice(np.flatnonzero(basis.places != Place.BASIC))
        column = np.abs(basis.solve(full[:, entering].copy(), False))
        if column.max() > 0.05:
            basis.exchange(random.choice(np.flatnonzero(column > 0.1 * column.max())), entering)
        assert_solves(basis, full, random)
    np.testing.assert_array_equal(np.sort(basis.basics()), np.flatnonzero(basis.places == Place.BASIC))
    assert np.linalg.matrix_rank(full[:, basis.basics()]) == rows


@pytest.mark.parametrize("seed", range(20))
def test_a_singular_basis_is_repaired_with_slacks(seed):
    random = np.random.default_rng(seed)
    jacobian = random.integers(-2, 3, (12, 8)) @ (random.integers(-2, 3, (8, 12)) * (random.random((8, 12)) < 0.5))
    matrix, full = standard_form(jacobian.astype(float))
    basis = Basis(matrix)
    basis.set_places(np.repeat([Place.BASIC, Place.HELD], 12))
    assert (basis.basics() < 12).sum() == np.linalg.matrix_rank(jacobian)
    assert_solves(basis, full, random)


def test_dense_rows_and_columns_are_factored():
    random, size = np.random.default_rng(0), 600
    jacobian = 4 * np.eye(size) + np.eye(size, k=1) + np.eye(size, k=-1)
    jacobian[:, :2] += random.random((size, 2))
    jacobian[-1] += random.random(size)
    matrix, full = standard_form(jacobian)
    basis = Basis(matrix)
    basis.set_places(np.repeat([Place.BASIC, Place.HELD], size))
    assert (basis.basics() < size).all()
    assert_solves(basis, full, random)


@pytest.mark.parametrize(("limit", "is_whole"), [(np.inf, True), (-10, False)])
def test_a_factorisation_long_past_the_time_limit_is_finished_with_slacks(limit, is_whole):
    random = np.random.default_rng(0)
    matrix, full = standard_form(np.eye(200) + sp.random_array((200, 200), density=0.05, random_state=random))
    basis = Basis(matrix, Clock(limit))
    basis.set_places(np.repeat([Place.BASIC, Place.HELD], 200))
    assert (basis.basics() < 200).all() == is_whole
    assert_solves(basis, full, random)


def test_products_with_the_null_space_basis():
    random = np.random.default_rng(1)
    matrix, full = standard_form(random.normal(size=(5, 12)))
    basis = Basis(matrix)
    basis.set_places(np.repeat([Place.BASIC, Place.SUPERBASIC, Place.AT_LOWER], [5, 4, 8]))
    null = np.column_stack([basis.null_product(unit) for unit in np.eye(4)])
    np.testing.assert_allclose(full @ null, 0, atol=1e-12)
    np.testing.assert_array_equal(null[basis.superbasics()], np.eye(4))
    gradient = random.normal(size=17)
    np.testing.assert_allclose(basis.null_transpose_product(gradient), null.T @ gradient)


def marching(steps):
    """x[k + 1] = 3 x[k] + u[k]: with the states basic, Z grows like 3^steps."""
    matrix, full = standard_form(np.hstack([np.eye(steps) - 3 * np.eye(steps, k=-1), -np.eye(steps)]))
    engine = ActiveSet(matrix, Clock(np.inf))
    engine.lower[: 2 * steps], engine.upper[: 2 * steps] = -np.inf, np.inf
    return engine, full


def test_a_new_choice_of_basis_keeps_the_null_space_small():
    engine, _ = marching(30)
    engine.basis.set_places(np.repeat([Place.BASIC, Place.SUPERBASIC, Place.AT_LOWER], 30))
    assert np.abs(engine.basis.null_product(np.ones(30))).max() > 1e12
    engine.choose_basis()
    assert np.abs(engine.basis.null_product(np.ones(30))).max() < 100


def test_the_crash_basis_replaces_the_slacks_of_equalities():
    engine, full = marching(30)
    crash(engine.bounds)
    assert (engine.basis.basics() < 60).all()
    assert_solves(engine.basis, full, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(12))
def test_large_fronts_are_factored_and_show_the_rank(seed):
    random, size = np.random.default_rng(seed), 300
    density, lost = [0.02, 0.06, 0.3, 1.0][seed % 4], seed % 3
    jacobian = np.eye(size) + random.normal(size=(size, size)) * (random.random((size, size)) < density)
    jacobian[:, :lost] = jacobian[:, 10 : 10 + lost] - jacobian[:, 20 : 20 + lost]
    matrix, full = standard_form(jacobian)
    basis = Basis(matrix)
    basis.set_places(np.repeat([Place.BASIC, Place.HELD], size))
    assert (basis.basics() < size).sum() == size - lost
    assert_solves(basis, full, random)


def controlled_grid(side, random):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sp.hstack([sp.kronsum(line, line), 1e-3 * sp.eye_array(side**2)]).toarray()


def random_rows(side, random):
    shape = side**2 // 2, side**2 // 2 + side
    return random.normal(size=shape) * (random.random(shape) < 8 / shape[1]) + np.eye(*shape)


@pytest.mark.parametrize("dependent", [0, 7])
@pytest.mark.parametrize("rows_of", [controlled_grid, random_rows])
@pytest.mark.parametrize("seed", range(3))
def test_a_choice_that_drops_fill_has_full_rank_and_a_modest_null_space(rows_of, dependent, seed):
    random = np.random.default_rng(seed)
    jacobian = rows_of(36, random)
    weights = random.normal(size=(dependent, len(jacobian))) * (random.random((dependent, len(jacobian))) < 0.02)
    matrix, full = standard_form(np.vstack([jacobian, weights @ jacobian]))
    engine, columns = ActiveSet(matrix, Clock(np.inf)), jacobian.shape[1]
    engine.lower[:], engine.upper[:] = 0.0, 0.0
    engine.lower[:columns], engine.upper[:columns], engine.places[:columns] = -np.inf, np.inf, Place.SUPERBASIC
    engine.choose_basis()
    basics, superbasics = engine.basis.basics(), engine.basis.superbasics()
    assert (basics >= columns).sum() == dependent
    assert (engine.places[:columns] <= Place.SUPERBASIC).all()
    assert sorted(superbasics) == sorted(set(range(columns)) - set(basics))
    assert np.abs(np.linalg.solve(full[:, basics], full[:, superbasics])).max() < 1e4
    assert_solves(engine.basis, full, random)
