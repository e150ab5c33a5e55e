"""Problems from CasADi, against the IPOPT that comes with it."""

import copy
import pickle

import casadi as ca
import numpy as np
import pytest
from support import assert_kkt, loads_casadi_plugins

import lssqp

pytestmark = loads_casadi_plugins

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
VALUES = {"x0": 0.5, "p": [2, 1], "lbx": [-5, -5, 0.4], "lbg": [-np.inf, -np.inf, 1, -9], "ubg": [1.5, 3, 1, 9]}


def gain_nlp(kind=ca.SX):
    """Maximises a gain. Rows 0 and 2 are linear, with parameters in their coefficients and constants."""
    x, p = kind.sym("x", 3), kind.sym("p", 2)
    rows = ca.vertcat(p[0] * x[0] - x[1] + p[1], ca.sumsqr(x), x[2] - x[0] + p[1] ** 2, ca.sin(x[0]))
    return {"x": x, "p": p, "f": -(3 * x[0] + x[1] - ca.exp(x[2])), "g": rows}


def assert_as_ipopt(problem, nlp, values):
    result = lssqp.solve(problem)
    assert_kkt(problem, result)
    theirs = ca.nlpsol("peer", "ipopt", nlp, QUIET)(**values)
    for name, value in problem.solution(result).items():
        assert value == pytest.approx(theirs[name].full().ravel(), abs=1e-5), name
    return result


@pytest.mark.parametrize(("kind", "expand"), [(ca.SX, True), (ca.MX, True), (ca.MX, False)])
def test_a_dict_gives_what_nlpsol_gives(kind, expand):
    nlp = gain_nlp(kind)
    problem = lssqp.from_casadi(nlp, expand=expand, **VALUES)
    assert problem.row_names == ["g[1]", "g[3]", "g[0]", "g[2]"]
    assert problem.linear.toarray().tolist() == [[2, -1, 0], [-1, 0, 1]]
    assert problem.jacobian_sparsity.nnz == 4 and problem.hessian_sparsity.nnz == 3
    assert assert_as_ipopt(problem, nlp, VALUES).hessian_evaluations > 0
    assert lssqp.solve(problem, check_derivatives=True).success


def test_values_change_without_a_rebuild(monkeypatch):
    nlp = gain_nlp()
    problem = lssqp.from_casadi(nlp, **VALUES)
    other, changes = copy.copy(problem), {"p": [3, 0.5], "ubg": [1, 4, 1, 9], "lbx": [-5, -5, 0.9]}
    with monkeypatch.context() as patch:
        patch.delattr(ca, "Function")
        problem.update(**changes)
    with pytest.raises(lssqp.InputError, match="lbx and ubx"):
        problem.update(p=[9, 9], ubx=-6)
    assert_as_ipopt(problem, nlp, VALUES | changes)
    assert_as_ipopt(pickle.loads(pickle.dumps(other)), nlp, VALUES)
    other.bounds = (np.array([-5, -5, 0.5]), np.inf)
    assert lssqp.solve(other).x[2] >= 0.5


def test_without_rows_parameters_or_a_hessian():
    x = ca.MX.sym("x", 2, 2)
    problem = lssqp.from_casadi(
        {"x": x, "f": ca.sumsqr(x - ca.DM([[1, 2], [3, 4]]))}, ubx=[[9, 0], [9, 9]], hessian=False
    )
    assert problem.hessian is None
    assert lssqp.solve(problem).x == pytest.approx([1, 3, 0, 4], abs=1e-5)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_a_row_that_jumps_is_not_taken_as_linear(kind):
    x = kind.sym("x")
    problem = lssqp.from_casadi({"x": x, "f": (x - 9) ** 2, "g": x + 10 * (x > 1)}, ubg=15, expand=False)
    assert problem.linear.shape[0] == 0
    assert lssqp.solve(problem).x == pytest.approx(5)


def test_an_integrator_has_no_scalar_form_and_still_solves():
    state, rate = ca.MX.sym("state"), ca.MX.sym("rate")
    flow = ca.integrator("flow", "cvodes", {"x": state, "p": rate, "ode": rate * state}, 0, 1, {"reltol": 1e-10})
    result = lssqp.solve(lssqp.from_casadi({"x": rate, "f": (flow(x0=1, p=rate)["xf"] - 2) ** 2}))
    assert result.success and result.x == pytest.approx(np.log(2), abs=1e-5)


def test_a_failed_evaluation_is_an_undefined_point():
    x = ca.MX.sym("x")
    problem = lssqp.from_casadi({"x": x, "f": 10 * x - ca.log(x.attachAssert(x > 0, "negative"))}, x0=0.5, expand=False)
    assert np.isnan(problem.objective(np.array([-1.0])))
    assert lssqp.solve(problem).x == pytest.approx(0.1, abs=1e-6)


def test_an_opti_is_followed():
    opti = ca.Opti()
    x, y, radius = opti.variable(2), opti.variable(), opti.parameter()
    rows = [x[0] >= 2 * y, ca.sumsqr(x) + y**2 <= radius**2, opti.bounded(radius / 4, x[1], 9)]
    opti.minimize(x[1] - x[0] - 3 * y)
    opti.subject_to(rows)
    opti.set_linear_scale(x, 10, 1)
    opti.set_initial(x, [1, 2])
    opti.set_value(radius, 2)
    opti.solver("ipopt", QUIET)
    problem = lssqp.from_casadi(opti)
    assert problem.x0.tolist() == [1, 2, 0]
    for change in (lambda: None, lambda: opti.set_value(radius, 3), lambda: opti.subject_to(y <= 0.5)):
        change()
        result, theirs = lssqp.solve(problem), opti.solve()
        assert result.success
        for expression in (x, radius * y, opti.f, opti.lam_g, *map(opti.dual, rows)):
            assert problem.value(expression, result) == pytest.approx(theirs.value(expression), abs=1e-5)
    problem.update(p=4)
    assert problem.value(x[1], lssqp.solve(problem)) == pytest.approx(1)


def test_an_opti_without_parameters_or_rows_and_ones_that_are_refused():
    opti = ca.Opti()
    x = opti.variable()
    opti.minimize((x - 2) ** 2)
    problem = lssqp.from_casadi(opti)
    assert problem.value(x, lssqp.solve(problem)) == pytest.approx(2)
    opti.subject_to(x <= opti.parameter())
    with pytest.raises(lssqp.InputError, match="unset value"):
        lssqp.solve(problem)
    opti.set_domain(x, "integer")
    with pytest.raises(lssqp.InputError, match="integer"):
        lssqp.from_casadi(opti)


@pytest.mark.parametrize(
    ("change", "values", "words"),
    [
        ({"h": 1}, {}, "the key 'h'"),
        ({"x": None}, {}, "x must be"),
        ({"f": ca.DM.ones(2)}, {}, "scalar"),
        ({"f": ca.SX.sym("stray")}, {}, "stray"),
        ({}, {"lbg": [1, 2]}, "lbg has 2 entries, but 4"),
        ({}, {"lb_g": 0}, "Did you mean 'lbg'"),
        ({}, {"p": np.nan}, r"p\[0\] is nan"),
    ],
)
def test_bad_input(change, values, words):
    with pytest.raises(lssqp.InputError, match=words):
        lssqp.from_casadi(gain_nlp() | change, **values)
