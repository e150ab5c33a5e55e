"""Bad problems, options and calls get an error that names the cause."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
from support import example

from lssqp import InputError, Options, Problem, QuadraticProblem, solve

ROWS = {"constraints": lambda x: x, "constraint_bounds": ([0, 0], [1, 1])}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x0": [1, np.nan]}, r"x0\[1\] is nan"),
        ({"x0": [[1, 2]]}, "x0 must be one-dimensional"),
        ({"x0": []}, "no variables"),
        ({"x0": ["a", "b"]}, "x0 must hold real numbers"),
        ({"x0": [1j, 2]}, "x0 must hold real numbers"),
        ({"objective": 3}, "objective must be a function"),
        ({"bounds": ([0, 2], [1, 1])}, "bounds leave no room at index 1"),
        ({"bounds": ([0, np.nan], 1)}, r"bounds \(lower\) is NaN at index 1"),
        ({"bounds": (0, [1, 2, 3])}, r"bounds \(upper\) has 3 entries, but 2"),
        ({"bounds": [(0, 1)] * 3}, "one pair"),
        ({"bounds": (np.inf, None)}, "no room at index 0"),
        ({"linear": [[1, 2, 3]], "linear_bounds": (0, 1)}, r"linear has shape \(1, 3\)"),
        ({"linear": [[1, np.inf]], "linear_bounds": (0, 1)}, r"linear\[0, 1\] is inf"),
        ({"linear": [[1, 2]]}, "linear and linear_bounds"),
        ({"constraints": lambda x: x}, "constraints and constraint_bounds"),
        ({"jacobian": lambda x: x}, "need constraints"),
        ({**ROWS, "jacobian_sparsity": np.ones((3, 2))}, r"jacobian_sparsity has shape \(3, 2\)"),
        ({"hessian_sparsity": [[1, 1], [0, 1]]}, "upper triangular"),
        ({"variable_names": ["a"]}, "variable_names must be a sequence of 2"),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"objective": lambda x: x}, r"objective returned shape \(2,\)"),
        ({"objective": lambda x: None}, "the result of objective must hold real numbers"),
        ({"gradient": lambda x: x[:1]}, r"gradient returned shape \(1,\); expected shape \(2,\)"),
        ({**ROWS, "constraints": lambda x: x[:1]}, "constraints returned shape"),
        ({**ROWS, "jacobian": lambda x: np.ones((2, 3))}, r"jacobian returned shape \(2, 3\)"),
        ({**ROWS, "jacobian": lambda x: x[:1], "jacobian_sparsity": sp.eye_array(2)}, "or the 2 values"),
        ({"hessian": lambda x, y, weight: np.eye(3)}, r"hessian returned shape \(3, 3\)"),
    ],
)
def test_a_bad_problem_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        solve(Problem(**{"x0": [1, 2], "objective": lambda x: x @ x, **arguments}))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"cost": [1, np.inf]}, r"cost\[1\]"),
        ({"quadratic": [[1, 1], [0, 1]]}, "not symmetric"),
        ({"quadratic": [[1, 1]]}, "quadratic has shape"),
        ({"offset": np.nan}, "offset"),
        ({"x0": [1]}, "x0 has 1 entries"),
    ],
)
def test_a_bad_program_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        QuadraticProblem(**{"cost": [1, 2], **arguments})


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"time_limt": 1}, "Did you mean 'time_limit'"),
        ({"time_limit": -1}, "time_limit must be a number from 0 up"),
        ({"optimality_tolerance": np.nan}, "optimality_tolerance"),
        ({"major_iterations": 2.5}, "whole number"),
        ({"major_iterations": True}, "whole number"),
        ({"hessian_model": "newton"}, "one of auto"),
        ({"hessian_model": "exact"}, "needs the problem's hessian"),
        ({"hessian_model": "differences"}, "needs the problem's gradient"),
        ({"verbose": 1}, "True or False"),
        ({"options": {"verbose": True}}, "must be an Options"),
        ({"callback": 3}, "callback must be a function"),
        ({"warm_start": [1, 2]}, "Result of an earlier solve"),
    ],
)
def test_a_bad_call_is_named(keywords, words):
    with pytest.raises(InputError, match=words):
        solve(example("hexagon"), **keywords)


def test_a_warm_start_must_fit():
    with pytest.raises(InputError, match="warm_start has 4 variables and 2 rows"):
        solve(example("hexagon"), warm_start=solve(example("hs71")))


def test_options_are_frozen_and_keywords_override_them():
    options = Options(major_iterations=0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        options.major_iterations = 5
    assert solve(example("hs71"), options).status == "iteration_limit"
    assert solve(example("hs71"), options, major_iterations=np.int64(50)).success
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize("name", ["cost", "linear", "bounds"])
def test_data_changed_after_construction_is_checked_again(name):
    problem = QuadraticProblem([1, 2], linear=[[1, 1]], linear_bounds=(1, 2), bounds=(0, 5))
    problem.bounds[1][0] = 0.25
    assert solve(problem).objective == pytest.approx(1.75)
    setattr(problem, name, {"cost": [1, np.nan], "linear": sp.eye_array(3), "bounds": ([1, 1], [0, 2])}[name])
    with pytest.raises(InputError, match=name):
        solve(problem)
