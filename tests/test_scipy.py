"""lssqp as a method of SciPy's `minimize`, beside SLSQP and trust-constr themselves."""

import inspect

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.optimize.tests import test_slsqp
from scipy.sparse.linalg import aslinearoperator
from scipy_stand_in import standing_in
from support import needs_slsqp_multipliers

import lssqp

START = [0.3, 0.1, 0.6]
WANTS_A_STEP_OUTSIDE = "pytest.warns(RuntimeWarning, match='x were outside bounds')"
WANTS_AN_EXACT_ZERO = "test_nested_minimization"


def ours(*arguments, **keywords):
    return scipy.optimize.minimize(*arguments, method=lssqp.scipy_method, **keywords)


@pytest.mark.parametrize(
    "name", [name for name in vars(test_slsqp.TestSLSQP) if name.startswith("test_") and name != WANTS_AN_EXACT_ZERO]
)
def test_scipys_own_slsqp_tests(name):
    if WANTS_A_STEP_OUTSIDE in inspect.getsource(getattr(test_slsqp.TestSLSQP, name)):
        pytest.skip("this release of SciPy expects SLSQP to warn that it has stepped outside the bounds")
    suite = test_slsqp.TestSLSQP()
    suite.setup_method()
    with standing_in(test_slsqp):
        getattr(suite, name)()


def test_minimize_has_scipys_signature():
    theirs, own = (inspect.signature(function).parameters for function in (scipy.optimize.minimize, lssqp.minimize))
    assert [(name, part.default) for name, part in own.items()] == [
        (name, part.default) for name, part in theirs.items()
    ]
    for method in (None, "SLSQP", "sl1qp", lssqp.scipy_method):
        result = lssqp.minimize(lambda x, a: (rosen(x) + a, rosen_der(x)), START, 5.0, method, jac=True)
        assert isinstance(result, OptimizeResult) and result.success and result.status == 0
        assert (result.fun, result.x) == (pytest.approx(5), pytest.approx(1, abs=1e-4))


def mixed_constraints(form=np.asarray, **ball):
    """At the optimum the plane's upper bound, the ball's and the equality are active."""
    derivatives = {"jac": lambda x: form([2 * x]), "hess": lambda x, v: form(2 * v[0] * np.eye(4))}
    return [
        LinearConstraint(form([[1.0, 0, 0, 0], [0, 0, 1, 1]]), [-5, -5], [5, 0.3]),
        NonlinearConstraint(lambda x: x @ x, 0.1, 1, **derivatives | ball),
        LinearConstraint(form([[0.0, 0, 1, -2]]), 0.1, 0.1),
    ]


def distance(x):
    return ((x - [2, 1, 1, 3]) ** 2).sum()


def distance_slopes(x):
    return 2 * (x - [2, 1, 1, 3])


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.coo_matrix])
def test_multipliers_are_those_of_trust_constr(form):
    arguments = {"jac": distance_slopes, "hess": lambda x: form(2 * np.eye(4)), "bounds": Bounds([-1, 0.6, -1, -1], 2)}
    options = {"gtol": 1e-9, "barrier_tol": 1e-11, "initial_barrier_parameter": 1e-8, "initial_barrier_tolerance": 1e-8}
    start = [0.2, 0.7, 0.1, 0.0]
    theirs = scipy.optimize.minimize(
        distance, start, method="trust-constr", constraints=mixed_constraints(), options=options, **arguments
    )
    own = ours(distance, start, constraints=mixed_constraints(form), options=options, **arguments)
    assert own.success and own.nhev > 0 and own.constr_violation < 1e-9
    assert own.x == pytest.approx(theirs.x, abs=1e-5)
    assert own.grad == pytest.approx(theirs.grad, abs=1e-4)
    assert all(np.abs(part).max() > 0.1 for part in own.v)
    for name in ("v", "constr"):
        for mine, other in zip(own[name], theirs[name], strict=True):
            assert mine == pytest.approx(other, abs=1e-4)


@needs_slsqp_multipliers
def test_multipliers_are_those_of_slsqp_when_maximising():
    constraints = [
        {"type": "ineq", "fun": lambda x, most: most - x @ x, "jac": lambda x, most: -2 * x, "args": (2.0,)},
        LinearConstraint([[1, -1, 0, 0], [0, 0, 1, 0]], [-3, 0.5], [-0.2, 4]),
        {"type": "eq", "fun": lambda x: x[3] - x[0] ** 2},
    ]
    arguments = (lambda x: -(x @ [3, 1, -1, 1]), np.full(4, 0.5))
    theirs = scipy.optimize.minimize(*arguments, method="SLSQP", constraints=constraints, tol=1e-12)
    own = ours(*arguments, constraints=constraints, tol=1e-12)
    assert own.success and np.count_nonzero(own.multipliers > 1e-3) >= 3
    assert own.multipliers == pytest.approx(theirs.multipliers, abs=1e-5)
    assert own.jac == pytest.approx(theirs.jac, abs=1e-5)


@pytest.mark.parametrize(
    "second",
    [
        {"hess": rosen_hess},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hessp": rosen_hess_prod},
        {"hessp": rosen_hess_prod, "options": {"method": "truncated"}},
    ],
)
def test_second_derivatives_are_used(second):
    sphere = NonlinearConstraint(lambda x: x @ x, 2, 2, lambda x: 2 * x, lambda x, v: sp.eye_array(3) * 2 * v[0])
    result, plain = (ours(rosen, START, jac=rosen_der, constraints=sphere, **given) for given in (second, {}))
    assert result.success and result.nhev > 0 == plain.nhev
    assert result.x == pytest.approx(plain.x, abs=1e-5)


def test_a_sparsity_pattern_saves_calls():
    size, calls = 80, []
    pattern = sp.eye_array(size - 1, size) + sp.eye_array(size - 1, size, k=1)
    chain = NonlinearConstraint(
        lambda x: calls.append(x) or x[1:] * x[:-1], 1, np.inf, finite_diff_jac_sparsity=pattern
    )
    for others in ([], [{"type": "ineq", "fun": np.sum, "jac": np.ones_like}]):
        calls.clear()
        result = ours(lambda x: x @ x, np.full(size, 2.0), jac=lambda x: 2 * x, constraints=[chain, *others])
        assert result.success and result.fun == pytest.approx(size)
        assert len(calls) < size


def test_a_fixed_variable_among_partly_given_jacobians():
    constraints = [
        {"type": "ineq", "fun": lambda x: x[0] * x[1] - 4},
        {"type": "ineq", "fun": np.sum, "jac": np.ones_like},
    ]
    result = ours(lambda x: x @ x, [5, 5], bounds=[(None, None), (2, 2)], constraints=constraints)
    assert result.success and result.x == pytest.approx([2, 2])


def test_each_form_of_callback():
    seen = []
    for callback in (
        seen.append,
        lambda x: seen.append(x) or True,
        lambda x, state: seen.append(state.x),
        lambda intermediate_result: seen.append(intermediate_result.x),
    ):
        seen.clear()
        result = ours(rosen, START, jac=rosen_der, callback=callback, tol=1e-11)
        assert result.success and len(seen) == result.nit
        assert (seen[-1] == result.x).all()
    stopped = ours(rosen, START, callback=lambda x, state: state.nit == 3)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 3)
    raised = ours(rosen, START, callback=lambda x: next(iter(())))
    assert (raised.success, raised.status, raised.nit) == (False, 99, 1)


def test_tolerances():
    loose, usual, tight = (ours(rosen, START, jac=rosen_der, tol=tol) for tol in (1e-2, None, 1e-12))
    assert loose.nit < usual.nit < tight.nit and tight.optimality <= 1e-12
    arguments = (lambda x: np.cosh(x - [1, 2]).sum() + x[0] ** 3, [0.0, 0.0])
    wished = ours(*arguments, options={"ftol": 1e-15})
    assert wished.success and wished.optimality <= 1e-6 and "1e-15 could not be reached" in wished.message
    assert not ours(*arguments, options={"optimality_tolerance": 1e-15}).success


def test_limits_and_display(capsys):
    result = ours(rosen, START, options={"maxiter": 2, "eps": 1e-7})
    assert (result.success, result.status, result.nit, capsys.readouterr().out) == (False, 9, 2, "")
    ours(rosen, START, options={"disp": True})
    assert capsys.readouterr().out.startswith("status      optimal")
    ours(rosen, START, options={"verbose": 2})
    assert "feasibility optimality" in capsys.readouterr().out
    with pytest.warns(OptimizeWarning, match="Did you mean 'maxiter'"):
        ours(rosen, START, options={"max_iter": 2})


def test_failures_are_results():
    infeasible = ours(rosen, START, constraints=LinearConstraint([[1, 1, 1]], 4), bounds=[(0, 1)] * 3)
    assert (infeasible.success, infeasible.status) == (False, 4)
    assert "constraints[0][0]" in infeasible.message
    assert ours(lambda x: np.nan, START).solution.status == "evaluation_error"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [(0, 1)] * 2}, "bounds"),
        ({"bounds": [0, 1, 2]}, "pair for each variable"),
        ({"constraints": {"type": "less", "fun": np.sum}}, r"type of constraints\[0\]"),
        ({"constraints": [{"type": "eq"}]}, r"fun of constraints\[0\]"),
        ({"constraints": [np.sum]}, "must be a dict"),
        ({"constraints": {"type": "eq", "fun": np.sum, "jac": lambda x: [1, 1]}}, r"jac of constraints\[0\]"),
        ({"constraints": LinearConstraint([[1, 1]], 0)}, r"A of constraints\[0\]"),
        ({"jac": rosen_der, "hess": lambda x: np.eye(2)}, "hess returned shape"),
        ({"method": "newton"}, "neither"),
        ({"tol": -1}, "tol must be"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(lssqp.InputError, match=words):
        lssqp.minimize(rosen, START, **arguments)
