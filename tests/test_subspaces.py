"""The two subspace solvers follow changes of the working set, as dense algebra says they should."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import seeds

from lssqp._kernels.basis.manager import Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.control import Outcome
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp._kernels.kkt.system import KktSystem
from lssqp._kernels.qp.active_set import ActiveSet
from lssqp._kernels.qp.full_space import FullSpace
from lssqp._kernels.qp.interior import Interior
from lssqp._kernels.qp.reduced_space import ReducedSpace
from lssqp._kernels.qp.semismooth import Semismooth
from lssqp.qp.factorisation import analyse

# The full-space factor pivots on its regularisation, so one solve may be wrong by a few percent. This many remove
# that error, as the loop would, but not the error of a factor for another working set.
REFINEMENTS = 6
CANCELS_REGULARISATION = -1e-10  # on the diagonal of a Hessian of norm 1, this gives the KKT matrix a zero pivot


class Program:
    """A QP in a box, with H = `sparse_part` + vectorsᵀ vectors, and the kernels that solve it."""

    def __init__(self, sparse_part, vectors, jacobian, solver=FullSpace):
        rows, size = jacobian.shape
        lower, stored = sp.coo_array(np.tril(sparse_part)), sp.csc_array(jacobian)
        self.hessian = SparseHessian(size, lower.row.astype(np.intc), lower.col.astype(np.intc))
        self.hessian.set_values(lower.data)
        self.hessian.set_low_rank(vectors, np.ones(len(vectors)))
        self.dense_hessian, self.matrix = sparse_part + vectors.T @ vectors, np.hstack([jacobian, -np.eye(rows)])
        matrix = Matrix(rows, stored.indptr.astype(np.intc), stored.indices.astype(np.intc), stored.data)
        self.engine = engine = ActiveSet(matrix, Clock(np.inf))
        engine.lower[:], engine.upper[:], engine.cost[:size] = -1.0, 1.0, 3.0 * np.cos(np.arange(size))
        self.basis, self.system = engine.basis, KktSystem(matrix, self.hessian)
        analyse(self.system, engine.control.clock)
        self.subspace = FullSpace(self.basis, self.system) if solver is FullSpace else ReducedSpace(self.basis)
        self.basis.set_places(engine.places.copy())

    def rebuild(self):
        return self.engine.is_nonconvex(self.hessian, self.subspace, prepare=True)

    def basic_response(self):
        return -np.linalg.solve(self.matrix[:, self.basis.basics()], self.matrix[:, self.basis.superbasics()])

    def assert_solves(self):
        count = self.basis.superbasic_count
        null_space = np.zeros((self.matrix.shape[1], count))
        null_space[self.basis.basics()], null_space[self.basis.superbasics()] = self.basic_response(), np.eye(count)
        null_space, side = null_space[: self.hessian.size], np.cos(np.arange(count))
        reduced_hessian, solution = null_space.T @ self.dense_hessian @ null_space, np.zeros(count)
        for _ in range(REFINEMENTS):
            solution += self.subspace.apply_inverse(side - reduced_hessian @ solution)
        expected = np.linalg.solve(reduced_hessian, side)
        np.testing.assert_allclose(solution, expected, atol=1e-6 * np.abs(expected).max(initial=0))

    def release(self, random):
        nonbasics = np.flatnonzero(self.engine.places > Place.SUPERBASIC)
        if nonbasics.size:
            self.subspace.release_variable(random.choice(nonbasics))

    def fix(self, random):
        if self.basis.superbasic_count:
            self.subspace.fix_superbasic(random.integers(self.basis.superbasic_count))

    def exchange(self, random):
        pivots = np.argwhere(np.abs(self.basic_response()) > 0.5)
        if pivots.size:
            self.subspace.exchange_basic(*random.choice(pivots))

    def guess(self, random):
        """A guess factors the shared system for working sets of its own. Its answer is thrown away."""
        engine, places = self.engine, self.engine.places.copy()
        arguments = engine.bounds, engine.control, self.system, engine.cost, engine.multipliers
        if random.random() < 0.5:
            Semismooth(*arguments).guess(places)
        else:
            Interior(*arguments).guess()
        engine.places[:] = places


def random_program(random, solver):
    size, rank = random.integers(3, 40), random.choice([0, 1, 5])
    root, jacobian = (random.normal(size=(k, size)) * (random.random((k, size)) < 0.3) for k in (size, size // 2))
    return Program(np.eye(size) + root.T @ root, random.normal(size=(rank, size)), jacobian, solver)


@pytest.mark.parametrize("solver", [FullSpace, ReducedSpace])
@pytest.mark.parametrize("seed", seeds(12))
def test_random_changes_of_the_working_set(seed, solver):
    random = np.random.default_rng(seed)
    program = random_program(random, solver)
    if seed % 2:
        program.system.factor_work = np.inf  # The border is then always the cheaper way.
    program.rebuild()
    changes = [program.release, program.fix, program.exchange, program.guess, lambda _: program.rebuild()]
    for change in random.choice(changes, 80, p=[0.45, 0.2, 0.25, 0.05, 0.05]):
        change(random)
        if random.random() < 0.7:
            program.assert_solves()


def test_a_full_border_leads_to_a_new_factor():
    size = 220
    program = Program(np.eye(size), np.ones((2, size)), np.ones((1, size)))
    program.system.factor_work = np.inf
    program.rebuild()
    for variable in range(size):
        program.subspace.release_variable(variable)
        program.subspace.apply_inverse(np.ones(variable + 1))
    assert program.system.factorisations == 2
    program.assert_solves()


def program_with_a_zero_pivot(rank):
    size = 12
    return Program(np.diag([CANCELS_REGULARISATION] + [1.0] * (size - 1)), np.eye(rank, size, 1), np.ones((1, size)))


@pytest.mark.parametrize("rank", [0, 4])
def test_a_failed_factor_is_neither_used_nor_bordered(rank):
    program = program_with_a_zero_pivot(rank)
    program.system.factor_work = np.inf
    program.rebuild()
    program.subspace.release_variable(0)
    assert np.isfinite(program.subspace.apply_inverse(np.ones(1))).all()
    program.subspace.release_variable(1)
    program.subspace.fix_superbasic(1)
    program.subspace.release_variable(2)
    program.subspace.fix_superbasic(0)
    program.assert_solves()


def test_the_system_refuses_to_border_a_failed_factor():
    system = program_with_a_zero_pivot(4).system
    with pytest.raises(RuntimeError, match="a toggle needs"):
        system.solve_with_changes(np.ones(13, np.intc), np.full(13, -CANCELS_REGULARISATION), [1, 1], np.ones(13))


def test_a_dense_factor_of_another_working_set_is_refused():
    program = random_program(np.random.default_rng(0), ReducedSpace)
    program.rebuild()
    program.subspace.release_variable(0)
    program.engine.places[0] = Place.HELD
    program.basis.recount()
    with pytest.raises(RuntimeError, match="a column for each superbasic"):
        program.subspace.apply_inverse(np.ones(0))


def test_a_solve_follows_places_that_were_written_without_a_basis():
    program, reference = (random_program(np.random.default_rng(0), FullSpace) for _ in range(2))
    program.engine.places[:] = Place.SUPERBASIC
    for each in program, reference:
        assert each.engine.solve(each.hessian, each.subspace) == Outcome.OPTIMAL
    np.testing.assert_allclose(program.engine.x, reference.engine.x, atol=1e-7)


@pytest.mark.parametrize("solver", [FullSpace, ReducedSpace])
@pytest.mark.parametrize("seed", seeds(20))
def test_random_values_that_are_not_finite_end_in_an_outcome(seed, solver):
    """Overflow can put such values anywhere. The answer means nothing, but no index may depend on it."""
    random = np.random.default_rng(seed)
    program = random_program(random, solver)
    engine, size = program.engine, program.hessian.size
    engine.control.iteration_limit, engine.control.multiple_pricing = 200, random.integers(4)
    engine.lower[size:] = random.uniform(-1, 1, len(program.matrix))
    jacobian, diagonal = sp.csc_array(program.matrix[:, :size]).data, np.zeros(size)
    for values in jacobian, diagonal, engine.cost, engine.x:
        spoilt = random.random(values.size) < random.choice([0, 0.02, 0.3])
        values[spoilt] = random.choice([np.nan, np.inf, -np.inf, 1e308, -1e200, 1e-310], spoilt.sum())
    engine.matrix.set_values(jacobian)
    program.hessian.set_diagonal(diagonal)
    program.guess(random)
    for arguments in (program.hessian, program.subspace), (None, None, True), ():
        program.basis.set_places(random.integers(len(Place), size=engine.places.size))
        engine.control.iterations, engine.control.clock = 0, Clock(1.0)
        assert engine.solve(*arguments) != Outcome.RUNNING


@pytest.mark.parametrize(("limit", "outcome", "order"), [(np.inf, Outcome.OPTIMAL, 99), (-10, Outcome.TIME_LIMIT, 0)])
def test_a_reduced_hessian_is_not_formed_long_past_the_time_limit(limit, outcome, order):
    row, diagonal = sp.csc_array(np.ones((1, 100))), np.arange(100, dtype=np.intc)
    engine = ActiveSet(Matrix(1, row.indptr, row.indices, row.data), Clock(limit))
    engine.lower[:100], engine.upper[:100], engine.cost[:100] = -np.inf, np.inf, diagonal
    engine.basis.set_places(np.repeat([Place.BASIC, Place.SUPERBASIC, Place.AT_LOWER], [1, 99, 1]))
    hessian, reduced = SparseHessian(100, diagonal, diagonal), ReducedSpace(engine.basis)
    hessian.set_values(np.ones(100))
    assert engine.solve(hessian, reduced) == outcome
    assert reduced.factor.size == engine.basis.superbasic_count == order
