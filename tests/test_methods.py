"""The methods beside line-search SQP, the other line searches, and their parts."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, example, random_program

import lssqp
from lssqp import InputError, Problem, solve
from lssqp._kernels.basis.manager import Basis, Place
from lssqp._kernels.core.clock import Clock
from lssqp._kernels.core.matrix import Matrix
from lssqp._kernels.qp.cholesky import Cholesky
from lssqp._kernels.qp.reduced_hessian import ProjectedHessian
from lssqp.model.evaluator import Evaluator
from lssqp.model.form import StandardForm
from lssqp.nlp.methods import inverse_bfgs
from lssqp.nlp.methods.decomposition import BasisDecomposition
from lssqp.nlp.methods.projection import Projection
from lssqp.nlp.sqp.acceptance import SEARCHES
from lssqp.nlp.sqp.line_search import LineSearch

EQUALITY = [{"method": "truncated"}, {"method": "funnel"}] + [
    {"method": "piecewise", "line_search": search} for search in ("wolfe", "armijo-skip", "armijo-powell")
]
GENERAL = [{"method": "sl1qp"}, {"method": "slqp"}] + [
    {"line_search": search} for search in ("l1", "filter", "watchdog", "unit")
]
GENERAL += [{"hessian_model": "reduced", "range_basis": basis} for basis in ("identity", "orthogonal")]
every_method = pytest.mark.parametrize("options", EQUALITY + GENERAL, ids=str)


def changed(problem, **changes):
    return Problem(**problem._arguments() | changes)


def planted(seed, size=9, rows=4, derivatives=2):
    """A strictly convex Lagrangian at a known KKT point, with quadratic equalities and one linear one."""
    random = np.random.default_rng(seed)
    best, weights = random.normal(size=size), random.normal(size=rows + 1)
    slopes = random.normal(size=(rows + 1, size)) * (random.random((rows + 1, size)) < 0.7)
    bends = 0.05 * random.normal(size=(rows, size))
    given = {
        "gradient": lambda x: weights @ slopes + (x - best) + (x - best) ** 3,
        "jacobian": lambda x: slopes[:rows] + bends * (x - best),
        "hessian": lambda x, w, objective_weight: np.diag(objective_weight * (1 + 3 * (x - best) ** 2) + w @ bends),
    }
    return best, Problem(
        best + random.normal(size=size),
        lambda x: weights @ slopes @ (x - best) + np.sum((x - best) ** 2 / 2 + (x - best) ** 4 / 4),
        constraints=lambda x: slopes[:rows] @ (x - best) + bends @ (x - best) ** 2 / 2,
        constraint_bounds=(np.zeros(rows), np.zeros(rows)),
        linear=slopes[rows:],
        linear_bounds=(slopes[rows] @ best, slopes[rows] @ best),
        **dict(list(given.items())[: (0, 2, 3)[derivatives]]),
    )


def maratos(angle=0.3):
    return Problem(
        [np.cos(angle), np.sin(angle)],
        lambda x: 2 * (x @ x - 1) - x[0],
        gradient=lambda x: 4 * x - [1, 0],
        constraints=lambda x: [x @ x],
        constraint_bounds=([1], [1]),
        jacobian=lambda x: 2 * x[None, :],
        hessian=lambda x, weights, objective_weight: (4 * objective_weight + 2 * weights[0]) * np.eye(2),
    )


@every_method
@pytest.mark.parametrize("seed", range(6))
def test_a_planted_solution_is_found_with_any_derivatives(options, seed):
    best, problem = planted(seed, derivatives=seed % 3)
    result = solve(problem, **options)
    assert_kkt(planted(seed)[1], result)
    np.testing.assert_allclose(result.x, best, atol=1e-4)


@every_method
def test_maximising_and_warm_starts_across_methods(options):
    problem = planted(1, derivatives=1)[1]
    flipped = changed(problem, objective=lambda x: -problem.objective(x), gradient=None, maximize=True)
    result, plain = solve(flipped, **options), solve(problem)
    np.testing.assert_allclose(result.multipliers, -plain.multipliers, atol=1e-4)
    for again in (solve(flipped, warm_start=result), solve(problem, warm_start=plain, **options)):
        assert again.success
        assert again.major_iterations <= 2


@every_method
def test_limits_and_the_callback_end_a_run_that_can_be_resumed(options):
    problem, seen = planted(2)[1], []
    stopped = solve(problem, callback=lambda iteration: seen.append(iteration) or len(seen) == 2, **options)
    assert (stopped.status, stopped.major_iterations) == ("interrupted", 1)
    assert solve(problem, major_iterations=1, **options).status == "iteration_limit"
    assert solve(problem, time_limit=0, **options).status == "time_limit"
    assert_kkt(problem, solve(problem, warm_start=stopped, **options))


@every_method
def test_a_repeated_row_and_a_fixed_variable(options):
    problem = Problem(
        [2.0, 1.0, 0.5, 3.0],
        lambda x: x[0] + x[1] + x[2] ** 2 + x[3] * x[2],
        gradient=lambda x: [1, 1, 2 * x[2] + x[3], x[2]],
        bounds=([-np.inf] * 3 + [3], [np.inf] * 3 + [3]),
        constraints=lambda x: [x[:2] @ x[:2], 2 * x[:2] @ x[:2]],
        constraint_bounds=([2, 4], [2, 4]),
        jacobian=lambda x: np.outer([2, 4], [*x[:2], 0, 0]),
    )
    result = solve(problem, **options)
    assert_kkt(problem, result)
    np.testing.assert_allclose([*np.abs(result.x[:2]), *result.x[2:]], [1, 1, -1.5, 3], atol=1e-4)


@every_method
def test_without_rows(options):
    result = solve(Problem([-1.2, 1], lambda x: (x[0] - 1) ** 2 + 10 * (x[1] - x[0] ** 2) ** 2), **options)
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


@every_method
def test_an_infeasible_problem_is_never_optimal(options):
    problem = Problem([1.0, 2.0], lambda x: x[0], constraints=lambda x: [x @ x], constraint_bounds=([-1], [-1]))
    status = solve(problem, major_iterations=300, **options).status
    assert status == "infeasible" if options.get("method") in ("funnel", "sl1qp", "slqp") else status != "optimal"


@pytest.mark.parametrize("options", GENERAL, ids=str)
@pytest.mark.parametrize("name", ["hs71", "hexagon", "manne"])
def test_inequalities(options, name):
    assert_kkt(example(name), solve(example(name), **options))


@pytest.mark.parametrize("method", ["sl1qp", "slqp"])
@pytest.mark.parametrize("seed", range(6))
def test_trust_regions_on_linear_and_quadratic_programs(method, seed):
    problem, objective = random_program(seed, 10, 7, rank=seed % 3 * 4)
    result = solve(problem, method=method)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize("method", ["sl1qp", "slqp"])
def test_trust_regions_leave_a_saddle(method):
    problem = Problem(
        [0.0, 1.0],
        lambda x: x[1] ** 2 - x[0] ** 2,
        gradient=lambda x: x * [-2, 2],
        hessian=lambda x, weights, objective_weight: objective_weight * np.diag([-2.0, 2.0]),
        bounds=(-2, 2),
    )
    assert solve(problem, method=method).objective == pytest.approx(-4)


@pytest.mark.parametrize("options", EQUALITY[:2] + GENERAL[:6], ids=str)
def test_the_maratos_effect_does_not_shorten_steps(options):
    lengths = []
    result = solve(maratos(), callback=lambda iteration: lengths.append(iteration.step_length), **options)
    assert result.multipliers == pytest.approx([1.5], abs=1e-5)
    assert lengths[1:] == [1.0] * result.major_iterations
    assert result.major_iterations <= 5


@pytest.mark.parametrize("method", ["piecewise", "truncated"])
def test_the_users_operators_are_used(method):
    problem, points = example("sphere", size=12), []
    result = solve(changed(problem, null_space=lambda x: points.append(x) or problem.null_space(x)), method=method)
    assert_kkt(problem, result)
    assert len(points) > result.major_iterations
    assert result.objective == pytest.approx(solve(problem).objective)


def test_preconditioning_saves_hessian_products():
    problem = example("curve_fit", size=40, condition=1e5)
    with_it, without = (solve(problem, method="truncated", preconditioning=flag) for flag in (True, False))
    assert_kkt(problem, with_it)
    assert with_it.gradient_evaluations <= with_it.major_iterations + 1
    assert with_it.hessian_evaluations < 0.6 * without.hessian_evaluations


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"bounds": (-50, 50)}, {"method": "funnel"}, "variable 0 has a bound. Use method='sqp'"),
        ({"constraint_bounds": ([0], [1]), "row_names": ["ball"]}, {"method": "truncated"}, "row ball is not an eq"),
        ({"null_space": lambda x: np.eye(3)}, {"method": "piecewise"}, r"null_space returned shape \(3, 3\)"),
        ({"null_space": lambda x: np.eye(3, 2)}, {"method": "piecewise"}, "null_space is wrong"),
        ({"right_inverse": lambda x: x[:, None]}, {"method": "truncated"}, "right_inverse is wrong"),
        ({"right_inverse": None}, {}, "must be given together"),
        ({"hessian_product": lambda *_: [1.0]}, {"method": "funnel"}, "hessian_product returned shape"),
        ({}, {"method": "funnel", "line_search": "l1"}, "line_search must be auto"),
        ({}, {"line_search": "wolfe"}, "line_search must be auto or lagrangian"),
        ({}, {"method": "truncated", "hessian_model": "bfgs"}, "hessian_model must be"),
        ({}, {"method": "truncated", "hessian_model": "exact"}, "needs the problem's hessian"),
        ({}, {"method": "slqp", "hessian_model": "reduced"}, "cannot use 'reduced'"),
    ],
)
def test_what_a_method_cannot_do_is_refused(changes, options, words):
    with pytest.raises(InputError, match=words):
        solve(changed(example("sphere", size=3), **changes), **options)


def test_the_default_turns_to_the_barrier_phase_when_its_line_search_fails(monkeypatch):
    class Failing(LineSearch):
        def search(self, *_):
            return None, 0.0

    monkeypatch.setitem(SEARCHES, "auto", Failing)
    assert not solve(example("hs71"), barrier="never").success
    assert_kkt(example("hs71"), solve(example("hs71")))


def test_a_trajectory_by_trust_region():
    result = lssqp.solve(example("brachistochrone"), method="sl1qp")
    assert result.objective == pytest.approx(np.sqrt(np.pi / 9.81), rel=1e-4)


def linearised(problem, x):
    form = StandardForm(Evaluator(problem, Clock(np.inf)))
    point = form.linearise(form.evaluate(x))
    return form, point, np.transpose([point.pattern.times(point.jacobian, unit) for unit in np.eye(x.size)])


@pytest.mark.parametrize("seed", range(5))
def test_the_basis_decomposition_at_a_run_of_points(seed):
    random, problem = np.random.default_rng(seed), planted(seed, size=12, rows=8)[1]
    form = linearised(problem, problem.x0)[0]
    space = BasisDecomposition(form, Clock(np.inf))
    for x in 5 * random.normal(size=(6, 12)):
        space.move_to(form.linearise(form.evaluate(x)))
        jacobian = linearised(problem, x)[2]
        null, inverse = (np.transpose([*map(f, np.eye(n))]) for f, n in ((space.tangent, 3), (space.right_inverse, 9)))
        np.testing.assert_allclose(jacobian @ np.hstack([inverse, null]), np.eye(9, 12), atol=1e-8)
        np.testing.assert_allclose([*space.multipliers(x), *space.reduced(x)], x @ np.hstack([inverse, null]))


@pytest.mark.parametrize("rank", [2, 5])
def test_projections_against_the_pseudoinverse(rank):
    random = np.random.default_rng(rank)
    matrix, gradient, rows = random.normal(size=(5, rank)) @ random.normal(size=(rank, 8)), *map(random.random, (8, 5))
    point = linearised(Problem(np.zeros(8), np.sum, linear=matrix, linear_bounds=(0, 0)), np.zeros(8))[1]
    projection, inverse = Projection(point, np.ones(8)), np.linalg.pinv(matrix)
    np.testing.assert_allclose(projection.split(gradient)[0], gradient - inverse @ matrix @ gradient, atol=1e-8)
    np.testing.assert_allclose(projection.least_squares(rows), -inverse @ rows, atol=1e-4)


@pytest.mark.parametrize("largest_dense", [0, 10])
def test_inverse_bfgs_keeps_the_secant_equation_and_stays_definite(largest_dense, monkeypatch):
    monkeypatch.setattr(inverse_bfgs, "LARGEST_DENSE", largest_dense)
    inverse = inverse_bfgs.InverseBfgs(6)
    for step in np.random.default_rng(0).normal(size=(5, 6)):
        inverse.update(step, np.arange(1, 7) * step)
        inverse.update(step, -step)
        np.testing.assert_allclose(inverse.times(np.arange(1, 7) * step), step)
    assert np.linalg.eigvalsh([inverse.times(unit) for unit in np.eye(6)]).min() > 0


@pytest.mark.parametrize("is_orthogonal", [False, True])
def test_the_hessian_is_block_diagonal_in_z_and_y(is_orthogonal):
    random = np.random.default_rng(3)
    jacobian, triangle = random.normal(size=(3, 7)), np.triu(random.normal(size=(2, 2))) + 3 * np.eye(2)
    stored, factor = sp.csc_array(jacobian), Cholesky()
    basis = Basis(Matrix(3, stored.indptr, stored.indices, stored.data))
    basis.set_places([Place.BASIC] * 3 + [Place.SUPERBASIC] * 2 + [Place.AT_LOWER] * 5)
    factor.load(triangle)
    response, columns, expected = np.linalg.solve(jacobian[:, :3], jacobian[:, 3:5]), np.eye(10), 0.7 * np.eye(10)
    columns[:3, 3:5], columns[3:5, :3] = -response, is_orthogonal * response.T
    expected[3:5, 3:5] = triangle.T @ triangle
    inverse_gram = np.linalg.inv(np.eye(2) + response.T @ response).ravel() if is_orthogonal else None
    hessian = ProjectedHessian(basis, factor, 0.7, inverse_gram)
    np.testing.assert_allclose([hessian.product(column.copy()) for column in columns.T] @ columns, expected, atol=1e-9)
