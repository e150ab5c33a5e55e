"""Functions and derivatives that are undefined or infinite at some of the points that a solve may try."""

import contextlib

import numpy as np
import pytest
from small_problems import INF, assert_optimal, assert_optimal_at, outcome, separable

from lssqp import InputWarning, Problem, solve


def test_infinite_slope_at_the_solution(in_each_mode):
    result = in_each_mode([1], lambda x: np.sqrt(x[0]), bounds=(0, None))
    assert abs(result.x[0]) <= 1e-6
    assert np.isfinite([result.objective, *result.reduced_costs]).all()


def test_infinite_slope_with_a_gradient_that_is_infinite_there():
    result = solve(Problem([1], lambda x: np.sqrt(x[0]), gradient=lambda x: 0.5 / np.sqrt(x), bounds=(0, None)))
    assert_optimal_at(result, [0], atol=1e-6)
    assert np.isfinite(result.reduced_costs).all()


def test_undefined_trial_points(in_each_mode):
    assert_optimal_at(in_each_mode([10], lambda x: x[0] - np.log(x[0]) if x[0].real > 0 else np.nan), [1])


def test_roots_that_share_a_row_end_at_the_cheapest_corner(by_each_route):
    prices = np.arange(1.0, 5)
    functions = separable(
        lambda x: prices * np.sqrt(x), lambda x: 0.5 * prices / np.sqrt(x), lambda x: -0.25 * prices * x**-1.5
    )
    assert_optimal(by_each_route([0.25] * 4, functions, (0, 1), linear=(np.ones((1, 4)), 1, 1)), [1, 0, 0, 0], 1)


@pytest.mark.parametrize("start", [1, 0])
def test_logarithms_under_a_linear_row(by_each_route, start):
    prices = np.arange(1.0, 11)
    functions = separable(lambda x: -np.log(x), lambda x: -1 / x, lambda x: x**-2)
    result = by_each_route([start] * 10, functions, (0, INF), linear=([prices], -INF, 1))
    assert_optimal(result, 0.1 / prices, 38.13026, rtol=1e-4, atol=0)


def test_an_undefined_start_is_moved_inside():
    result = solve(Problem([0, 0], lambda x: (x * np.log(x)).sum(), bounds=(0, 1)))
    np.testing.assert_allclose(result.x, np.exp(-1), atol=1e-5)


def test_an_evaluation_error_names_the_culprit():
    problem = Problem([1], lambda x: x[0], constraints=lambda x: [x[0], np.nan], constraint_bounds=(0, 1))
    result = solve(problem)
    assert result.status == "evaluation_error"
    assert "constraints[1]" in result.message


@pytest.mark.parametrize("spoilt", ["gradient", "hessian"])
def test_undefined_derivatives_are_survived(spoilt):
    functions = {
        "gradient": lambda x: 4 * (x - 1) ** 3 + 2 * (x - 1),
        "hessian": lambda x, y, w: w * (12 * (x - 1) ** 2 + 2),
    }
    sound = functions[spoilt]
    functions[spoilt] = lambda x, *rest: sound(x, *rest) * (np.nan if 2.2 < x[0] < 3.5 else 1)
    with (
        pytest.warns(InputWarning, match=r"hessian\[0, 0\] is NaN") if spoilt == "hessian" else contextlib.nullcontext()
    ):
        result = solve(Problem([4], lambda x: (x[0] - 1) ** 4 + (x[0] - 1) ** 2, **functions))
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(1, abs=1e-5))


def test_a_hessian_full_of_nan_is_named_in_a_warning(route):
    functions = lambda x: np.cosh(x - 1).sum(), lambda x: np.sinh(x - 1), lambda x: np.full((2, 2), np.nan)
    with pytest.warns(InputWarning, match="hess.* is NaN") as caught:
        result = outcome(route, "second", [0, 3], functions)
    assert len(caught) == 1
    assert_optimal(result, [1, 1], 2)
