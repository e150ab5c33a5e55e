"""Line-search SQP: its convergence, warm starts and limits, and how it calls the user's functions."""

import itertools
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_kkt, example, random_program

from lssqp import Problem, QuadraticProblem, memory, solve
from lssqp.qp import solver as qp_solver

MODELS = ["exact", "differences", "bfgs", "reduced"]


def planted(seed):
    """A convex objective over balls and half-spaces, with a known minimiser at which some rows are active."""
    random = np.random.default_rng(seed)
    size, count = 2 + seed % 9, 1 + seed % 5
    solution, centres = random.normal(size=size), random.normal(size=(count, size))
    weights = random.random(count) * (random.random(count) < 0.6)
    radii = ((solution - centres) ** 2).sum(axis=1) + (weights == 0)
    row = random.normal(size=(1, size))
    cost = -2 * weights @ (solution - centres) + row[0] - np.exp(solution)
    problem = Problem(
        solution + 2 * random.normal(size=size),
        lambda x: np.exp(x).sum() + cost @ x,
        gradient=lambda x: np.exp(x) + cost,
        constraints=lambda x: ((x - centres) ** 2).sum(axis=1),
        constraint_bounds=(None, radii),
        jacobian=lambda x: 2 * (x - centres),
        hessian=lambda x, y, weight: np.diag(weight * np.exp(x) + 2 * y.sum()),
        linear=row,
        linear_bounds=(row @ solution, None),
    )
    return problem, solution


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(
    "options",
    [
        *({"hessian_model": model} for model in MODELS),
        {"hessian_model": "reduced", "early_termination": True, "multiple_pricing": 3},
        {"hessian_model": "bfgs", "early_termination": True},
        {"hessian_model": "bfgs", "subspace_solver": "full"},
        {"subspace_solver": "full"},
        {"scaling": False},
    ],
    ids=str,
)
def test_planted_solutions(seed, options):
    problem, solution = planted(seed)
    result = solve(problem, **options)
    assert_kkt(problem, result)
    np.testing.assert_allclose(result.x, solution, atol=1e-4)


def test_exact_hessians_converge_quadratically():
    errors = []
    solve(
        example("hs71"),
        optimality_tolerance=1e-13,
        feasibility_tolerance=1e-13,
        callback=lambda now: errors.append(max(now.feasibility_residual, now.optimality_residual)),
    )
    pairs = [(before, after) for before, after in itertools.pairwise(errors) if 1e-14 < after < before < 0.01]
    assert pairs
    assert all(after < 30 * before**2 for before, after in pairs)


@pytest.mark.parametrize("model", ["exact", "differences", "bfgs"])
@pytest.mark.usefixtures("either_order")
def test_thousands_of_superbasics_and_active_bounds(model):
    result = solve(example("pendulum", steps=1500), hessian_model=model)
    on_bound = np.abs(result.x[-1500:]) > 0.5 - 1e-9
    assert result.success
    assert result.objective == pytest.approx(solve(example("pendulum", steps=1500)).objective, rel=1e-5)
    assert 300 < on_bound.sum() < 1200
    assert model == "bfgs" or result.minor_iterations < on_bound.sum() / 2


def test_both_subspace_solvers_reach_the_same_point():
    problem = example("pendulum", steps=100)
    reduced, full = (solve(problem, subspace_solver=name) for name in ("reduced", "full"))
    assert_kkt(problem, reduced)
    np.testing.assert_allclose(full.x, reduced.x, atol=1e-6)


def test_a_warm_start_after_a_small_change_takes_at_most_three_iterations():
    first = solve(example("pendulum", steps=1000))
    again = solve(example("pendulum", steps=1000, amplitude=1.01), warm_start=first)
    assert again.success
    assert again.major_iterations <= 3


@pytest.mark.parametrize("model", MODELS)
def test_warm_starts_keep_each_hessian_model(model):
    cold = solve(example("hs71"), hessian_model=model)
    same = solve(example("hs71"), hessian_model=model, warm_start=cold)
    assert (same.status, same.major_iterations, same.objective_evaluations) == ("optimal", 0, 1)
    near = solve(example("hs71", least_product=25.1), hessian_model=model, warm_start=cold)
    assert near.success
    assert near.major_iterations < cold.major_iterations
    assert near.objective - cold.objective == pytest.approx(0.1 * cold.multipliers[0], rel=0.01)


def test_a_solve_can_be_resumed_in_short_pieces():
    problem, result = example("hs71"), None
    for _ in range(10):
        result = solve(problem, major_iterations=1, warm_start=result)
    assert_kkt(problem, result)


def test_an_unfinished_solve_returns_its_best_point():
    seen = []
    result = solve(example("hexagon"), major_iterations=3, callback=seen.append)
    assert (result.status, result.major_iterations, result.success) == ("iteration_limit", 3, False)
    feasible = [now.objective for now in seen if now.feasibility_residual <= 1e-6]
    assert result.objective == max(feasible) if feasible else any((now.x == result.x).all() for now in seen)
    assert solve(example("hexagon"), time_limit=0).status == "time_limit"
    assert solve(example("hexagon"), minor_iterations=2).status == "iteration_limit"


def test_a_callback_stops_the_solve_either_way():
    def halt(iteration):
        raise StopIteration

    assert solve(example("hs71"), callback=halt).status == "interrupted"
    result = solve(example("hs71"), callback=lambda iteration: iteration.major_iterations == 2)
    assert (result.status, result.major_iterations) == ("interrupted", 2)


def test_ctrl_c_in_a_function_returns_the_best_point():
    calls = []

    def objective(x):
        calls.append(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return calls[-1]

    result = solve(Problem([-1.2, 1], objective))
    assert result.status == "interrupted"
    assert result.objective < calls[0]


def test_ctrl_c_reaches_the_compiled_loop():
    """The signal comes from another thread, which can run only because the loop has released the GIL."""
    rows = sp.random_array((3000, 6000), density=0.003, random_state=np.random.default_rng(0))
    problem = QuadraticProblem(-np.ones(6000), linear=rows, linear_bounds=(None, 1), bounds=(0, 10))
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(problem, callback=lambda now: timer.start() if now.minor_iterations == 0 else None)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert result.status == "interrupted"
    assert np.isfinite(result.x).all()


def test_a_users_exception_keeps_its_traceback():
    def my_objective(x):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        solve(Problem([1], my_objective))
    assert caught.traceback[-1].name == "my_objective"


def test_a_wrong_gradient_stalls_and_says_so():
    result = solve(Problem([1, 2], lambda x: x @ x, gradient=lambda x: -2 * x))
    assert result.status == "stalled"
    assert "check_derivatives" in result.message


def test_functions_are_called_only_on_the_linear_rows():
    sums = []
    rows = {"linear": [[1, 1, 1]], "linear_bounds": (1, 1)}
    solve(
        Problem(
            [5, 5, 0],
            lambda x: sums.append(x.sum()) or np.exp(x) @ [1, 2, 3],
            gradient=lambda x: np.exp(x) * [1, 2, 3],
            **rows,
        )
    )
    np.testing.assert_allclose(sums, 1, atol=1e-9)


def test_functions_may_change_their_argument_and_reuse_their_result():
    buffer = np.zeros(2)

    def gradient(x):
        buffer[:] = 2 * (x - 3)
        x[:] = np.nan
        return buffer

    np.testing.assert_allclose(solve(Problem([0, 1], lambda x: ((x - 3) ** 2).sum(), gradient=gradient)).x, 3)


def test_the_library_is_silent_and_repeats_itself(capfd):
    first, second = solve(example("manne")), solve(example("manne"))
    assert first.x.tobytes() == second.x.tobytes()
    assert capfd.readouterr() == ("", "")


def test_a_problem_too_large_for_the_memory_is_refused_before_the_allocation(monkeypatch):
    monkeypatch.setattr(memory, "UNCHECKED_BYTES", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e4)
    monkeypatch.setattr(qp_solver, "available_bytes", lambda: 1e4)
    with pytest.raises(MemoryError, match="KKT matrix needs"):
        solve(random_program(0, 700, 200, rank=600, density=0.006)[0])
    with pytest.raises(MemoryError, match="reduced Hessian"):
        solve(example("pendulum", steps=1000), subspace_solver="reduced")
