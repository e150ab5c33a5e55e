"""Derivatives that are given, differenced or checked, and the steps of the differences."""

import zlib

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from small_problems import outcome
from support import assert_kkt, example

from lssqp import InputError, Problem, minimize, scipy_method, solve
from lssqp._kernels.core.clock import Clock
from lssqp.model.evaluator import Evaluator
from lssqp.model.hessian_differences import HessianDifferences

SIZE = 40
BAND = sp.eye_array(SIZE - 1, SIZE) + sp.eye_array(SIZE - 1, SIZE, k=1)


def chain(**arguments):
    rows = {"constraints": lambda x: x[:-1] ** 2 * x[1:], "constraint_bounds": (1, 8)}
    return Problem(
        np.linspace(1, 2, SIZE), lambda x: x @ x, bounds=(0.5, 2), **{"gradient": lambda x: 2 * x, **rows, **arguments}
    )


def chain_jacobian(x):
    return sp.diags_array([2 * x[:-1] * x[1:], x[:-1] ** 2], offsets=[0, 1], shape=(SIZE - 1, SIZE))


@pytest.mark.parametrize(("is_fitted", "calls", "tolerance"), [(False, 3, 1e-6), (True, 5, 1e-9)])
def test_a_band_needs_two_colours(is_fitted, calls, tolerance):
    problem = chain(jacobian_sparsity=BAND)
    evaluator = Evaluator(problem, Clock(np.inf))
    with np.errstate(all="ignore"):  # as in a solve
        if is_fitted:
            evaluator.fit_differences(0.99 * problem.x0)  # elsewhere, so that none of its calls can be used again
        earlier = evaluator.constraints.calls
        values = evaluator.jacobian(problem.x0)
    np.testing.assert_allclose(values, chain_jacobian(problem.x0).tocsc().sorted_indices().data, rtol=tolerance)
    assert evaluator.constraints.calls - earlier == calls


def fitted(function, x):
    """An evaluator that has the function as its objective and as its row, with steps fitted at x."""
    problem = Problem(x, function, constraints=lambda x: [function(x)], constraint_bounds=([0], [np.inf]))
    evaluator = Evaluator(problem, Clock(np.inf))
    with np.errstate(all="ignore"):  # as in a solve
        assert evaluator.fit_differences(problem.x0)
    return evaluator


def slopes_of(evaluator):
    x = evaluator.problem.x0
    with np.errstate(all="ignore"):
        return np.array([evaluator.gradient(x), evaluator.jacobian(x)])


@pytest.mark.parametrize("scales", [(1e-8, 1e-8), (1e-4, 1e-4), (1e9, 1e9), (1e-8, 1e9)], ids=str)
@pytest.mark.parametrize("height", [1e-12, 1, 1e12])
def test_fitted_steps_follow_the_scale_of_each_variable(scales, height):
    scales, point = np.array(scales), np.array([0.7, 1.3])
    evaluator = fitted(lambda x: height * np.sin(x / scales).sum(), point * scales)
    np.testing.assert_allclose(slopes_of(evaluator), [height * np.cos(point) / scales] * 2, rtol=1e-6)


def test_fitted_steps_find_the_slope_of_a_huge_variable_at_zero():
    evaluator = fitted(lambda x: (1e-10 * x[0] - 1) ** 2, [0.0])
    np.testing.assert_allclose(slopes_of(evaluator), -2e-10, rtol=1e-3)


@pytest.mark.parametrize("noise", [1e-10, 1e-8, 1e-6])
@pytest.mark.parametrize("kind", ["random", "rounded"])
def test_fitted_steps_rise_above_the_noise(kind, noise):
    def noisy(x):
        value = np.exp(x).sum()
        if kind == "rounded":
            return noise * np.round(value / noise)
        return value + noise * np.random.default_rng(zlib.crc32(x.tobytes())).uniform(-1, 1)

    x = np.array([0.3, 1.1])
    evaluator = fitted(noisy, x)
    errors = np.abs(slopes_of(evaluator) - np.exp(x))
    assert errors.max() < 10 * noise ** (2 / 3)  # the best central difference errs by about noise^⅔
    assert (errors[0] < 10 * evaluator.difference_errors(np.zeros(1))[0]).all()


def test_a_fit_is_made_again_only_far_from_the_last_one():
    x = np.array([0.3, 1.1])
    evaluator = fitted(lambda x: np.exp(x).sum(), x)
    calls = evaluator.objective.calls
    assert not evaluator.fit_differences(x + 1e-8)
    assert evaluator.objective.calls == calls
    with np.errstate(all="ignore"):
        assert evaluator.fit_differences(x + 1)


def test_differences_turn_round_where_a_function_is_undefined():
    problem = Problem([1.0], lambda x: x[0] ** 2 if x[0] <= 1 else np.nan)
    assert Evaluator(problem, Clock(np.inf)).gradient(problem.x0) == pytest.approx(2)


def test_an_arrow_hessian_needs_few_gradients():
    arrow = np.eye(SIZE)
    arrow[:, 0] = 1
    problem = Problem(
        np.linspace(1, 2, SIZE),
        lambda x: x[0] * (x[1:] @ x[1:]),
        gradient=lambda x: np.r_[x[1:] @ x[1:], 2 * x[0] * x[1:]],
        hessian_sparsity=arrow,
    )
    evaluator, x = Evaluator(problem, Clock(np.inf)), problem.x0
    values = HessianDifferences(evaluator, evaluator.hessian_sparsity)(x, np.zeros(0), 1.0)
    np.testing.assert_allclose(values, np.r_[0, 2 * x[1:], np.full(SIZE - 1, 2 * x[0])], atol=1e-6)
    assert evaluator.given_gradient.calls == 3


def test_auto_picks_from_what_is_given():
    assert solve(example("hs71")).hessian_evaluations > 0
    plain = solve(chain(jacobian=chain_jacobian))
    differenced = solve(chain(jacobian=chain_jacobian, hessian_sparsity=sp.eye_array(SIZE) + sp.eye_array(SIZE, k=-1)))
    assert plain.gradient_evaluations <= plain.objective_evaluations
    assert differenced.gradient_evaluations > 2 * differenced.objective_evaluations


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dense", "repeats"])
def test_values_come_in_the_stored_order_of_the_pattern(form):
    def values(x):
        matrix = chain_jacobian(x).asformat("csr" if form in ("dense", "repeats") else form)
        return np.tile(matrix.data, 2) / 2 if form == "repeats" else matrix.data

    entries = BAND.tocsr().tocoo()
    repeats = sp.coo_array((np.zeros(2 * entries.nnz), (np.tile(entries.row, 2), np.tile(entries.col, 2))))
    special = {"dense": BAND.toarray() != 0, "repeats": repeats}
    pattern = special[form] if form in special else chain_jacobian(np.ones(SIZE)).asformat(form)
    problem = chain(jacobian=values, jacobian_sparsity=pattern)
    assert_kkt(problem, solve(problem, check_derivatives=True))


@pytest.mark.parametrize("model", ["bfgs", "reduced", "exact"])
def test_an_undeclared_pattern_may_grow(model):
    problem = Problem(
        [0.0, 1.0],
        lambda x: (x[0] - 2) ** 2 + (x[1] - 2) ** 2,
        gradient=lambda x: 2 * (x - 2),
        constraints=lambda x: [x[0] ** 3 + x[1] ** 2],
        constraint_bounds=(None, 2),
        jacobian=lambda x: sp.csr_array([[3 * x[0] ** 2, 2 * x[1]]]),
        hessian=lambda x, y, weight: sp.csr_array(np.diag([2 * weight + 6 * y[0] * x[0], 2 * weight + 2 * y[0]])),
    )
    assert_kkt(problem, solve(problem, hessian_model=model))


def test_an_entry_outside_a_declared_pattern_is_an_error():
    with pytest.raises(InputError, match=r"at \(0, 1\), which is not in jacobian_sparsity"):
        solve(chain(jacobian=chain_jacobian, jacobian_sparsity=sp.eye_array(SIZE - 1, SIZE)))


@pytest.mark.parametrize("name", ["hs71", "manne", "hexagon", "pendulum"])
def test_right_derivatives_pass_the_check(name):
    assert solve(example(name), check_derivatives=True).success


@pytest.mark.parametrize(
    ("name", "entry", "words"),
    [
        ("gradient", 2, r"gradient\[2\] is"),
        ("jacobian", (1, 3), r"jacobian\[1, 3\] \(sphere\) is 2.02, but differences give 2"),
        ("hessian", (3, 1), r"hessian\[3, 1\]"),
    ],
)
def test_the_check_names_the_wrong_entry(name, entry, words):
    problem = example("hs71")
    right = getattr(problem, name)

    def wrong(*arguments):
        values = np.array(right(*arguments))
        values[entry] *= 1.01
        return values

    setattr(problem, name, wrong)
    with pytest.raises(InputError, match=words):
        solve(problem, check_derivatives=True)


def test_the_check_finds_an_entry_missing_from_a_pattern():
    with pytest.raises(InputError, match=r"jacobian\[\d+, \d+\]"):
        solve(chain(jacobian_sparsity=sp.eye_array(SIZE - 1, SIZE)), check_derivatives=True)


@pytest.mark.parametrize("watched", ["objective", "constraint"])
@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"eps": 1e-3}, [1e-3, 1e-3]),
        ({"eps": [1e-2, 1e-5]}, [1e-2, 1e-5]),
        ({"finite_diff_rel_step": 1e-4}, [4e-4, 5e-3]),
        ({"finite_diff_rel_step": [1e-3, 1e-6]}, [4e-3, 5e-5]),
    ],
    ids=str,
)
def test_the_users_difference_step_is_taken(options, steps, watched):
    start, calls = np.array([4.0, -50.0]), {"objective": [], "constraint": []}
    answer = minimize(
        lambda x: calls["objective"].append(x.copy()) or (x[0] - 3) ** 2 + (x[1] + 40) ** 2,
        start,
        constraints={"type": "ineq", "fun": lambda x: calls["constraint"].append(x.copy()) or 1e4 - x @ x},
        options=options,
    )
    assert answer.success, answer.message
    np.testing.assert_allclose(answer.x, [3, -40], atol=1e-4)
    moves = np.abs(np.array(calls[watched]) - start)
    first = moves[moves.any(axis=1)][:2]
    np.testing.assert_allclose(first[np.argsort(first.argmax(axis=1))], np.diag(steps), rtol=1e-6)


@pytest.mark.parametrize("options", [{"eps": 0.1}, {"finite_diff_rel_step": 0.05}], ids=str)
def test_the_users_difference_step_is_kept_to_the_end(options):
    """A ripple far shorter than the step has minima everywhere, which only a shorter step would see."""
    answer = minimize(lambda x: np.sum((x - [3, 2]) ** 2 + 1e-6 * np.sin(1e7 * x)), [1, 1], options=options)
    assert answer.success, answer.message
    np.testing.assert_allclose(answer.x, [3, 2], atol=5e-3)


def coarse(x):
    return np.round((x[0] - 3) ** 2 + (x[1] + 1) ** 2, 4)


def test_a_coarse_objective_is_solved_with_a_step_to_match():
    answer = scipy.optimize.minimize(coarse, [1, 1], method=scipy_method, options={"eps": 1e-2})
    assert answer.success, answer.message
    np.testing.assert_allclose(answer.x, [3, -1], atol=0.01)


def test_a_coarse_objective_is_solved_or_stalls_honestly(route):
    result = outcome(route, "none", [1, 1], (coarse, None, None))
    assert result.status in ("optimal", "stalled"), result.message
    assert result.status == "stalled" or np.abs(result.x - [3, -1]).max() <= 0.01, result.x
