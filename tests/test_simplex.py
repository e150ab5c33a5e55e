"""Every method for LPs, with and without presolve; certificates and ranging."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, random_program

from lssqp import InputError, QuadraticProblem, ranging, solve
from lssqp.qp import presolved

METHODS = {"simplex": "primal"}, {"simplex": "dual"}, {"barrier": "always"}
WAYS = [{**method, "presolve": presolve} for method in METHODS for presolve in (False, True)]


@pytest.fixture(autouse=True)
def presolve_small_problems(monkeypatch):
    monkeypatch.setattr(presolved, "SMALLEST_PRESOLVED", 0)


def sparse_program(seed):
    return random_program(seed, 5 + 2 * seed, 3 + seed, density=2.5 / (3 + seed), spread=seed % 3)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("options", WAYS, ids=str)
def test_every_way_reaches_the_planted_optimum(seed, options):
    problem, objective = sparse_program(seed)
    result = solve(problem, **options)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, abs=1e-6)


def largest_over(weights, lower, upper):
    significant = np.abs(weights) > 1e-9
    return weights[significant] @ np.where(weights > 0, upper, lower)[significant]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("options", WAYS, ids=str)
def test_an_objective_cut_is_infeasible_with_a_farkas_certificate(seed, options):
    problem, objective = sparse_program(seed)
    lower, upper = problem.linear_bounds
    rows = sp.vstack([problem.linear, problem.cost[None]])
    bounds = np.r_[lower, -np.inf], np.r_[upper, objective - 1]
    result = solve(
        QuadraticProblem(0 * problem.cost, linear=rows, linear_bounds=bounds, bounds=problem.bounds), **options
    )
    assert result.status == "infeasible"
    assert largest_over(rows.T @ result.certificate, *problem.bounds) + largest_over(-result.certificate, *bounds) < 0


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_an_unbounded_program_comes_with_its_ray(options):
    rows = np.array([[1, -200, 0], [0, 1, 1], [0, 0, 1]])
    problem = QuadraticProblem(
        [1, 0, 0], linear=rows, linear_bounds=([0, 1, 0], [0, None, 4]), bounds=(0, None), maximize=True
    )
    result = solve(problem, **options)
    assert (result.status, result.feasibility_residual) == ("unbounded", 0)
    np.testing.assert_allclose(result.certificate, [1, 0.005, 0])


def test_a_presolved_run_reports_and_stops_in_the_whole_problem():
    problem, objective = random_program(2, 300, 200, density=0.02)
    seen = []
    stopped = solve(problem, callback=lambda now: seen.append(now.x.size) or now.minor_iterations >= 10)
    assert (stopped.status, set(seen)) == ("interrupted", {300})
    assert solve(problem, warm_start=stopped).objective == pytest.approx(objective)


def generic_program(seed, maximize):
    random = np.random.default_rng(seed)
    rows, x = random.normal(size=(6, 9)) * 10.0 ** random.integers(-2, 3, (6, 1)), random.random(9)
    width = np.abs(rows).sum(axis=1) * [0, 0, 0.05, 0.1, 0.2, 3]
    sides = rows @ x - width, rows @ x + width
    return QuadraticProblem(random.normal(size=9), linear=rows, linear_bounds=sides, bounds=(0, 2), maximize=maximize)


@pytest.mark.parametrize("seed", range(6))
def test_the_basis_holds_just_inside_each_range_and_changes_just_outside(seed):
    problem = generic_program(seed, maximize=bool(seed % 2))
    result = solve(problem)
    ranges = ranging(problem, result)

    def keeps_basis(arrays, index, value):
        before = [array[index] for array in arrays]
        for array in arrays:
            array[index] = value
        try:
            again = solve(problem, warm_start=result)
        except InputError:  # the bound has passed the other one
            again = None
        for array, old in zip(arrays, before, strict=True):
            array[index] = old
        return again is not None and again.success and (again.state.places == result.state.places).all()

    def check(arrays, index, ends):
        for end, outward in zip(ends, (-1, 1), strict=True):
            if np.isfinite(end):
                margin = 1e-4 * max(abs(end - arrays[0][index]), 0.01)
                assert keeps_basis(arrays, index, end - outward * margin)
                assert not keeps_basis(arrays, index, end + outward * 100 * margin)

    for column in range(9):
        check([problem.cost], column, np.array(ranges.cost)[:, column])
    for row, value in enumerate(result.row_values):
        gaps = [abs(side[row] - value) for side in problem.linear_bounds]
        nearest = [side for side, gap in zip(problem.linear_bounds, gaps, strict=True) if gap == min(gaps)]
        check(nearest, row, np.array(ranges.bound)[:, row])


def test_ranging_needs_an_optimal_linear_program():
    problem = generic_program(0, False)
    with pytest.raises(InputError, match="optimal result"):
        ranging(problem, solve(problem, minor_iterations=1))
