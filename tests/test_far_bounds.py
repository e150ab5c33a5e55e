"""LPs and QPs in which a huge finite bound stands for none, and those in which it matters."""

import numpy as np
import pytest
from support import assert_kkt, random_program, seeds

from lssqp import QuadraticProblem, ranging, solve

each_size = pytest.mark.parametrize("size", [1e12, 1e15, 1e18])
each_curvature = pytest.mark.parametrize("quadratic", [None, np.diag([0.0, 1.0])], ids=["LP", "QP"])


def with_finite_bounds(problem, size):
    return QuadraticProblem(
        problem.cost,
        quadratic=problem.quadratic,
        linear=problem.linear,
        linear_bounds=tuple(np.clip(problem.linear_bounds, -size, size)),
        bounds=tuple(np.clip(problem.bounds, -size, size)),
    )


@each_size
@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize(
    ("rank", "options"), [(0, {}), (0, {"simplex": "dual"}), (0, {"barrier": "always"}), (20, {})], ids=str
)
def test_random_programs_with_far_bounds_reach_the_planted_optimum(rank, options, seed, size):
    plain, objective = random_program(seed, 150, 80, rank, density=0.03, spread=seed % 2)
    problem = with_finite_bounds(plain, size)
    result = solve(problem, **options)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert solve(problem, warm_start=result).success


@each_size
@each_curvature
def test_a_far_bound_that_stops_a_ray_is_kept(quadratic, size):
    problem = QuadraticProblem([-1, 1], quadratic=quadratic, bounds=([0, 2], [size, 5e19]))
    result = solve(problem)
    assert (result.status, result.certificate, *result.x) == ("optimal", None, size, 2)
    again = solve(problem, warm_start=result)
    assert (again.status, again.minor_iterations, *again.x) == ("optimal", 0, size, 2)


def test_a_far_bound_that_the_minimum_passes_is_kept():
    problem = QuadraticProblem([-2e12], quadratic=[[1]], bounds=(0, 1e12))
    result = solve(problem)
    assert (result.status, *result.x) == ("optimal", 1e12)


@each_curvature
def test_a_far_bound_can_make_a_problem_infeasible(quadratic):
    rows = {"linear": [[1, 1]], "linear_bounds": (3e12, None)}
    assert solve(QuadraticProblem([1, 1], quadratic=quadratic, bounds=(0, 1e12), **rows)).status == "infeasible"


@each_curvature
def test_a_ray_that_meets_no_far_bound_is_unbounded(quadratic):
    result = solve(QuadraticProblem([-1, 1], quadratic=quadratic, bounds=([-1e15, 0], [None, 1e15])))
    assert (result.status, *result.certificate) == ("unbounded", 1, 0)


def test_ranging_sees_the_far_bounds():
    problem = QuadraticProblem([1], linear=[[1]], linear_bounds=(1, None), bounds=(0, 1e15))
    assert np.ravel(ranging(problem, solve(problem)).bound).tolist() == [0, 1e15]
