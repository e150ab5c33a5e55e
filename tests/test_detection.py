"""`jacobian_sparsity="detect"`."""

import time

import numpy as np
import pytest
from support import assert_kkt

import lssqp
from lssqp.cli.main import main


def chain(size, **arguments):
    """Every product of neighbours is zero at the start, and so is each of its derivatives."""
    arguments.setdefault("constraints", lambda x: x[1:] * x[:-1] + x[1:])
    return lssqp.Problem(
        np.zeros(size),
        lambda x: ((x - 2) ** 2).sum(),
        gradient=lambda x: 2 * (x - 2),
        constraint_bounds=(-np.inf, 2),
        **arguments,
    )


def hidden_entry(function=lambda x: [x[0] + np.maximum(x[1] - 1, 0) ** 2, x[1] ** 2]):
    """Row 0 depends on x[1] only beyond 1, far from the start."""
    sides = (-np.inf, [1, 100])
    return lssqp.Problem(
        [0, 0],
        lambda x: ((x - 3) ** 2).sum(),
        constraints=function,
        constraint_bounds=sides,
        jacobian_sparsity="detect",
    )


def test_detection_saves_calls_and_counts_its_own():
    calls = []
    problem = chain(60, jacobian_sparsity="detect", constraints=lambda x: calls.append(x) or x[1:] * x[:-1] + x[1:])
    calls.clear()
    result, dense = lssqp.solve(problem), lssqp.solve(chain(60))
    assert len(calls) == result.constraint_evaluations < dense.constraint_evaluations / 2
    assert isinstance(problem, lssqp.Problem)
    assert_kkt(problem, result)
    assert lssqp.solve(problem, warm_start=result).major_iterations <= 1


def test_an_entry_that_the_start_hides_is_found():
    problem = hidden_entry()
    assert_kkt(problem, lssqp.solve(problem))


def test_an_entry_that_would_give_a_false_optimum_is_found():
    """Without its entry the row is feasible and the point stationary at (1, 3), which is not the optimum."""

    def row(x):
        return [x[0] + (x[1] - 3) * np.clip(2 * x[1] - 2, 0, 1)]

    arguments = {"objective": lambda x: ((x - 3) ** 2).sum(), "constraints": row, "constraint_bounds": (-np.inf, 1)}
    assert lssqp.solve(lssqp.Problem([0, 0], jacobian_sparsity=[[1, 0]], **arguments)).x == pytest.approx([1, 3])
    result = lssqp.solve(lssqp.Problem([0, 0], jacobian_sparsity="detect", **arguments))
    assert result.success and result.x == pytest.approx([2, 2], abs=1e-5)


def test_probes_stay_inside_the_bounds():
    def rows(x):
        assert (x >= [0, 1, 0]).all() and (x <= [1e-3, 1, 1]).all()
        return x[1:] * x[:-1]

    problem = chain(3, jacobian_sparsity="detect", constraints=rows, bounds=([0, 1, 0], [1e-3, 1, 1]))
    assert lssqp.solve(problem).x == pytest.approx([1e-3, 1, 1])


def test_a_check_that_is_cut_short_gives_no_verdict():
    calls, last = [], lssqp.solve(hidden_entry()).constraint_evaluations

    def rows(x):
        calls.append(x)
        if len(calls) == last:
            raise KeyboardInterrupt
        return hidden_entry().constraints(x)

    assert lssqp.solve(hidden_entry(rows)).status == "interrupted"
    slow = chain(500, jacobian_sparsity="detect", constraints=lambda x: time.sleep(0.01) or x)
    result = lssqp.solve(slow, time_limit=0.05)
    assert result.status == "time_limit" and result.constraint_evaluations < 50


def test_with_a_jacobian_there_is_nothing_to_detect():
    functions = {"constraints": lambda x: x**3, "jacobian": lambda x: np.diag(3 * x**2)}
    result, plain = (lssqp.solve(chain(5, jacobian_sparsity=given, **functions)) for given in ("detect", None))
    assert result.success and result.constraint_evaluations == plain.constraint_evaluations
    with pytest.raises(lssqp.InputError, match='a matrix or "detect"'):
        chain(5, jacobian_sparsity="auto")


def test_the_command_takes_it_as_a_problem(tmp_path, capsys):
    (tmp_path / "model.py").write_text("from test_detection import hidden_entry\nbuild = lambda: hidden_entry()")
    assert main(["solve", str(tmp_path / "model.py"), "--report", "-", "--write-basis", str(tmp_path / "basis")]) == 0
    assert "upper" in capsys.readouterr().out
