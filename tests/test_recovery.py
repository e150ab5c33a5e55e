"""The recovery policy: it ends, it shows what it does, and it loses no point."""

import numpy as np
import pytest
from support import example

from lssqp import Problem, from_casadi, solve
from lssqp.nlp import recovery


def conflict():
    """The unit disc and the half-plane x₀ ≥ 2."""
    return Problem(
        [3.0, 1.0],
        lambda x: x[1],
        gradient=lambda x: [0, 1],
        constraints=lambda x: [x @ x],
        constraint_bounds=([-np.inf], [1]),
        jacobian=lambda x: [2 * x],
        bounds=([2, None], None),
    )


def kink():
    return Problem([3.0, 1.0], lambda x: abs(x[0] - 1) + 3 * abs(x[1] + x[0]), gradient=kink_slope)


def kink_slope(x):
    return np.copysign(1, x[0] - 1) * np.array([1, 0]) + np.copysign(3, x[1] + x[0])


def test_every_remedy_is_logged(monkeypatch, capsys):
    actions = []

    def watched(remedy):
        def run(attempt):
            actions.append(remedy(attempt))
            return actions[-1]

        return run

    twins = {remedy: watched(remedy) for remedies in recovery.REMEDIES.values() for remedy in remedies}
    for trouble, remedies in list(recovery.REMEDIES.items()):
        monkeypatch.setitem(recovery.REMEDIES, trouble, tuple(twins[remedy] for remedy in remedies))
    for remedy, uses in list(recovery.MOST_USES.items()):
        monkeypatch.setitem(recovery.MOST_USES, twins[remedy], uses)
    solve(conflict(), verbose=True, major_iterations=400)
    log, taken = capsys.readouterr().out, [action for action in actions if action]
    assert len(set(taken)) > 2
    assert all(log.count(action) >= taken.count(action) for action in taken)


def test_a_solve_that_fails_after_restarts_returns_the_lowest_point_seen():
    seen = []
    result = solve(kink(), callback=lambda iteration: seen.append(iteration.objective), major_iterations=400)
    assert result.objective == pytest.approx(min(seen), abs=1e-9)


def test_a_limit_during_the_restarts_leaves_the_local_verdict():
    whole = solve(conflict())
    cut = solve(conflict(), major_iterations=whole.major_iterations - 2)
    assert (whole.status, cut.status) == ("infeasible", "infeasible")
    np.testing.assert_allclose(cut.x, [2, 0], atol=1e-3)


def test_an_easy_problem_needs_no_remedy(capsys):
    solve(example("hs71"), verbose=True)
    log = capsys.readouterr().out
    assert not any(trouble[1].split(";")[0] in log for trouble in recovery.REMEDIES)


@pytest.mark.parametrize("seed", range(30, 70))
def test_steps_of_length_zero_end_in_a_remedy_and_not_at_the_iteration_limit(seed):
    """Luksan and Vlcek's chained problem 14. Its gradient is so large that a QP may not see the last error."""
    casadi = pytest.importorskip("casadi")
    x = casadi.SX.sym("x", 20)
    first, second, third, fourth, fifth = (x[start : start + 16 : 3] for start in range(5))
    objective = casadi.sum1((first - second) ** 2 + (third - 1) ** 2 + (fourth - 1) ** 4 + (fifth - 1) ** 6)
    sums = x[0:12:2] ** 2 + x[1:13:2] + x[2:14:2] + 4 * x[3:15:2] - 7
    rows = casadi.vertcat(sums, x[12] ** 2 - 5 * x[4:16:2] - 6)
    start = np.resize([10.0, 7.0, -3.0], 20) * np.random.default_rng(seed).normal(1, 0.5, 20)
    result = solve(from_casadi({"x": x, "f": objective, "g": rows}, x0=start, lbg=0, ubg=0))
    assert result.status == "optimal" and result.major_iterations < 200
    assert np.abs(casadi.Function("rows", [x], [rows])(result.x).full()).max() < 1e-6
