"""Sensitivities, against central differences of re-solves."""

import copy
import math
import runpy

import numpy as np
import pytest
from support import PROBLEMS, example, seeds
from test_resolves import circle

import lssqp
from lssqp import InputError, InputWarning, Problem, QuadraticProblem, Sensitivities, solve
from lssqp.trajectory import Trajectory

STEP = 1e-4
TIGHT = {"feasibility_tolerance": 1e-10, "optimality_tolerance": 1e-9}


def assert_matches(found, problem_at, result, tolerance=1e-5, step=STEP, **options):
    before, after = (solve(problem_at(move), warm_start=result, **options) for move in (-step, step))
    for name in ("x", "multipliers", "objective"):
        expected = (getattr(after, name) - getattr(before, name)) / (2 * step)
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
    step = 1e-6  # of a row's size: too short to change the active set, yet well above the tolerance of a re-solve
    for place, size in enumerate([1, 1e3, 1]):
        assert_matches(derivatives.by_row(place), moved(problem, "linear_bounds", place), result, step=step * size)
        assert_matches(derivatives.by_bound(place), moved(problem, "bounds", place), result, step=step)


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


def gate(time=0.33, start=0.0, floor=-1.0, scheme="radau"):
    """Steer x through 1 at a time. The least effort is (1 - start)² / time."""
    trajectory = Trajectory()
    phase = trajectory.add_phase(
        "move", lambda now: {"x": now.u, "effort": now.u**2}, duration=1, segments=5, scheme=scheme
    )
    phase.add_state("x", initial=start, bounds=(floor, None), guess=[0, 1])
    phase.add_control("u", shape="constant")
    trajectory.add_constraint("gate", lambda ends: ends.at(time).x, 1)
    trajectory.minimize(integral="effort")
    return trajectory


@pytest.mark.parametrize("scheme", ["hermite-simpson", "radau"])
@pytest.mark.parametrize("time", [0.33, 0.4])
def test_by_an_inner_time(time, scheme):
    settings = {"time": time, "scheme": scheme}
    found = Sensitivities(gate, solve(gate(**settings)), **settings).by_parameter("time")
    assert (found.objective, found["u"][0]) == pytest.approx((-1 / time**2, -1 / time**2), rel=1e-6)


@pytest.mark.parametrize("start", [0.0, 1e-300, -1e-14, 1e-8])
def test_by_a_parameter_that_is_nearly_zero(start):
    found = Sensitivities(gate, solve(gate(start=start)), start=start).by_parameter("start")
    assert (found.objective, found["u"][0]) == pytest.approx((-2 / 0.33, -1 / 0.33), rel=1e-5)


def test_by_a_parameter_that_is_small_in_earnest():
    problem = Problem([0], lambda x, p: (x[0] - 1e9 * p[0]) ** 2 + 0 * math.log(p[1]), parameters=[2e-9, 1e-9])
    derivatives = Sensitivities(problem, solve(problem))
    assert derivatives.by_parameter(0).x[0] == pytest.approx(1e9, rel=1e-5)
    assert derivatives.by_parameter(1).x[0] == 0


def test_a_link_of_fixed_times_is_no_degeneracy():
    trajectory = gate()
    (first,) = trajectory._definition.phases.values()
    second = trajectory.add_phase("rest", first._dynamics, initial_time=1, final_time=2, segments=3)
    third = trajectory.add_phase("return", first._dynamics, initial_time=2, final_time=3, segments=3)
    for phase, final in ((second, None), (third, 0)):
        phase.add_state("x", final=final)
        phase.add_control("u")
    trajectory.link(second, third)
    trajectory.link(first, second, jumps={"t": None})
    assert Sensitivities(trajectory, solve(trajectory)).degeneracy == ""


def nearest_in_disc():
    return Problem(
        [0, 0],
        lambda x, target: np.sum((x - target) ** 2),
        constraints=lambda x, target: [x @ x],
        constraint_bounds=(-np.inf, 1),
        parameters=[3, 4],
    )


@pytest.mark.parametrize(
    "change", [{"parameters": [3, 4.01]}, {"constraint_bounds": (-np.inf, 1.01)}, {"bounds": (0, 0.7)}]
)
def test_the_model_must_be_the_one_that_was_solved(change):
    problem = nearest_in_disc()
    result = solve(problem)
    earlier = Sensitivities(problem, result)
    problem.update(**change)
    with pytest.raises(InputError, match="does not solve this model"):
        Sensitivities(problem, result)
    np.testing.assert_allclose(earlier.by_parameter(0).x, [0.128, -0.096], atol=1e-5)


def test_parameters_that_are_spoilt_in_place_are_named():
    problem = nearest_in_disc()
    problem.parameters[1] = np.nan
    with pytest.raises(InputError, match=r"parameters\[1\] is nan"):
        solve(problem)


def test_bad_requests_of_a_trajectory_are_named():
    result = solve(gate(floor=0))
    for request, words in (
        (lambda: Sensitivities(gate, result, start=0.1), "does not solve this model"),
        (lambda: Sensitivities(gate, result, flor=0), "settings do not fit the build function"),
        (lambda: Sensitivities(gate, result, floor=0).by_row("gate"), "use by_parameter"),
        (lambda: Sensitivities(gate, result, floor=0).by_parameter("floor"), "'floor' needs the model at 0.0001"),
    ):
        with pytest.raises(InputError, match=words):
            request()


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
