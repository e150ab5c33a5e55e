"""A stationary point that is no minimum is left. test_disguises.py tries more of them, in other units."""

import numpy as np
import pytest
import scipy.sparse as sp
from small_problems import INF, assert_optimal, both_ways, discs, quadratic

from lssqp import Problem, solve


def test_nonconvex_qp_at_a_saddle(in_each_mode):
    for result in both_ways(in_each_mode, [0, 0], [[0, -1], [-1, 0]], bounds=(-1, 1)):
        assert (result.status, result.objective) == ("optimal", pytest.approx(-1))


def test_a_start_at_a_maximum_is_left(by_each_route):
    result = by_each_route([0, 0], quadratic([0, 0], [[-2, 0], [0, 0]]), rows=discs([[0, 0]], 1))
    assert_optimal(result, [np.copysign(1, result.x[0]), 0], -1)


def test_a_symmetric_start_is_left(by_each_route):
    result = by_each_route([2, 2], quadratic([0, 0], -2 * np.eye(2)), (0, 100), linear=([[1, 1]], -INF, 10))
    assert_optimal(result, 10 * np.eye(2)[result.x.argmax()], -100)


@pytest.mark.parametrize("size", [2, 150])
@pytest.mark.parametrize("model", ["exact", "differences"])
def test_a_maximum_on_a_sphere_is_not_reported_as_a_minimum(size, model):
    curvatures = np.linspace(1, 2, size)
    problem = Problem(
        np.eye(size)[-1],
        lambda x: curvatures @ x**2,
        gradient=lambda x: 2 * curvatures * x,
        constraints=lambda x: x @ x,
        constraint_bounds=(1, 1),
        jacobian=lambda x: 2 * x,
        hessian=lambda x, y, weight: 2 * (weight * curvatures + y[0]),
        hessian_sparsity=sp.eye_array(size),
    )
    result = solve(problem, hessian_model=model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-5))


def test_a_start_at_a_maximum_of_the_violation_is_not_called_infeasible():
    circle = {"constraints": lambda x: x @ x, "constraint_bounds": (1, 1), "jacobian": lambda x: 2 * x}
    result = solve(Problem([0, 0], lambda x: x @ x, gradient=lambda x: 2 * x, **circle))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
