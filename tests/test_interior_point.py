"""The interior-point method for LPs, with both of its factors, its crossover, and the choice of it."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, random_program, seeds

from lssqp import QuadraticProblem, ranging, solve
from lssqp._kernels.basis.manager import Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.control import Outcome
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.interior.normal_equations import NormalEquations
from lssqp._kernels.kkt.ldl import Ldl
from lssqp.options import Options
from lssqp.qp import cholmod, interior_point, linear, quadratic
from lssqp.qp.factorisation import cheapest_order
from lssqp.qp.interior_point import InteriorPoint
from lssqp.qp.program import Program
from lssqp.run import Run


@pytest.fixture(params=["own", "cholmod"])
def factor(request, monkeypatch):
    monkeypatch.setattr(interior_point, "LEAST_FOR_CHOLMOD", 0)
    if request.param == "own":
        monkeypatch.setattr(cholmod, "library", lambda: None)
    elif cholmod.library() is None:
        pytest.skip("needs scikit-sparse")
    return request.param


def assignment(size, seed=0):
    """Few different costs make the optimal face large, and every vertex is degenerate. One row is dependent."""
    ones, identity = np.ones((1, size)), sp.eye_array(size)
    cost = np.random.default_rng(seed).integers(1, 4, size * size)
    rows = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)])
    return QuadraticProblem(cost, linear=rows, linear_bounds=(1, 1), bounds=(0, None))


def least_deviations(points, terms):
    """A fit whose coefficients are free variables and dense columns."""
    random = np.random.default_rng(0)
    basis, identity = random.normal(size=(points, terms)), sp.eye_array(points)
    values = basis @ random.normal(size=terms) + random.laplace(size=points)
    cost = np.r_[np.zeros(terms), np.ones(2 * points)]
    rows = sp.hstack([basis, identity, -identity])
    return QuadraticProblem(
        cost, linear=rows, linear_bounds=(values, values), bounds=(np.where(cost, 0, -np.inf), None)
    )


def assert_crossover_is_optimal(problem):
    """The simplex method must find nothing left to do."""
    program = Program(problem, Run(Options(), Clock(np.inf)))
    engine, method = program.engine, InteriorPoint(program.engine)
    assert (method.follow_path(True), method.cross_over()) == (Outcome.OPTIMAL, Outcome.OPTIMAL)
    assert method.path.steps <= 25
    assert ((engine.places == Place.BASIC).sum(), engine.basis.superbasic_count) == (engine.matrix.rows, 0)
    iterations = engine.control.iterations
    assert (engine.solve(), engine.control.iterations) == (Outcome.OPTIMAL, iterations)
    program.residuals = program.measure()
    assert_kkt(problem, program.result("optimal", ""))
    return program, method


@pytest.mark.parametrize("longest", [1, 6, 30])
def test_the_normal_equations_agree_with_dense_algebra(factor, longest):
    random = np.random.default_rng(longest)
    jacobian = sp.csc_array(random.normal(size=(30, 50)) * (random.random((30, 50)) < np.linspace(0, 0.4, 50)))
    equations = NormalEquations(Matrix(30, jacobian.indptr, jacobian.indices, jacobian.data), longest)
    _, shape = cheapest_order(equations.starts, equations.indices, np.inf, Clock(np.inf))
    library = cholmod.cholmod_factor(equations, Clock(np.inf))
    assert (library is None, equations.apart) == (factor == "own", (np.diff(jacobian.indptr) > longest).sum())
    equations.use(library or Ldl(shape, Clock(np.inf)))
    weights, right_side, residual = 10 ** random.uniform(-1, 1, 80), random.normal(size=80), random.normal(size=30)
    weights[::7] = 0
    matrix = np.hstack([jacobian.toarray(), -np.eye(30)])
    expected = np.linalg.solve(matrix * weights @ matrix.T, -residual - matrix @ (weights * right_side))
    step, multiplier_step = equations.solve_with(weights, right_side, residual)
    np.testing.assert_allclose(multiplier_step, expected, atol=1e-7)
    np.testing.assert_allclose(step, weights * (right_side + matrix.T @ expected), atol=1e-7)
    assert equations.solves <= 5  # With every column set apart, a Schur complement loses half the digits.


@pytest.mark.parametrize("seed", range(4))
def test_crossover_reaches_an_optimal_vertex_of_a_large_face(factor, seed):
    program, _ = assert_crossover_is_optimal(assignment(20, seed))
    np.testing.assert_allclose(program.x, np.round(program.x), atol=1e-12)


def test_dense_columns_are_set_apart(factor):
    _, method = assert_crossover_is_optimal(least_deviations(400, 5))
    assert method.analysis.equations.apart == 5
    assert method.analysis.shape.entries < 6 * 400


def test_many_columns_are_set_apart_where_that_makes_the_factor_far_lighter():
    """None of the 150 long columns is dense beside the others, but together their cliques fill the normal equations."""
    random = np.random.default_rng(0)
    rows = sp.csc_array(random.random((1200, 150)) * (random.random((1200, 150)) < 0.03))
    problem = QuadraticProblem(-np.ones(150), linear=rows, linear_bounds=(None, 1), bounds=(0, None))
    _, method = assert_crossover_is_optimal(problem)
    assert method.analysis.equations.apart == 150
    assert method.analysis.shape.entries < 150**2


@pytest.mark.parametrize("seed", seeds(10))
def test_random_programs_reach_the_planted_optimum_without_falling_back(factor, seed, capsys):
    problem, objective = random_program(seed, 150, 90, density=0.04, spread=seed % 3)
    result = solve(problem, barrier="always", presolve=False, verbose=True)
    assert "crossover" in capsys.readouterr().out
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


def test_a_mostly_linear_qp_gets_its_basis_by_pushes_and_needs_few_more_iterations(monkeypatch):
    linear_part, counts = assignment(25), []
    curvature = sp.diags_array(1.0 * (np.arange(625) < 30))
    problem = QuadraticProblem(
        linear_part.cost + np.random.default_rng(0).random(625),
        quadratic=curvature,
        linear=linear_part.linear,
        linear_bounds=(1, 1),
        bounds=(0, None),
    )

    def counted(engine, hessian, cross_over=quadratic.cross_over):
        outcome = cross_over(engine, hessian)
        counts.append(engine.control.iterations)
        return outcome

    monkeypatch.setattr(quadratic, "cross_over", counted)
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.minor_iterations - 3 <= counts[0] > 10


def test_the_result_serves_ranging_and_warm_starts_as_the_simplex_method_s_does():
    problem = least_deviations(60, 3)
    result, other = solve(problem, barrier="always"), solve(problem, barrier="never")
    np.testing.assert_allclose(ranging(problem, result).cost, ranging(problem, other).cost, atol=1e-8)
    assert solve(problem, warm_start=result).minor_iterations == 0


def test_every_iteration_limit_leaves_a_result_to_go_on_from():
    problem = assignment(12)
    whole = solve(problem, barrier="always")
    for limit in range(whole.minor_iterations - 1):
        stopped = solve(problem, barrier="always", minor_iterations=limit)
        assert (stopped.status, stopped.minor_iterations) == ("iteration_limit", limit)
        assert solve(problem, warm_start=stopped).objective == pytest.approx(whole.objective)


def test_ctrl_c_inside_a_solve_of_cholmod_ends_the_run_and_the_option_keeps_cholmod_out(monkeypatch):
    if cholmod.library() is None:
        pytest.skip("needs scikit-sparse")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(cholmod.Cholmod, "apply", interrupt)
    monkeypatch.setattr(interior_point, "LEAST_FOR_CHOLMOD", 0)
    assert solve(assignment(12), barrier="always").status == "interrupted"
    assert solve(assignment(12), barrier="always", cholmod=False).success


def log_of(problem, capsys, **options):
    result = solve(problem, verbose=True, **options)
    assert result.success
    return capsys.readouterr().out


def test_auto_turns_to_the_interior_point_method_only_where_the_simplex_method_is_slow(capsys):
    slow = least_deviations(1500, 12)
    assert "crossover" in log_of(slow, capsys)
    assert "interior" not in log_of(slow, capsys, barrier="never")
    assert "interior" not in log_of(slow, capsys, simplex="dual")
    assert "interior" not in log_of(assignment(30), capsys)


@pytest.mark.parametrize("trouble", ["memory", "stall"])
def test_auto_goes_on_with_the_simplex_method_if_the_other_cannot_help(trouble, monkeypatch, capsys):
    def refuse(*_):
        raise MemoryError

    if trouble == "memory":
        monkeypatch.setattr(interior_point, "require_memory", refuse)
    else:
        monkeypatch.setattr(InteriorPoint, "follow_path", lambda *_: Outcome.STALLED)
    assert "crossover" not in log_of(least_deviations(1500, 12), capsys)


@pytest.mark.parametrize("is_dual", [False, True])
def test_pauses_cost_the_simplex_method_few_iterations(is_dual):
    problem, _ = random_program(0, 300, 200, density=0.03)
    counts = []
    for budgets in ([1e12], [*np.arange(1e6, 1e7, 1e6), 1e12]):
        simplex = linear.Simplex(Program(problem, Run(Options(), Clock(np.inf))).engine, is_dual)
        outcomes = list(filter(None, map(simplex.run_until, budgets)))
        assert outcomes[0] == Outcome.OPTIMAL
        assert simplex.spent > 3e6
        counts.append(simplex.engine.control.iterations)
    assert counts[1] <= 1.2 * counts[0]
