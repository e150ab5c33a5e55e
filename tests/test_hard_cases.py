"""Small problems of the kinds on which solvers have failed their users, each with and without derivatives."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, central, complex_step

from lssqp import Problem, QuadraticProblem, solve
from lssqp._kernels.hessians.hessian import SparseHessian
from lssqp.nlp.hessians.bfgs import Bfgs

MODES = {
    "none": {},
    "first": {},
    "second": {},
    "reduced": {"hessian_model": "reduced"},
    "differences": {"hessian_model": "differences"},
}


@pytest.fixture(params=MODES)
def run(request):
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


def assert_optimal_at(result, x, **tolerances):
    assert result.status == "optimal", result.message
    np.testing.assert_allclose(result.x, x, **(tolerances or {"atol": 1e-5}))


def test_flat_objective(run):
    result = run(
        [2500, 2500],
        lambda x: 0.05 * x[0] ** 0.64 + 0.4 * x[1] ** 0.36,
        maximize=True,
        bounds=(0, 5000),
        linear=[[1, 1]],
        linear_bounds=(5000, 5000),
    )
    assert_optimal_at(result, [3901.69, 1098.31], atol=0.01)
    assert result.objective == pytest.approx(14.913839, abs=1e-6)


def test_tiny_objective(run):
    times = np.linspace(1, 2, 100)

    def bell(x):
        return x[0] * np.exp(-((times - x[1]) ** 2) / (2 * x[2] ** 2))

    result = run([1.5e-8, 1.6, 0.2], lambda x: np.sum((bell(x) - bell([1.2e-8, 1.4, 0.11])) ** 2))
    assert result.status == "optimal"
    np.testing.assert_allclose([*result.x[:2], abs(result.x[2])], [1.2e-8, 1.4, 0.11], rtol=1e-5)


def test_huge_gradient(run):
    assert_optimal_at(run([0], lambda x: -1e8 * x[0], bounds=(-1, 1)), [1])


def test_tiny_box(run):
    assert_optimal_at(run([1e-12], lambda x: 1e12 * x[0], bounds=(0.5e-12, 1.5e-12)), [0.5e-12], rtol=1e-9)


def test_start_outside_the_bounds(run):
    assert_optimal_at(run([10], lambda x: (x[0] - 1) ** 2, bounds=(None, 0)), [0])


def test_start_on_a_bound(run):
    assert_optimal_at(run([1], lambda x: (x[0] - 2) ** 2, bounds=(0, 1)), [1])


def test_linear_conflict(run):
    rows = {"linear": [[1, 1], [1, 0]], "linear_bounds": ([1, 2], [1, None]), "row_names": ["total", "floor"]}
    result = run([1, 2], lambda x: x @ x, bounds=(0, None), **rows)
    assert result.status == "infeasible"
    assert all(word in result.message for word in ("proved", "total", "floor"))


def test_nonlinear_conflict(run):
    result = run([1], lambda x: x[0] ** 2, lambda x: x**2, constraint_bounds=(None, -1), row_names=["square"])
    assert result.status == "infeasible"
    assert "local" in result.message
    assert "square by 1" in result.message
    assert abs(result.x[0]) < 1e-4


def test_inconsistent_linearisation(run):
    result = run([-0.5], lambda x: x[0] ** 2, lambda x: x**2, constraint_bounds=(4, None), bounds=(-3, 1))
    assert_optimal_at(result, [-2])


@pytest.mark.parametrize("as_nonlinear", [False, True])
def test_more_equalities_than_variables(run, as_nonlinear):
    rows = np.array([[0, 1], [2, 3], [4, 5]])
    linear = {"linear": rows, "linear_bounds": (1, 1)}
    arguments = {"constraints": lambda x: rows @ x, "constraint_bounds": (1, 1)} if as_nonlinear else linear
    result = run([1, 1], lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, **arguments)
    assert_optimal_at(result, [-1, 1])
    assert result.objective == pytest.approx(4)


def test_the_same_equality_twice(run):
    assert_optimal_at(run([2, 0, 0], lambda x: x @ x, lambda x: [x.sum()] * 2, constraint_bounds=(1, 1)), [1 / 3] * 3)


def test_a_fixed_variable(run):
    def objective(x):
        return 0.4 * x[0] ** 2 + 0.6 * x[0] * x[1] + 0.85 * x[1] ** 2 - 5 * x[1]

    assert_optimal_at(run([0, 0], objective, bounds=([0, None], [0, None])), [0, 50 / 17])


def test_every_variable_fixed(run):
    assert_optimal_at(run([0], lambda x: x[0], bounds=(2, 2)), [2])
    assert run([0], lambda x: x[0], lambda x: x**2, constraint_bounds=(None, 1), bounds=(2, 2)).status == "infeasible"


def test_infinite_slope_at_the_solution(run):
    result = run([1], lambda x: np.sqrt(x[0]), bounds=(0, None))
    assert abs(result.x[0]) <= 1e-6
    assert np.isfinite([result.objective, *result.reduced_costs]).all()


def test_infinite_slope_with_a_gradient_that_is_infinite_there():
    result = solve(Problem([1], lambda x: np.sqrt(x[0]), gradient=lambda x: 0.5 / np.sqrt(x), bounds=(0, None)))
    assert_optimal_at(result, [0], atol=1e-6)
    assert np.isfinite(result.reduced_costs).all()


def test_undefined_trial_points(run):
    assert_optimal_at(run([10], lambda x: x[0] - np.log(x[0]) if x[0].real > 0 else np.nan), [1])


def test_maratos_effect(run):
    lengths = []
    result = run(
        [np.cos(0.5), np.sin(0.5)],
        lambda x: 2 * (x @ x - 1) - x[0],
        lambda x: [x @ x],
        constraint_bounds=(1, 1),
        callback=lambda iteration: lengths.append(iteration.step_length),
    )
    assert_optimal_at(result, [1, 0])
    assert result.multipliers[0] == pytest.approx(1.5, abs=1e-5)
    assert lengths[-2:] == [1, 1]


def both_ways(run, cost, quadratic, **arguments):
    """As a QP, and as a general problem."""
    cost, quadratic = np.array(cost, float), np.array(quadratic, float)
    yield solve(QuadraticProblem(cost, quadratic=quadratic, **arguments))
    yield run(0 * cost, lambda x: cost @ x + 0.5 * x @ quadratic @ x, **arguments)


def test_qp_that_cycles(run):
    quadratic = 1e-4 * np.array([[24, 24, 12], [24, 44, 16], [12, 16, 32]])
    for result in both_ways(run, [0, 0, 0], quadratic, bounds=(0, 1), linear=[[1, 1, 1]], linear_bounds=(1, 1)):
        assert_optimal_at(result, [5 / 8, 0, 3 / 8])
        assert result.objective == pytest.approx(0.000975)


def test_singular_hessian_and_an_empty_row(run):
    for result in both_ways(run, [1, 0], [[1, 0], [0, 0]], bounds=(-10, 10), linear=[[0, 0]], linear_bounds=(None, 1)):
        assert result.status == "optimal"
        assert (result.x[0], result.objective) == pytest.approx((-1, -0.5), abs=1e-5)


def test_unbounded_along_a_flat_direction(run):
    for result in both_ways(run, [0, 1], [[-1, 0], [0, 0]], bounds=(0, [40, None]), maximize=True):
        assert result.status == "unbounded"


def test_nonconvex_qp_at_a_saddle(run):
    for result in both_ways(run, [0, 0], [[0, -1], [-1, 0]], bounds=(-1, 1)):
        assert (result.status, result.objective) == ("optimal", pytest.approx(-1))


def hs71(run, factor=1.0, constant=0.0, row_factors=(1.0, 1.0), order=(0, 1, 2, 3), row_order=(0, 1)):
    order, row_order, row_factors = list(order), list(row_order), np.array(row_factors)

    def objective(x):
        a, b, c, d = x[np.argsort(order)]
        return factor * (a * d * (a + b + c) + c) + constant

    result = run(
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
def test_the_solution_does_not_depend_on_how_the_problem_is_written(run, change):
    assert_optimal_at(*hs71(run, **change), atol=2e-5)


@pytest.mark.parametrize(("factor", "constant"), [(1e8, 0), (1e-8, 0), (1, 1e8)])
def test_rosenbrock_under_the_same_changes(run, factor, constant):
    result = run([-1.2, 1], lambda x: factor * (100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2) + constant)
    if run.mode == "none" and factor >= 1:  # differences cannot resolve a gradient of 1e-6 here
        assert result.status in ("optimal", "stalled")
        np.testing.assert_allclose(result.x, [1, 1], atol=5e-3)
    else:
        assert_optimal_at(result, [1, 1], atol=2e-5)


def test_limited_memory_learns_the_scales_of_the_variables():
    weights = np.logspace(0, 4, 600)
    problem = Problem(np.zeros(600), lambda x: weights @ (x - 1) ** 2, gradient=lambda x: 2 * weights * (x - 1))
    result = solve(problem)
    assert_kkt(problem, result)
    assert result.major_iterations < 100  # from a multiple of I it takes over 1,500


def test_the_linear_states_of_a_fine_mesh_do_not_slow_bfgs():
    """Steer a double integrator from 1 to rest with least effort, which is 12 / T³."""
    count, duration = 500, 100.0
    forward, same = sp.eye_array(count, count + 1, k=1), sp.eye_array(count, count + 1)
    step, push = duration / count, sp.eye_array(count)
    rows = sp.block_array(
        [[forward - same, -step * same, -0.5 * step**2 * push], [None, forward - same, -step * push]], format="csc"
    )
    lower, upper = np.full((2, 3 * count + 2), [[-np.inf], [np.inf]])
    ends = [0, count, count + 1, 2 * count + 1]
    lower[ends] = upper[ends] = 1, 0, 0, 0
    weights = np.r_[np.zeros(2 * count + 2), np.full(count, step * duration**3)]
    start = np.r_[np.ones(count + 1), np.zeros(count + 1), np.cos(np.arange(count) / 40)]
    problem = Problem(
        start,
        lambda x: weights @ x**2,
        gradient=lambda x: 2 * weights * x,
        bounds=(lower, upper),
        linear=rows,
        linear_bounds=(0, 0),
    )
    result = solve(problem)
    assert result.success and result.objective == pytest.approx(12, rel=1e-4)
    assert result.major_iterations < 25


@pytest.mark.parametrize(("model", "status"), [("auto", "optimal"), ("bfgs", "stalled")])
def test_a_failing_bfgs_gives_way_to_differences(model, status, monkeypatch):
    monkeypatch.setattr(Bfgs, "operator", lambda self, point: stiff)
    stiff = SparseHessian(2, np.zeros(0, np.intc), np.zeros(0, np.intc))
    stiff.set_diagonal(np.full(2, 1e30))
    problem = Problem([1.0, 2.0], lambda x: np.cosh(x).sum(), gradient=np.sinh)
    assert solve(problem, hessian_model=model).status == status
