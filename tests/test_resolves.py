"""Re-solves: data changed in place, the predicted start, and what is kept from one solve to the next."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from scenarios import digest
from support import assert_kkt, example

import lssqp
from lssqp import InputError, Problem, QuadraticProblem, recent, solve
from lssqp.batch.prediction import predicted
from lssqp.nlp import driver
from lssqp.qp import factorisation


def circle(**more):
    """The point of a circle that is nearest to a target. The parameters are the target."""
    return Problem(
        [1, 0],
        lambda x, target: np.sum((x - target) ** 2),
        constraints=lambda x, _: x @ x,
        constraint_bounds=(1, 1),
        parameters=[3, 4],
        **more,
    )


def test_parameters_reach_every_function_and_change_in_place():
    problem = circle(
        gradient=lambda x, target: 2 * (x - target),
        jacobian=lambda x, _: 2 * x,
        hessian=lambda x, weights, weight, _: 2 * (weight + weights[0]) * np.eye(2),
    )
    first = solve(problem, check_derivatives=True)
    problem.update(parameters=[4, 3], constraint_bounds=(4, 4))
    assert first.x == pytest.approx([0.6, 0.8])
    assert solve(problem, warm_start=first).x == pytest.approx([1.6, 1.2])


def test_a_program_changes_in_place():
    problem = QuadraticProblem([1, 2], linear=[[1, 1]], linear_bounds=(1, 1), bounds=(0, None))
    first = solve(problem)
    problem.update(cost=[3, 2], linear_bounds=(4, 4), offset=1)
    assert solve(problem, warm_start=first).objective == 9
    problem.update(quadratic=np.eye(2), cost=[0, 0], linear=[[1, 3]], bounds=(0, [0.1, 9]))
    assert solve(problem, warm_start=first).x == pytest.approx([0.1, 1.3])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters": [1]}, "parameters has 1 entries, but 2"),
        ({"x0": [0, np.nan]}, r"x0\[1\] is nan"),
        ({"bounds": (1, 0)}, "leave no room"),
        ({"linear": np.ones((1, 2))}, "linear has 1 rows, but the problem has 0"),
    ],
)
def test_a_refused_update_changes_nothing(changes, words):
    problem = circle()
    with pytest.raises(InputError, match=words):
        problem.update(constraint_bounds=(4, 4), **changes)
    assert solve(problem).x == pytest.approx([0.6, 0.8], abs=1e-6)


def swings(count, shift=0.01, keep=lambda result: result):
    """Re-solves of the pendulum from a changing first angle."""
    problem = example("pendulum", steps=100)
    results = [solve(problem)]
    for number in range(1, count):
        lower, upper = (side.copy() for side in problem.bounds)
        lower[0] = upper[0] = shift * number
        problem.update(bounds=(lower, upper))
        results.append(solve(problem, warm_start=keep(results[-1])))
    return problem, results


def test_a_moved_bound_is_predicted_without_an_evaluation():
    problem, results = swings(6)
    _, stored = swings(6, keep=lambda result: pickle.loads(pickle.dumps(result)))
    assert_kkt(problem, results[-1])
    assert results[-1].objective == pytest.approx(stored[-1].objective, rel=1e-9)
    assert all(
        one.gradient_evaluations < other.gradient_evaluations
        for one, other in zip(results[2:], stored[2:], strict=True)
    )


def test_a_matrix_changed_in_place_is_not_taken_for_the_old_one():
    problem, results = swings(4)
    problem.linear.data[problem.linear.data < -0.5] *= 0.999
    assert_kkt(problem, solve(problem, warm_start=results[-1]))


def test_re_solves_order_nothing_again_and_the_shelf_changes_no_bit(monkeypatch):
    _, warm = swings(4)
    monkeypatch.setattr(factorisation, "best_shape", None)
    assert swings(4)[1][-1].x.tobytes() == warm[-1].x.tobytes()
    monkeypatch.undo()
    monkeypatch.setattr(recent, "MOST_INDICES", 0)
    monkeypatch.setattr(factorisation.analyses, "items", ())
    assert swings(4)[1][-1].x.tobytes() == warm[-1].x.tobytes()


def plans(count):
    results = [solve(example("crane"))]
    for number in range(count):
        start = results[-1].shifted(0.02) if number % 3 == 0 else results[-1]
        results.append(solve(example("crane", place=3 - 0.02 * number**2), warm_start=start))
    return results


@pytest.mark.parametrize("run", [lambda: swings(12, 0.03)[1], lambda: plans(12)], ids=["problem", "trajectory"])
def test_kept_buffers_change_no_bit(run, monkeypatch):
    taken, take = [], driver.take_spare
    monkeypatch.setattr(driver, "take_spare", lambda form: (take(form), taken.append(form.spare)))
    kept = list(map(digest, run()))
    assert sum(spare is not None for spare in taken) >= 3
    monkeypatch.setattr(driver, "take_spare", lambda form: None)
    assert list(map(digest, run())) == kept


def test_threads_that_keep_their_own_states_are_independent():
    shifts = [0.01, -0.02, 0.03, -0.04]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda shift: swings(8, shift)[1][-1].x.tobytes(), shifts))
    assert together == [swings(8, shift)[1][-1].x.tobytes() for shift in shifts]


def test_a_pattern_changed_in_place_is_read_again():
    pattern = sp.coo_array(([1.0], ([0], [0])), shape=(1, 2))
    for column in (0, 1):
        pattern.col[0] = column
        problem = Problem(
            [0, 0],
            lambda x: x @ x,
            constraints=lambda x, column=column: x[column],
            constraint_bounds=(1, 1),
            jacobian=lambda x: np.ones(1),
            jacobian_sparsity=pattern,
        )
        assert solve(problem).x == pytest.approx(np.eye(2)[column], abs=1e-6)


def test_a_smooth_sweep_is_predicted():
    chain = []
    for radius in (1.0, 1.01, 1.02, 1.04):
        case = {"most_torque": 5, "amplitude": radius}
        result = solve(example("pendulum", steps=100, **case), warm_start=predicted(case, chain) if chain else None)
        chain.insert(0, SimpleNamespace(case=case, result=result))
    assert result.major_iterations == 1
    assert np.abs(predicted(case, chain[1:]).x - result.x).max() < 0.01 * np.abs(chain[1].result.x - result.x).max()
    assert predicted(case | {"most_torque": 6}, chain[1:]).x is chain[1].result.x


def test_a_shifted_trajectory_is_a_start_and_no_solution(tmp_path):
    plan = solve(example("crane"))
    lssqp.save(plan.shifted(0.5), tmp_path / "later")
    later = lssqp.load(tmp_path / "later")
    assert not later.success
    assert later.at("place", [0, 1, 2.8]) == pytest.approx(plan.at("place", [0.5, 1.5, 3]))
    state = {name: plan.at(name, 0.5) for name in ("place", "speed", "angle", "spin")}
    again = solve(example("crane", **state), warm_start=later)
    assert again.major_iterations <= 3
    assert again.objective == pytest.approx(solve(example("crane", **state)).objective)
