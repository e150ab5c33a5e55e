"""Linear and quadratic programs."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, random_program, shared_data

import lssqp
from lssqp import QuadraticProblem, solve


def assert_reaches(problem, objective, **options):
    result = solve(problem, **options)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    return result


@pytest.mark.parametrize("seed", range(60))
def test_degenerate_linear_programs(seed):
    assert_reaches(*random_program(seed, 1 + seed, seed % 37, spread=seed % 4))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    "options", [{}, {"subspace_solver": "reduced"}, {"subspace_solver": "full"}, {"multiple_pricing": 5}], ids=str
)
@pytest.mark.usefixtures("either_order")
def test_singular_quadratic_programs(seed, options):
    assert_reaches(*random_program(seed, 2 + seed, seed % 23, rank=1 + seed % 29, spread=seed % 3), **options)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("either_order")
def test_a_large_cold_start_needs_few_iterations_and_ends_on_a_basis(seed):
    problem, objective = random_program(seed, 700, 200, rank=600, density=0.006)
    result = assert_reaches(problem, objective)
    assert result.minor_iterations < 200
    assert assert_reaches(problem, objective, warm_start=result).minor_iterations <= 2


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("rank", [0, 5])
def test_infeasible_programs(seed, rank):
    problem, _ = random_program(seed, 12, 8, rank)
    rows = np.random.default_rng(seed).normal(size=(2, 12))
    lower, upper = problem.linear_bounds
    broken = QuadraticProblem(
        problem.cost,
        quadratic=problem.quadratic,
        bounds=problem.bounds,
        linear=sp.vstack([problem.linear, rows, rows.sum(axis=0)[None]]),
        linear_bounds=(np.r_[lower, 1, 1, -np.inf], np.r_[upper, np.inf, np.inf, 1.99]),
    )
    result = solve(broken)
    assert result.status == "infeasible"
    assert "proved" in result.message


@pytest.mark.parametrize("solver", ["reduced", "full"])
@pytest.mark.parametrize("quadratic", [None, [[1, -1], [-1, 1]], [[-1, 0], [0, 0]]])
def test_unbounded_programs(quadratic, solver):
    problem = QuadraticProblem(
        [-1, 0], quadratic=quadratic, linear=[[1, -1]], linear_bounds=(None, 3), bounds=(0, None)
    )
    assert solve(problem, subspace_solver=solver).status == "unbounded"


@pytest.mark.parametrize("solver", ["reduced", "full"])
def test_a_curvature_that_is_tiny_but_exact_is_not_taken_for_none(solver):
    problem = QuadraticProblem([1, -1e-4], quadratic=np.diag([1, 1e-14]), x0=[0, 0])
    assert_reaches(problem, -0.5 - 5e5, subspace_solver=solver, scaling=False)


def test_beales_cycling_example():
    rows = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    problem = QuadraticProblem([-0.75, 150, -0.02, 6], linear=rows, linear_bounds=(None, [0, 0, 1]), bounds=(0, None))
    assert_reaches(problem, -0.05, scaling=False)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("solver", ["reduced", "full"])
def test_nonconvex_programs_end_at_a_local_minimum(seed, solver):
    random, size = np.random.default_rng(seed), 3 + seed
    half = random.normal(size=(size, size))
    cost, row = random.normal(size=size) * (seed % 2), np.ones((1, size))
    problem = QuadraticProblem(cost, quadratic=half + half.T, bounds=(-1, 1), linear=row, linear_bounds=(0, 0))
    result = solve(problem, subspace_solver=solver)
    assert_kkt(problem, result)
    free = np.abs(result.x) < 1 - 1e-9
    null = np.linalg.svd(row[:, free])[2][1:] if free.any() else np.zeros((0, 0))
    assert np.linalg.eigvalsh(null @ (half + half.T)[np.ix_(free, free)] @ null.T).min(initial=0) > -1e-7


@pytest.mark.parametrize("maximize", [False, True])
def test_a_multiplier_is_the_derivative_by_the_bound(maximize):
    def result(bound):
        cost = np.array([1.0, 2.0]) * (1 if maximize else -1)
        rows = {"linear": [[1, 1], [1, 3]], "linear_bounds": (None, [4, bound])}
        return solve(QuadraticProblem(cost, bounds=(0, None), maximize=maximize, offset=7, **rows))

    assert result(6).multipliers[1] == pytest.approx((result(6.1).objective - result(6).objective) / 0.1)


def test_a_warm_start_from_the_optimum_takes_no_iterations():
    problem, objective = random_program(3, 60, 40)
    assert assert_reaches(problem, objective, warm_start=solve(problem)).minor_iterations == 0


def test_limits_and_the_callback_stop_a_program():
    problem, objective = random_program(5, 120, 80)
    limited = solve(problem, minor_iterations=5)
    assert (limited.status, limited.minor_iterations) == ("iteration_limit", 5)
    assert solve(problem, time_limit=0).status == "time_limit"
    stopped = solve(problem, callback=lambda iteration: iteration.minor_iterations >= 10)
    assert (stopped.status, stopped.minor_iterations) == ("interrupted", 10)
    assert_reaches(problem, objective, warm_start=stopped)


def test_a_program_can_be_sent_through_sqp():
    result = assert_reaches(*random_program(1, 10, 5, rank=10), method="sqp")
    assert result.major_iterations >= 1


@pytest.mark.parametrize("name", ["huge", "tiny"])
def test_extreme_data_give_a_status_and_never_a_false_optimum(name):
    size = {"huge": 1e300, "tiny": 1e-300}[name]
    problem = QuadraticProblem([size, 1], linear=[[size, 1 / size], [1, size]], linear_bounds=(1, 2), bounds=(0, 1e19))
    result = solve(problem)
    assert result.status != "optimal" or result.feasibility_residual <= 1e-6


@pytest.mark.parametrize(
    ("name", "objective"), [("afiro", -464.75314286), ("degen2", -1435.178), ("perold", -9380.7552782)]
)
def test_netlib(name, objective):
    assert_reaches(lssqp.read(shared_data(f"lp/{name}.mps.gz")), objective)
