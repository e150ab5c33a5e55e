"""The recovery policy: it ends, it shows what it does, and it loses no point."""

import numpy as np
import pytest
from support import example

from lssqp import Problem, solve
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
