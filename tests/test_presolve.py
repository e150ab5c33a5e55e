"""Each rule of presolve, and postsolve on random problems that have all their patterns."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, seeds

from lssqp import QuadraticProblem, solve
from lssqp._kernels.basis.manager import Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.control import Outcome
from lssqp._kernels.presolve.passes import reduce
from lssqp._kernels.presolve.reducible import Reducible
from lssqp.options import Options
from lssqp.qp import presolved
from lssqp.qp.presolved import Presolved
from lssqp.qp.program import Program
from lssqp.qp.quadratic import minimise_locally
from lssqp.qp.solver import QuadraticSolver
from lssqp.run import Run

INF = np.inf
CORE = np.array([[3, 1, 4, 1], [5, 9, -2, 6], [5, -3, 5, 8], [-9, 7, 9, 3]])


def reduction_of(problem):
    program = Program(problem, Run(Options(scaling=False), Clock(INF)))
    whole = program.engine
    reducible = Reducible(whole.matrix, whole.cost, whole.lower, whole.upper, program.hessian)
    reduce(reducible, Clock(INF))
    return program, Presolved(whole, reducible)


def assert_postsolve_is_optimal(problem):
    """Without any further solve, and with a basis that gives the same point. Return how many nodes presolve kept."""
    program, reduced = reduction_of(problem)
    whole, engine = program.engine, reduced.engine
    if reduced.hessian is None:
        assert reduced.solve(engine.solve) == Outcome.OPTIMAL
    else:
        solver = QuadraticSolver(engine, Options())
        assert reduced.solve(lambda: minimise_locally(solver, reduced.hessian)) == Outcome.OPTIMAL
    assert (reduced.restore() == Place.BASIC).sum() == whole.matrix.rows
    program.residuals = program.measure()
    assert_kkt(problem, program.result("optimal", ""), 1e-7)
    x, iterations = whole.x.copy(), whole.control.iterations
    assert (whole.is_feasible(), whole.basis.repairs) == (True, 0)
    np.testing.assert_allclose(whole.x, x, atol=1e-7)
    if reduced.hessian is None:
        assert (whole.solve(), whole.control.iterations) == (Outcome.OPTIMAL, iterations)
    return engine.matrix.total


def around_core(columns=(), rows=()):
    """Four ranged rows and boxed columns that no rule touches, with more of each.

    A column is its entries in the first rows, its cost and its bounds. A row is all its entries and its bounds.
    """
    matrix = np.zeros((4 + len(rows), 4 + len(columns)))
    matrix[:4, :4] = CORE
    for place, column in enumerate(columns):
        matrix[: len(column[0]), 4 + place] = column[0]
    for place, row in enumerate(rows):
        matrix[4 + place] = row[0]
    return QuadraticProblem(
        [-1, 2, -3, 1.5, *(column[1] for column in columns)],
        linear=matrix,
        linear_bounds=np.transpose([(-7, 8)] * 4 + [row[1] for row in rows]),
        bounds=np.transpose([(-9, 9)] * 4 + [column[2] for column in columns]),
    )


# The columns and the rows to add, and how many variables and rows must remain.
RULES = {
    "nothing to do": ([], [], 8),
    "fixed column": ([([1, 2, 3, 5], 1, (2, 2))], [], 8),
    "empty free column": ([([], 0, (-INF, INF))], [], 8),
    "redundant row": ([], [([1, 1, 1, 0], (-27, 30))], 8),
    "singleton row": ([], [([0, 0, -2, 0], (-1, 5))], 8),
    "forcing row": ([([1, 2], -9, (0, 1)), ([0, 1, 3], -8, (0, 1))], [([0, 0, 0, 0, 1, 2], (-INF, 0))], 8),
    "doubleton equation": ([([1, 2, 0, 1], 1, (0, 1))], [([1, 0, 0, 0, 2], (1, 1))], 8),
    "slack column": ([([], 2, (0, 1))], [([1, 2, 3, 0, 2], (1, 1))], 9),
    "singleton without cost": ([([0, 3], 0, (0, 1))], [], 8),
    "implied free column": ([([1, 2], 2, (-99, 99))], [([1, 2, 3, 0, 1], (1, 1))], 8),
    "inequality that must hold": ([([], 2, (-INF, INF))], [([1, 2, 3, 0, 1], (1, INF))], 8),
    "parallel rows": ([], [(-2 * CORE[1], (-3, 3))], 8),
    "parallel columns": ([(-2 * CORE[:, 0], 2, (0, 1))], [], 8),
    "dearer parallel column": ([([1, 2, 3, 5], 1, (0, INF)), ([2, 4, 6, 10], 3, (0, 1))], [], 9),
    "dominated column": ([([1], 1, (0, INF)), ([0, 1], 1, (0, INF)), ([1, 2], 4, (0, 1))], [], 10),
    "row redundant by tightened bounds": (
        [([1, 2], -1, (0, INF)), ([0, 1, 3], -2, (0, INF))],
        [([0, 0, 0, 0, 1, 1], (-INF, 1)), ([1, 0, 0, 0, 2, 3], (-INF, 14))],
        11,
    ),
}


@pytest.mark.parametrize(("columns", "rows", "remaining"), RULES.values(), ids=RULES)
def test_each_rule_removes_its_pattern_and_is_undone(columns, rows, remaining):
    assert assert_postsolve_is_optimal(around_core(columns, rows)) == remaining


def transportation(surplus):
    """Supplies and demands add up to the same row. The arcs' capacities keep any equation from being substituted."""
    rows = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    sides = np.r_[2 + surplus, np.full(7, 2)]
    return QuadraticProblem(np.cos(np.arange(16) ** 2), linear=rows, linear_bounds=(sides, sides), bounds=(0, 1))


def test_one_of_a_set_of_dependent_equations_is_dropped():
    assert assert_postsolve_is_optimal(transportation(0)) == 16 + 7


def test_inconsistent_dependent_equations_all_stay():
    assert reduction_of(transportation(0.01))[1].engine.matrix.total == 16 + 8


def planted_bounds(random, values):
    """Bounds that hold the values, often with no room, and multipliers of the signs that those allow."""
    gaps = random.choice([0, 0, 1, 3, INF], (2, values.size))
    signs = (gaps[0] == 0) * random.integers(3, size=values.size) - (gaps[1] == 0) * random.integers(
        3, size=values.size
    )
    return (values - gaps[0], values + gaps[1]), signs


def patterned_program(seed, is_quadratic):
    """Sparse and degenerate, with parallel and dependent lines. Its optimum is planted, so it has one."""
    random = np.random.default_rng(seed)
    rows, size = random.integers(4, 30), random.integers(4, 40)
    matrix = random.integers(-3, 4, (rows, size)) * (random.random((rows, size)) < random.uniform(1.5, 5) / rows) * 1.0
    for _ in range(3):
        matrix[:, random.integers(size)] = random.choice([-2, 1]) * matrix[:, random.integers(size)]
        matrix[random.integers(rows)] = random.choice([-1, 2]) * matrix[random.integers(rows)]
    matrix[0], matrix[3] = matrix[1] - matrix[2], 2 * matrix[1]
    x = random.integers(-2, 3, size) * 1.0
    (bounds, costs), (sides, multipliers) = planted_bounds(random, x), planted_bounds(random, matrix @ x)
    root = random.integers(-2, 3, (3, size)) * (random.random((3, size)) < 0.2) * is_quadratic
    root[0, 0] = is_quadratic
    cost = costs + matrix.T @ multipliers - root.T @ root @ x
    return QuadraticProblem(cost, quadratic=root.T @ root, linear=matrix, linear_bounds=sides, bounds=bounds)


@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_random_postsolve_gives_an_optimal_point_with_its_multipliers_and_basis(is_quadratic, seed):
    problem = patterned_program(seed, is_quadratic)
    assert assert_postsolve_is_optimal(problem) < sum(problem.linear.shape)


def test_a_long_chain_of_equations_under_a_dense_row_is_presolved_only_in_part():
    """Substituting along all of it would read the dense row once for each link."""
    size = 20_000
    links = sp.eye_array(size - 1, size) - sp.eye_array(size - 1, size, k=1)
    sides = np.r_[np.zeros(size - 1), size]
    problem = QuadraticProblem(
        np.ones(size), linear=sp.vstack([links, np.ones((1, size))]), linear_bounds=(sides, sides), bounds=(0, 2)
    )
    assert 0 < reduction_of(problem)[1].engine.matrix.total < 2 * size


def test_a_presolved_quadratic_program_warm_starts_without_a_change_of_its_working_set(monkeypatch, capsys):
    monkeypatch.setattr(presolved, "SMALLEST_PRESOLVED", 0)
    problem = patterned_program(5, True)
    result = solve(problem, verbose=True)
    assert "presolve leaves" in capsys.readouterr().out
    again = solve(problem, warm_start=result)
    assert (again.status, again.minor_iterations) == ("optimal", 0)
