"""Ways to solve one small problem with each set of derivatives, and the functions that such problems are made of.

conftest.py offers the fixtures to every test.
"""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import central, complex_step

import lssqp
from lssqp import Problem, QuadraticProblem, solve

INF = np.inf


MODES = {
    "none": {},
    "first": {},
    "second": {},
    "reduced": {"hessian_model": "reduced"},
    "differences": {"hessian_model": "differences"},
}


@pytest.fixture(params=MODES)
def in_each_mode(request):
    """Solves with the mode's derivatives, and checks that no call leaves the bounds or repeats a point."""
    mode = request.param

    def solver(x0, objective, constraints=None, callback=None, **arguments):
        points = {"objective": [], "constraints": []}

        def logged(name, function):
            return lambda x: points[name].append(tuple(x)) or function(x)

        def hessian(x, weights, objective_weight):
            def lagrangian(x):
                return objective_weight * objective(x) + (weights @ np.array(constraints(x)) if constraints else 0)

            return central(complex_step(lagrangian), x, 1e-6 * min(1, np.abs(x[x != 0]).min(initial=1)))

        if constraints:
            arguments["constraints"] = logged("constraints", constraints)
        if mode != "none":
            arguments["gradient"] = complex_step(objective)
            arguments["jacobian"] = complex_step(constraints) if constraints else None
        problem = Problem(
            x0, logged("objective", objective), hessian=hessian if mode == "second" else None, **arguments
        )
        for calls in points.values():
            calls.clear()
        result = solve(problem, callback=callback, **MODES[mode])
        for calls in points.values():
            assert len(set(calls)) == len(calls)
            assert all((problem.bounds[0] <= x).all() and (x <= problem.bounds[1]).all() for x in calls)
        return result

    solver.mode = mode
    return solver


@pytest.fixture(params=["solve", "scipy"])
def route(request):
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


@pytest.fixture(params=["none", "first", "second"])
def by_each_route(request, route):
    """Solves as `outcome` does, through `solve` and through SciPy, with each order of derivatives."""
    return lambda *arguments, **keywords: outcome(route, request.param, *arguments, **keywords)


def both_ways(in_each_mode, cost, quadratic, **arguments):
    """As a QP, and as a general problem."""
    cost, quadratic = np.array(cost, float), np.array(quadratic, float)
    yield solve(QuadraticProblem(cost, quadratic=quadratic, **arguments))
    yield in_each_mode(0 * cost, lambda x: cost @ x + 0.5 * x @ quadratic @ x, **arguments)


def assert_optimal_at(result, x, **tolerances):
    assert result.status == "optimal", result.message
    np.testing.assert_allclose(result.x, x, **(tolerances or {"atol": 1e-5}))


def assert_optimal(result, x, objective, rtol=0.0, atol=1e-5):
    assert result.status == "optimal", f"{result.message}, at {result.x}"
    np.testing.assert_allclose(result.x, x, rtol=rtol, atol=atol)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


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
