"""Small problems whose variables, rows or objective are huge, tiny or far from the origin."""

import dataclasses

import numpy as np
import pytest
from small_problems import INF, assert_optimal, assert_optimal_at, discs, quadratic, separable
from support import assert_kkt

import lssqp
from lssqp import QuadraticProblem, solve


def test_flat_objective(in_each_mode):
    result = in_each_mode(
        [2500, 2500],
        lambda x: 0.05 * x[0] ** 0.64 + 0.4 * x[1] ** 0.36,
        maximize=True,
        bounds=(0, 5000),
        linear=[[1, 1]],
        linear_bounds=(5000, 5000),
    )
    assert_optimal_at(result, [3901.69, 1098.31], atol=0.01)
    assert result.objective == pytest.approx(14.913839, abs=1e-6)


def test_tiny_objective(in_each_mode):
    times = np.linspace(1, 2, 100)

    def bell(x):
        return x[0] * np.exp(-((times - x[1]) ** 2) / (2 * x[2] ** 2))

    result = in_each_mode([1.5e-8, 1.6, 0.2], lambda x: np.sum((bell(x) - bell([1.2e-8, 1.4, 0.11])) ** 2))
    assert result.status == "optimal"
    np.testing.assert_allclose([*result.x[:2], abs(result.x[2])], [1.2e-8, 1.4, 0.11], rtol=1e-5)


def test_huge_gradient(in_each_mode):
    assert_optimal_at(in_each_mode([0], lambda x: -1e8 * x[0], bounds=(-1, 1)), [1])


def test_tiny_box(in_each_mode):
    assert_optimal_at(in_each_mode([1e-12], lambda x: 1e12 * x[0], bounds=(0.5e-12, 1.5e-12)), [0.5e-12], rtol=1e-9)


def hs71(in_each_mode, factor=1.0, constant=0.0, row_factors=(1.0, 1.0), order=(0, 1, 2, 3), row_order=(0, 1)):
    order, row_order, row_factors = list(order), list(row_order), np.array(row_factors)

    def objective(x):
        a, b, c, d = x[np.argsort(order)]
        return factor * (a * d * (a + b + c) + c) + constant

    result = in_each_mode(
        np.array([1, 5, 5, 1])[order],
        objective,
        lambda x: (row_factors * [x.prod(), x @ x])[row_order],
        constraint_bounds=((row_factors * [25, 40])[row_order], (row_factors * [np.inf, 40])[row_order]),
        bounds=(1, 5),
    )
    return result, np.array([1, 4.7429996, 3.8211500, 1.3794083])[order]


@pytest.mark.parametrize(
    "change",
    [
        {"factor": 1e8},
        {"factor": 1e-8},
        {"constant": 1e8},
        {"row_factors": (1e6, 1)},
        {"row_factors": (1e-6, 1)},
        {"row_factors": (1, 1e6)},
        {"row_factors": (1, 1e-6)},
        {"order": (2, 0, 3, 1), "row_order": (1, 0)},
    ],
    ids=str,
)
def test_the_solution_does_not_depend_on_how_the_problem_is_written(in_each_mode, change):
    assert_optimal_at(*hs71(in_each_mode, **change), atol=2e-5)


@pytest.mark.parametrize(("factor", "constant"), [(1e8, 0), (1e-8, 0), (1, 1e8)])
def test_rosenbrock_under_the_same_changes(in_each_mode, factor, constant):
    result = in_each_mode([-1.2, 1], lambda x: factor * (100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2) + constant)
    if in_each_mode.mode == "none" and factor >= 1:  # differences cannot resolve a gradient of 1e-6 here
        assert result.status in ("optimal", "stalled")
        np.testing.assert_allclose(result.x, [1, 1], atol=5e-3)
    else:
        assert_optimal_at(result, [1, 1], atol=2e-5)


def test_a_plain_parabola_is_optimal_at_its_vertex(by_each_route):
    assert_optimal(by_each_route([0], quadratic([-2000], [[2]])), [1000], -1e6, rtol=1e-6)


def test_a_huge_variable_that_starts_from_zero(by_each_route):
    units = np.array([1, 1e-10])
    functions = separable(lambda x: (units * x - 1) ** 2, lambda x: 2 * units * (units * x - 1), lambda x: 2 * units**2)
    assert_optimal(by_each_route([0, 0], functions, (0, [5, 1e11])), [1, 1e10], 0, rtol=1e-5, atol=0)


@pytest.mark.parametrize("upper", [INF, 0], ids=["bounded", "fixed"])
def test_a_steep_variable_on_its_bound_hides_no_other(by_each_route, upper):
    functions = (
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 1e7 * x[2],
        lambda x: np.array([2 * (x[0] - 1), 2 * (x[1] - 2), 1e7]),
        lambda x: np.diag([2.0, 2, 0]),
    )
    assert_optimal(by_each_route([0, 0, 0], functions, ([-INF, -INF, 0], [INF, INF, upper])), [1, 2, 0], 0)


@pytest.mark.parametrize(
    ("reduced_cost", "multiplier"), [(0, 0), (-2, 0), (0, -2)], ids=["unexplained", "by no bound", "by an idle row"]
)
def test_the_independent_check_sees_a_slope_beside_a_steep_variable(reduced_cost, multiplier):
    problem = QuadraticProblem(
        [-2, 1e7], quadratic=np.diag([2, 0]), bounds=([None, 0], None), linear=[[1, 0]], linear_bounds=(None, 5)
    )
    result = solve(problem)
    assert_kkt(problem, result)
    duals = {"reduced_costs": np.array([reduced_cost, 1e7]), "multipliers": np.array([multiplier])}
    with pytest.raises(AssertionError):
        assert_kkt(problem, dataclasses.replace(result, x=np.zeros(2), row_values=np.zeros(1), **duals))


@pytest.mark.parametrize("price", [1, 1e7])
def test_a_steep_root_on_its_bound_hides_no_other_variable(by_each_route, price):
    functions = (
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + price * np.sqrt(x[2]),
        lambda x: np.array([2 * (x[0] - 1), 2 * (x[1] - 2), 0.5 * price / np.sqrt(x[2])]),
        lambda x: np.diag([2, 2, -0.25 * price * x[2] ** -1.5]),
    )
    assert_optimal(by_each_route([0, 0, 0], functions, ([-INF, -INF, 1e-16], INF)), [1, 2, 0], 1e-8 * price)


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


def test_a_fit_does_not_leave_the_answer_for_a_worse_point(by_each_route):
    assert_optimal(by_each_route([4e-3, 1.5e-4], decay_fit(5e-3, 1e-4, 5e-4)), [5e-3, 1e-4], 0, rtol=1e-4, atol=0)


def test_a_fit_in_which_every_variable_is_tiny(by_each_route):
    assert_optimal(by_each_route([4e-8, 3e-8], decay_fit(5e-8, 2e-8, 1e-7)), [5e-8, 2e-8], 0, rtol=1e-4, atol=0)


def test_a_schedule_far_from_the_origin_is_infeasible(by_each_route):
    now = 1.7e9
    wait = lambda t: [t[1] - t[0]], lambda t: np.array([[-1.0, 1]]), lambda t, weights: np.zeros((2, 2)), 100, INF
    result = by_each_route([now, now + 10], quadratic([0, 1], np.zeros((2, 2))), (now, now + 50), rows=wait)
    assert result.status == "infeasible", result.message
    np.testing.assert_allclose(result.x - now, [0, 50], atol=1e-3)


@pytest.mark.parametrize("cost", [(0, 0), (1, 1)], ids=str)
def test_two_discs_apart_on_a_map_are_infeasible(by_each_route, cost):
    far = 5e6
    result = by_each_route(
        [far + 1, far + 1], quadratic(cost, np.zeros((2, 2))), rows=discs([[far, far], [far + 10, far]], 3)
    )
    assert result.status == "infeasible", result.message
    # Every measure of the violation is least somewhere in the gap between the discs.
    assert 3 - 1e-2 <= result.x[0] - far <= 7 + 1e-2
    assert result.x[1] - far == pytest.approx(0, abs=1e-2)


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
    assert_optimal(solve(problem), [1, 1e10], 1e10, rtol=1e-9)


def test_a_tiny_coefficient_in_a_matrix_is_kept(by_each_route):
    result = by_each_route(
        [1, 0], quadratic([0, -1], np.zeros((2, 2))), ([1, 0], [INF, 1e12]), linear=([[1, 1e-10]], -INF, 2)
    )
    assert_optimal(result, [1, 1e10], -1e10, rtol=1e-6)
