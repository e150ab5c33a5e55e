"""Small problems whose bounds and rows are awkward: in conflict, repeated, fixed, degenerate or too few."""

import numpy as np
import pytest
from small_problems import INF, assert_optimal_at, both_ways, separable


def test_start_outside_the_bounds(in_each_mode):
    assert_optimal_at(in_each_mode([10], lambda x: (x[0] - 1) ** 2, bounds=(None, 0)), [0])


def test_start_on_a_bound(in_each_mode):
    assert_optimal_at(in_each_mode([1], lambda x: (x[0] - 2) ** 2, bounds=(0, 1)), [1])


def test_linear_conflict(in_each_mode):
    rows = {"linear": [[1, 1], [1, 0]], "linear_bounds": ([1, 2], [1, None]), "row_names": ["total", "floor"]}
    result = in_each_mode([1, 2], lambda x: x @ x, bounds=(0, None), **rows)
    assert result.status == "infeasible"
    assert all(word in result.message for word in ("proved", "total", "floor"))


def test_nonlinear_conflict(in_each_mode):
    result = in_each_mode([1], lambda x: x[0] ** 2, lambda x: x**2, constraint_bounds=(None, -1), row_names=["square"])
    assert result.status == "infeasible"
    assert "local" in result.message
    assert "square by 1" in result.message
    assert abs(result.x[0]) < 1e-4


def test_inconsistent_linearisation(in_each_mode):
    result = in_each_mode([-0.5], lambda x: x[0] ** 2, lambda x: x**2, constraint_bounds=(4, None), bounds=(-3, 1))
    assert_optimal_at(result, [-2])


@pytest.mark.parametrize("as_nonlinear", [False, True])
def test_more_equalities_than_variables(in_each_mode, as_nonlinear):
    rows = np.array([[0, 1], [2, 3], [4, 5]])
    linear = {"linear": rows, "linear_bounds": (1, 1)}
    arguments = {"constraints": lambda x: rows @ x, "constraint_bounds": (1, 1)} if as_nonlinear else linear
    result = in_each_mode([1, 1], lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, **arguments)
    assert_optimal_at(result, [-1, 1])
    assert result.objective == pytest.approx(4)


def test_the_same_equality_twice(in_each_mode):
    assert_optimal_at(
        in_each_mode([2, 0, 0], lambda x: x @ x, lambda x: [x.sum()] * 2, constraint_bounds=(1, 1)), [1 / 3] * 3
    )


def test_a_fixed_variable(in_each_mode):
    def objective(x):
        return 0.4 * x[0] ** 2 + 0.6 * x[0] * x[1] + 0.85 * x[1] ** 2 - 5 * x[1]

    assert_optimal_at(in_each_mode([0, 0], objective, bounds=([0, None], [0, None])), [0, 50 / 17])


def test_every_variable_fixed(in_each_mode):
    assert_optimal_at(in_each_mode([0], lambda x: x[0], bounds=(2, 2)), [2])
    assert (
        in_each_mode([0], lambda x: x[0], lambda x: x**2, constraint_bounds=(None, 1), bounds=(2, 2)).status
        == "infeasible"
    )


def test_maratos_effect(in_each_mode):
    lengths = []
    result = in_each_mode(
        [np.cos(0.5), np.sin(0.5)],
        lambda x: 2 * (x @ x - 1) - x[0],
        lambda x: [x @ x],
        constraint_bounds=(1, 1),
        callback=lambda iteration: lengths.append(iteration.step_length),
    )
    assert_optimal_at(result, [1, 0])
    assert result.multipliers[0] == pytest.approx(1.5, abs=1e-5)
    assert lengths[-2:] == [1, 1]


def test_qp_that_cycles(in_each_mode):
    quadratic = 1e-4 * np.array([[24, 24, 12], [24, 44, 16], [12, 16, 32]])
    for result in both_ways(
        in_each_mode, [0, 0, 0], quadratic, bounds=(0, 1), linear=[[1, 1, 1]], linear_bounds=(1, 1)
    ):
        assert_optimal_at(result, [5 / 8, 0, 3 / 8])
        assert result.objective == pytest.approx(0.000975)


def test_singular_hessian_and_an_empty_row(in_each_mode):
    for result in both_ways(
        in_each_mode, [1, 0], [[1, 0], [0, 0]], bounds=(-10, 10), linear=[[0, 0]], linear_bounds=(None, 1)
    ):
        assert result.status == "optimal"
        assert (result.x[0], result.objective) == pytest.approx((-1, -0.5), abs=1e-5)


def test_unbounded_along_a_flat_direction(in_each_mode):
    for result in both_ways(in_each_mode, [0, 1], [[-1, 0], [0, 0]], bounds=(0, [40, None]), maximize=True):
        assert result.status == "unbounded"


def test_a_logarithm_that_falls_without_end_is_not_optimal(by_each_route):
    result = by_each_route([1], separable(lambda x: -np.log(x), lambda x: -1 / x, lambda x: x**-2), (1, INF))
    assert result.status != "optimal", result.x
