"""Sensitivities, against central differences of re-solves."""

import copy
import runpy

import numpy as np
import pytest
from support import PROBLEMS, example, seeds
from test_resolves import circle

import lssqp
from lssqp import InputError, InputWarning, Problem, QuadraticProblem, Sensitivities, solve

STEP = 1e-4
TIGHT = {"feasibility_tolerance": 1e-10, "optimality_tolerance": 1e-9}


def assert_matches(found, problem_at, result, tolerance=1e-5, **options):
    before, after = (solve(problem_at(step), warm_start=result, **options) for step in (-STEP, STEP))
    for name in ("x", "multipliers", "objective"):
        expected = (getattr(after, name) - getattr(before, name)) / (2 * STEP)
        np.testing.assert_allclose(getattr(found, name), expected, atol=tolerance * (1 + np.abs(expected).max()))


def moved(problem, kind, place):
    def problem_at(step):
        other, sides = copy.copy(problem), np.array(getattr(problem, kind))
        sides[:, place] += step
        other.update(**{kind: tuple(sides)})
        return other

    return problem_at


@pytest.mark.parametrize("dropped", [(), ("hessian",), ("hessian", "gradient", "jacobian")])
def test_by_each_bound_and_row(dropped):
    exact = example("hs71")
    problem = Problem(**exact._arguments() | dict.fromkeys(dropped))
    result = solve(problem)
    derivatives, tolerance = Sensitivities(problem, result), 1e-5 if len(dropped) < 3 else 1e-3
    assert derivatives.degeneracy == ""
    for variable in range(4):
        assert_matches(derivatives.by_bound(variable), moved(exact, "bounds", variable), result, tolerance, **TIGHT)
    for row in range(2):
        assert_matches(derivatives.by_row(row), moved(exact, "constraint_bounds", row), result, tolerance, **TIGHT)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_programs(seed):
    random, sign = np.random.default_rng(seed), (-1) ** seed
    root = random.normal(size=(8, 8))
    problem = QuadraticProblem(
        10 * random.normal(size=8),
        quadratic=sign * root @ root.T if seed % 3 else None,
        linear=random.normal(size=(4, 8)) * [[1], [1e3], [1], [1e-3]],
        linear_bounds=([0, -1, -1, -1], [0, 1, 1, 1]),
        bounds=(-1, 1),
        maximize=sign < 0,
    )
    result = solve(problem)
    derivatives = Sensitivities(problem, result)
    for place in range(3):
        assert_matches(derivatives.by_row(place), moved(problem, "linear_bounds", place), result)
        assert_matches(derivatives.by_bound(place), moved(problem, "bounds", place), result)


def test_by_a_parameter_of_a_problem():
    """The nearest point is the target over its length."""
    found = Sensitivities(circle(), solve(circle())).by_parameter(0)
    assert found.x == pytest.approx([16 / 125, -12 / 125], abs=1e-4)
    assert found.objective == pytest.approx(4.8)


def test_by_a_parameter_of_a_casadi_model():
    casadi = pytest.importorskip("casadi")
    x, p = casadi.SX.sym("x", 3), casadi.SX.sym("p", 2)
    nlp = {"x": x, "p": p, "f": casadi.sumsqr(x - p[0]), "g": casadi.vertcat(x[0] + p[0] * x[1] - p[1], x[1] * x[2])}

    def problem_at(step):
        return lssqp.from_casadi(nlp, p=[2 + step, 1], x0=1, lbg=[0, 1], ubg=[0, 1])

    result = solve(problem := problem_at(0), **TIGHT)
    assert_matches(Sensitivities(problem, result).by_parameter(0), problem_at, result, **TIGHT)


@pytest.mark.parametrize(
    ("name", "settings", "parameter", "state"),
    [
        ("brachistochrone", {"gravity": 9.81, "scheme": "radau"}, "gravity", "v"),
        ("crane", {"place": 0.2, "angle": 0.02}, "place", "push"),
        ("shuttle", {"heating_limit": 64 * 2**0.5, "segments": 60}, "heating_limit", "h"),
    ],
)
@pytest.mark.filterwarnings("ignore:the solution is degenerate")
def test_by_a_parameter_of_a_trajectory(name, settings, parameter, state):
    build, value = runpy.run_path(str(PROBLEMS / f"{name}.py"))["build"], settings[parameter]
    result = solve(build(**settings))
    found = Sensitivities(build, result, **settings).by_parameter(parameter)
    step = 3e-4 * value
    before, after = (solve(build(**settings | {parameter: value + side}), warm_start=result) for side in (-step, step))
    assert found.objective == pytest.approx((after.objective - before.objective) / (2 * step), rel=1e-4)
    for ours, theirs in ((found[state], after[state] - before[state]), (found["t"], after.time - before.time)):
        np.testing.assert_allclose(ours, theirs / (2 * step), atol=2e-3 * np.abs(theirs).max() / (2 * step) + 1e-9)


def test_a_degenerate_solution_is_named():
    problem = QuadraticProblem([0, -1], quadratic=np.eye(2), bounds=(0, None), variable_names=["idle", "busy"])
    with pytest.warns(InputWarning, match="variable idle is on a bound with a zero multiplier"):
        assert "one direction only" in Sensitivities(problem, solve(problem)).degeneracy
    twice = QuadraticProblem([0, 0], quadratic=np.eye(2), linear=[[1, 1], [2, 2]], linear_bounds=([1, 2], [1, 2]))
    with pytest.warns(InputWarning, match="held by the other constraints too"):
        derivatives = Sensitivities(twice, solve(twice))
    with pytest.raises(InputError, match="no derivative"):
        derivatives.by_row(0)


def test_bad_requests_are_named():
    problem = example("hs71")
    with pytest.raises(InputError, match="need an optimal result"):
        Sensitivities(problem, solve(problem, major_iterations=1))
    derivatives = Sensitivities(problem, solve(problem))
    for request, words in (
        (lambda: derivatives.by_row(2), "no row 2: the problem has 2"),
        (lambda: derivatives.by_bound("width"), "no variable 'width'"),
        (lambda: derivatives.by_parameter(0), "has no parameters"),
        (lambda: derivatives.by_parameter("mass"), "the function that builds the model"),
    ):
        with pytest.raises(InputError, match=words):
            request()
