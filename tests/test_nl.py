"""The .nl reader, on what Pyomo writes, on the binary form and on damaged files."""

import gzip
import io
import json
import math
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.special
from nl_samples import as_binary, as_text, with_objective
from pyomo_models import gain_model, linear_model, written
from support import assert_kkt

import lssqp
from lssqp.cli.main import main


@pytest.fixture
def load(tmp_path):
    def reader(content, name="model.nl"):
        (tmp_path / name).write_bytes(content)
        return lssqp.read(tmp_path / name)

    return reader


@pytest.mark.parametrize(
    "content",
    [
        as_text(),
        as_text().replace(b"\n", b"\t# remark\r\n"),
        as_text().decode().encode("utf-16"),
        as_binary(),
        as_binary(">"),
        gzip.compress(as_text()),
        gzip.compress(as_binary()),
    ],
    ids=["text", "comments", "utf-16", "binary", "big-endian", "gzip", "binary gzip"],
)
def test_every_form_gives_the_same_model(load, content):
    problem, x = load(content), np.array([2.0, 3.0])
    assert (problem.objective(x), problem.constraints(x), problem.x0.tolist()) == (8, 13, [0, 0.25])
    assert (problem.linear.toarray().tolist(), np.ravel(problem.linear_bounds).tolist()) == ([[1, -1]], [-1, 8])
    assert np.ravel(problem.bounds).tolist() == [-np.inf, -7, np.inf, np.inf]
    assert_kkt(problem, lssqp.solve(problem, check_derivatives=True))


def test_the_content_tells_the_format(load, monkeypatch, capsys):
    assert isinstance(load(as_binary(), "model.dat"), lssqp.Problem)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(as_text()))))
    assert main(["solve", "-", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "optimal"


def test_what_pyomo_writes(tmp_path):
    path = written(gain_model(), tmp_path, labels=True)
    assert {"V", "S", "d"} <= {line[0] for line in path.read_text().splitlines()}
    problem = lssqp.read(path)
    result = lssqp.solve(problem)
    assert_kkt(problem, result)
    assert problem.maximize and result.objective == pytest.approx(14)
    assert dict(zip(problem.variable_names, result.x, strict=True)) == pytest.approx({"a": 2, "b": 1, "c": 3}, abs=1e-5)
    multipliers = dict(zip(problem.row_names, result.multipliers, strict=True))
    assert multipliers == pytest.approx({"disc": 0.5, "band": 1, "idle": 0}, abs=1e-5)


def test_a_linear_model_is_an_lp_and_needs_no_casadi(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    problem = lssqp.read(written(linear_model(), tmp_path))
    assert isinstance(problem, lssqp.QuadraticProblem) and lssqp.solve(problem).objective == 12
    with pytest.raises(ImportError, match=r'pip install "\.\[casadi\]"'):
        lssqp.read(written(gain_model(), tmp_path))


def test_each_of_pyomos_functions_has_pyomos_value(tmp_path):
    model = pyo.ConcreteModel()
    model.x, model.y = x, y = pyo.Var(initialize=0.3), pyo.Var(initialize=1.7)
    names = ["log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "exp", "sqrt"]
    bodies = [getattr(pyo, name)(x) for name in [*names, "asinh", "atanh"]]
    bodies += [pyo.acosh(y), abs(x - y), x / y, x**y, 2**x, (x - y) ** 3, -(x * y)]
    bodies += [pyo.Expr_if(test, x, y) for test in (x < y, y <= x, x == y, pyo.inequality(0, x, 1))]
    model.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, row: bodies[row] <= 9)
    problem = lssqp.read(written(model, tmp_path))
    assert problem.constraints(problem.x0) == pytest.approx(list(map(pyo.value, bodies)), rel=1e-14)
    assert problem.objective(problem.x0) == 0


@pytest.mark.parametrize(
    ("code", "value"),
    [
        (6, 3),
        (11, 2),
        (12, 5),
        (20, 1),
        (28, 1),
        (29, 1),
        (30, 1),
        (48, math.atan2(5, 2)),
        (70, 1),
        (71, 1),
        (76, 25),
        (78, 25),
    ],
)
def test_the_operators_that_only_ampl_writes(load, code, value):
    count = [("", 2)] * (code in (11, 12, 70, 71))
    problem = load(with_objective(("o", code), *count, ("v", 0), ("v", 1)))
    assert problem.objective(np.array([5.0, 2.0])) == pytest.approx(value + 4)


@pytest.mark.parametrize("x", [-800, -40, -1, 0, 2, 800])
def test_the_logistic_function_and_its_derivatives(load, x):
    problem, point = load(with_objective(("o", 79), ("v", 0))), np.array([x, 0.0])
    value, slope = scipy.special.expit(x), scipy.special.expit(x) * scipy.special.expit(-x)
    assert (problem.objective(point), problem.gradient(point)[0]) == pytest.approx((value, slope), rel=1e-12, abs=0)
    assert np.isfinite(problem.hessian(point, np.zeros(1), 1.0)).all()


@pytest.mark.parametrize(("x", "power"), [(-2, 1.852), (3, 2.0), (-4, 0.5), (0, 1.852), (0, 1.0), (0, 2.0)])
def test_the_signed_power_and_its_derivatives(load, x, power):
    problem, point = load(with_objective(("o", 80), ("v", 0), ("n", power))), np.array([x, 0.0])
    expected = np.sign(x) * abs(x) ** power, power * abs(x) ** (power - 1)
    assert (problem.objective(point), problem.gradient(point)[0]) == pytest.approx(expected)
    assert np.isfinite(problem.hessian(point, np.zeros(1), 1.0)).all()


def test_refusals_name_the_operator_the_variable_or_the_feature(tmp_path):
    model = gain_model()
    model.step = pyo.Constraint(expr=pyo.floor(model.a) <= 4)
    with pytest.raises(lssqp.InputError, match=r"model.nl, line \d+: the operator 'floor'"):
        lssqp.read(written(model, tmp_path))
    for name in "abc":
        model = gain_model()
        getattr(model, name).domain = pyo.Integers
        with pytest.raises(lssqp.InputError, match=f"variable {name} is integer"):
            lssqp.read(path := written(model, tmp_path, labels=True))
        assert lssqp.solve(lssqp.read(path, relax=True)).objective == pytest.approx(14)
    model = linear_model()
    model.pair = pyo.Var([1, 2], bounds=(0, 1))
    model.link = pyo.Constraint(expr=model.pair[1] + model.pair[2] >= model.a)
    model.choice = pyo.SOSConstraint(var=model.pair, sos=1)
    with pytest.raises(lssqp.InputError, match="special ordered sets"):
        lssqp.read(written(model, tmp_path))


def test_the_first_of_several_objectives_counts(tmp_path):
    model = linear_model()
    model.other = pyo.Objective(expr=model.a)
    with pytest.warns(lssqp.InputWarning, match="2 objectives"):
        assert lssqp.solve(lssqp.read(written(model, tmp_path))).objective == 12


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"g3", b"z3", "line 1: this is not an .nl file"),
        (b" 2 2 1 1 0", b" 2 2 1 1 0 1", "line 2: logical constraints"),
        (b" 2 2 1 1 0", b" 99999999999 2 1 1 0", "line 15: variable 2 is defined twice"),
        (b" 2 2 1 1 0", b" 2 99999999999 1 1 0", "line 40: 'b' is not a kind of bound"),
        (b"o54\n3", b"o54\n999999999999", "line 33: expected an operator"),
        (b"o54\n3", b"o54\n" + b"9" * 5000, "line 26: '9999"),
        (b"o5\nv1", b"o5\nv2", "line 18: variable 2 is not declared"),
        (b"o77", b"o99", "line 27: the operator o99 is unknown"),
        (b"n3.0", b"nnan", "line 30: nan is not a finite number"),
        (b"n3.0", b"n3.0 4", "line 30: '4' is one field too many"),
        (b"C1", b"C0", "line 22: constraint 0 has this segment twice"),
        (b"0 0.0 9.0", b"0 10.0 9.0", "line 39: the bounds of constraint 1 leave no room"),
        (b"1 5.0", b"5 1 1", "line 38: constraint 0 is a complementarity condition"),
        (b"S4 1 weight", b"F0 1 -1 gamma", "line 11: the imported function 'gamma'"),
    ],
)
def test_faults_are_refused_with_their_line(load, old, new, words):
    with pytest.raises(lssqp.InputError, match=words):
        load(as_text().replace(old, new))


@pytest.mark.parametrize(
    "content", [as_text(), as_binary(), gzip.compress(as_binary())], ids=["text", "binary", "gzip"]
)
def test_a_file_cut_anywhere_is_refused(load, content):
    for length in range(len(content)):
        with pytest.raises(lssqp.InputError, match=r"model\.nl"):
            load(content[:length])


@pytest.mark.parametrize("content", [as_text(), as_binary()], ids=["text", "binary"])
def test_a_changed_byte_gives_a_problem_or_an_input_error(load, content):
    random, refused = np.random.default_rng(0), 0
    for place in range(len(content)):
        try:
            load(content[:place] + bytes([random.choice(list(b"0129-e.\n\0\xffov"))]) + content[place + 1 :])
        except lssqp.InputError as error:
            assert "model.nl" in str(error)
            refused += 1
    assert refused > len(content) / 2


def test_deep_nesting_needs_no_stack(load):
    problem = load(with_objective(*[("o", 41)] * 30_000, ("v", 0)))
    assert problem.gradient(np.zeros(2)).tolist() == [1, 2]
