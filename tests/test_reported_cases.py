"""Small problems on which a verdict that depends on units goes wrong, through `solve` and through SciPy."""

import dataclasses

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import assert_kkt

import lssqp

INF = np.inf


@pytest.fixture(params=["solve", "scipy"])
def route(request):
    return request.param


@pytest.fixture(params=["none", "first", "second"])
def derivatives(request):
    return request.param


def outcome(route, derivatives, x0, functions, bounds=(-INF, INF), rows=None, linear=None):
    """The Result of a minimisation that is told only the chosen derivatives.

    `functions` is the objective, its gradient and its Hessian. `rows` is the constraints, their Jacobian, their
    weighted Hessian, and their two bounds. `linear` is a matrix and its two bounds.
    """
    x0, (objective, gradient, hessian) = np.array(x0, float), functions
    has_first, has_second = derivatives != "none", derivatives == "second"
    if route == "scipy":
        constraints = [LinearConstraint(*linear)] if linear else []
        if rows:
            given = ({"jac": rows[1]} if has_first else {}) | ({"hess": rows[2]} if has_second else {})
            constraints.append(NonlinearConstraint(rows[0], *rows[3:], **given))
        answer = scipy.optimize.minimize(
            objective,
            x0,
            method=lssqp.scipy_method,
            jac=gradient if has_first else None,
            hess=hessian if has_second else None,
            bounds=Bounds(*bounds),
            constraints=constraints,
        )
        result = answer.solution
        assert answer.success == (answer.status == 0) == (result.status == "optimal")
        np.testing.assert_array_equal([answer.fun, *answer.x], [result.objective, *result.x])
        return result

    def lagrangian_hessian(x, weights, objective_weight):
        return objective_weight * hessian(x) + (rows[2](x, weights) if rows else 0)

    arguments = {"gradient": gradient if has_first else None, "hessian": lagrangian_hessian if has_second else None}
    if rows:
        arguments |= {"constraints": rows[0], "jacobian": rows[1] if has_first else None, "constraint_bounds": rows[3:]}
    if linear:
        arguments |= {"linear": linear[0], "linear_bounds": linear[1:]}
    return lssqp.solve(lssqp.Problem(x0, objective, bounds=bounds, **arguments))


@pytest.fixture
def run(route, derivatives):
    return lambda *arguments, **keywords: outcome(route, derivatives, *arguments, **keywords)


def separable(terms, slopes, curvatures):
    return lambda x: np.sum(terms(x)), slopes, lambda x: np.diag(curvatures(x))


def quadratic(cost, matrix):
    cost, matrix = np.array(cost, float), np.array(matrix, float)
    return lambda x: cost @ x + 0.5 * x @ matrix @ x, lambda x: cost + matrix @ x, lambda x: matrix


def discs(centres, radius):
    """Rows that keep a point of the plane within the radius of each centre."""
    centres = np.array(centres, float)
    return (
        lambda x: np.sum((x - centres) ** 2, axis=1),
        lambda x: 2 * (x - centres),
        lambda x, weights: 2 * np.sum(weights) * np.eye(2),
        -INF,
        radius**2,
    )


def decay_fit(height, lifetime, duration):
    """The squared error of a exp(-t / τ) against itself at the given parameters."""
    times = np.linspace(0, duration, 30)

    def residuals(x):
        return x[0] * np.exp(-times / x[1]) - height * np.exp(-times / lifetime)

    def slopes(x):
        return np.exp(-times / x[1]) * np.array([np.ones(30), x[0] * times / x[1] ** 2])

    def hessian(x):
        weighted = residuals(x) * np.exp(-times / x[1]) * times / x[1] ** 2
        mixed, last = weighted.sum(), x[0] * weighted @ (times / x[1] ** 2 - 2 / x[1])
        return 2 * (slopes(x) @ slopes(x).T + [[0, mixed], [mixed, last]])

    return lambda x: np.sum(residuals(x) ** 2), lambda x: 2 * slopes(x) @ residuals(x), hessian


def assert_optimal(result, x, objective, rtol=0.0, atol=1e-5):
    assert result.status == "optimal", f"{result.message}, at {result.x}"
    np.testing.assert_allclose(result.x, x, rtol=rtol, atol=atol)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("upper", [INF, 0], ids=["bounded", "fixed"])
def test_a_steep_variable_on_its_bound_hides_no_other(run, upper):
    functions = (
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 1e7 * x[2],
        lambda x: np.array([2 * (x[0] - 1), 2 * (x[1] - 2), 1e7]),
        lambda x: np.diag([2.0, 2, 0]),
    )
    assert_optimal(run([0, 0, 0], functions, ([-INF, -INF, 0], [INF, INF, upper])), [1, 2, 0], 0)


@pytest.mark.parametrize(
    ("reduced_cost", "multiplier"), [(0, 0), (-2, 0), (0, -2)], ids=["unexplained", "by no bound", "by an idle row"]
)
def test_the_independent_check_sees_a_slope_beside_a_steep_variable(reduced_cost, multiplier):
    problem = lssqp.QuadraticProblem(
        [-2, 1e7], quadratic=np.diag([2, 0]), bounds=([None, 0], None), linear=[[1, 0]], linear_bounds=(None, 5)
    )
    result = lssqp.solve(problem)
    assert_kkt(problem, result)
    duals = {"reduced_costs": np.array([reduced_cost, 1e7]), "multipliers": np.array([multiplier])}
    with pytest.raises(AssertionError):
        assert_kkt(problem, dataclasses.replace(result, x=np.zeros(2), row_values=np.zeros(1), **duals))


@pytest.mark.parametrize("price", [1, 1e7])
def test_a_steep_root_on_its_bound_hides_no_other_variable(run, price):
    functions = (
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + price * np.sqrt(x[2]),
        lambda x: np.array([2 * (x[0] - 1), 2 * (x[1] - 2), 0.5 * price / np.sqrt(x[2])]),
        lambda x: np.diag([2, 2, -0.25 * price * x[2] ** -1.5]),
    )
    assert_optimal(run([0, 0, 0], functions, ([-INF, -INF, 1e-16], INF)), [1, 2, 0], 1e-8 * price)


def test_roots_that_share_a_row_end_at_the_cheapest_corner(run):
    prices = np.arange(1.0, 5)
    functions = separable(
        lambda x: prices * np.sqrt(x), lambda x: 0.5 * prices / np.sqrt(x), lambda x: -0.25 * prices * x**-1.5
    )
    assert_optimal(run([0.25] * 4, functions, (0, 1), linear=(np.ones((1, 4)), 1, 1)), [1, 0, 0, 0], 1)


def test_a_fit_does_not_leave_the_answer_for_a_worse_point(run):
    assert_optimal(run([4e-3, 1.5e-4], decay_fit(5e-3, 1e-4, 5e-4)), [5e-3, 1e-4], 0, rtol=1e-4, atol=0)


def test_a_fit_in_which_every_variable_is_tiny(run):
    assert_optimal(run([4e-8, 3e-8], decay_fit(5e-8, 2e-8, 1e-7)), [5e-8, 2e-8], 0, rtol=1e-4, atol=0)


def test_a_schedule_far_from_the_origin_is_infeasible(run):
    now = 1.7e9
    wait = lambda t: [t[1] - t[0]], lambda t: np.array([[-1.0, 1]]), lambda t, weights: np.zeros((2, 2)), 100, INF
    result = run([now, now + 10], quadratic([0, 1], np.zeros((2, 2))), (now, now + 50), rows=wait)
    assert result.status == "infeasible", result.message
    np.testing.assert_allclose(result.x - now, [0, 50], atol=1e-3)


@pytest.mark.parametrize("cost", [(0, 0), (1, 1)], ids=str)
def test_two_discs_apart_on_a_map_are_infeasible(run, cost):
    far = 5e6
    result = run([far + 1, far + 1], quadratic(cost, np.zeros((2, 2))), rows=discs([[far, far], [far + 10, far]], 3))
    assert result.status == "infeasible", result.message
    # Every measure of the violation is least somewhere in the gap between the discs.
    assert 3 - 1e-2 <= result.x[0] - far <= 7 + 1e-2
    assert result.x[1] - far == pytest.approx(0, abs=1e-2)


def test_a_huge_variable_that_starts_from_zero(run):
    units = np.array([1, 1e-10])
    functions = separable(lambda x: (units * x - 1) ** 2, lambda x: 2 * units * (units * x - 1), lambda x: 2 * units**2)
    assert_optimal(run([0, 0], functions, (0, [5, 1e11])), [1, 1e10], 0, rtol=1e-5, atol=0)


def test_a_logarithm_that_falls_without_end_is_not_optimal(run):
    result = run([1], separable(lambda x: -np.log(x), lambda x: -1 / x, lambda x: x**-2), (1, INF))
    assert result.status != "optimal", result.x


def test_a_start_at_a_maximum_is_left(run):
    result = run([0, 0], quadratic([0, 0], [[-2, 0], [0, 0]]), rows=discs([[0, 0]], 1))
    assert_optimal(result, [np.copysign(1, result.x[0]), 0], -1)


def test_a_symmetric_start_is_left(run):
    result = run([2, 2], quadratic([0, 0], -2 * np.eye(2)), (0, 100), linear=([[1, 1]], -INF, 10))
    assert_optimal(result, 10 * np.eye(2)[result.x.argmax()], -100)


def coarse(x):
    return np.round((x[0] - 3) ** 2 + (x[1] + 1) ** 2, 4)


def test_a_coarse_objective_is_solved_with_a_step_to_match():
    answer = scipy.optimize.minimize(coarse, [1, 1], method=lssqp.scipy_method, options={"eps": 1e-2})
    assert answer.success, answer.message
    np.testing.assert_allclose(answer.x, [3, -1], atol=0.01)


def test_a_coarse_objective_is_solved_or_stalls_honestly(route):
    result = outcome(route, "none", [1, 1], (coarse, None, None))
    assert result.status in ("optimal", "stalled"), result.message
    assert result.status == "stalled" or np.abs(result.x - [3, -1]).max() <= 0.01, result.x


def test_a_plain_parabola_is_optimal_at_its_vertex(run):
    assert_optimal(run([0], quadratic([-2000], [[2]])), [1000], -1e6, rtol=1e-6)


@pytest.mark.parametrize("start", [1, 0])
def test_logarithms_under_a_linear_row(run, start):
    prices = np.arange(1.0, 11)
    functions = separable(lambda x: -np.log(x), lambda x: -1 / x, lambda x: x**-2)
    result = run([start] * 10, functions, (0, INF), linear=([prices], -INF, 1))
    assert_optimal(result, 0.1 / prices, 38.13026, rtol=1e-4, atol=0)


TINY_ENTRY = """\
NAME TINY
OBJSENSE
    MAX
ROWS
 N gain
 L budget
COLUMNS
 x budget 1
 y gain 1 budget 1e-10
RHS
 rhs budget 2
BOUNDS
 LO bound x 1
 UP bound y 1e12
ENDATA
"""


def test_a_tiny_coefficient_in_a_file_is_kept(tmp_path):
    path = tmp_path / "tiny.mps"
    path.write_text(TINY_ENTRY)
    problem = lssqp.read(path)
    np.testing.assert_array_equal(problem.linear.toarray(), [[1, 1e-10]])
    assert_optimal(lssqp.solve(problem), [1, 1e10], 1e10, rtol=1e-9)


def test_a_tiny_coefficient_in_a_matrix_is_kept(run):
    result = run([1, 0], quadratic([0, -1], np.zeros((2, 2))), ([1, 0], [INF, 1e12]), linear=([[1, 1e-10]], -INF, 2))
    assert_optimal(result, [1, 1e10], -1e10, rtol=1e-6)


def test_bfgs_remembers_every_direction_of_a_small_problem(route):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    matrix = rotation * np.geomspace(1, 1e4, 60) @ rotation.T
    result = outcome(route, "first", np.ones(60), quadratic(np.zeros(60), matrix))
    assert_optimal(result, np.zeros(60), 0, atol=1e-4)
    assert max(result.objective_evaluations, result.gradient_evaluations) <= 130


def test_a_hessian_full_of_nan_is_named_in_a_warning(route):
    functions = lambda x: np.cosh(x - 1).sum(), lambda x: np.sinh(x - 1), lambda x: np.full((2, 2), np.nan)
    with pytest.warns(lssqp.InputWarning, match="hess.* is NaN") as caught:
        result = outcome(route, "second", [0, 3], functions)
    assert len(caught) == 1
    assert_optimal(result, [1, 1], 2)
