"""`lssqp STUB -AMPL`, as Pyomo calls it and as AMPL does."""

import os
import sys
import tempfile

import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.opt import ReaderFactory
from pyomo_models import gain_model, linear_model, written
from support import ROOT

import lssqp
from lssqp.cli.main import main


@pytest.fixture
def solver(tmp_path, monkeypatch):
    """Pyomo finds a script for this checkout, whether or not one is installed."""
    script = tmp_path / "lssqp"
    script.write_text(f'#!/bin/sh\nPYTHONPATH="{ROOT}" exec "{sys.executable}" -m lssqp "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Executable("lssqp").rehash()
    return pyo.SolverFactory("asl:lssqp")


def test_pyomo_gets_the_solution_and_the_duals_of_a_maximisation(solver):
    model = gain_model()
    assert ".".join(map(str, solver.version()[:3])) == lssqp.__version__
    pyo.assert_optimal_termination(solver.solve(model, options={"hessian_model": "bfgs", "scaling": False}))
    assert [model.a.value, model.b.value, model.c.value] == pytest.approx([2, 1, 3], abs=1e-5)
    assert [model.dual[row] for row in (model.disc, model.band, model.idle)] == pytest.approx([0.5, 1, 0], abs=1e-5)
    assert model.reduced_cost[model.c] == pytest.approx(2)


def answer(model, folder, *options):
    path = written(model, folder)
    assert main([str(path.with_suffix("")), "-AMPL", *options]) == 0
    return ReaderFactory("sol")(str(path.with_suffix(".sol")), suffixes=["dual"])


def test_a_dual_is_the_derivative_by_the_bound_in_either_sense(tmp_path):
    model = linear_model()
    assert answer(model, tmp_path).solution(0).constraint["c0"]["Dual"] == 2
    model.gain.set_value(-model.gain.expr)
    model.gain.sense = pyo.minimize
    assert answer(model, tmp_path).solution(0).constraint["c0"]["Dual"] == -2


def test_status_codes(tmp_path):
    assert answer(gain_model(), tmp_path, "major_iterations=1").solver.termination_condition == "maxIterations"
    assert answer(gain_model(), tmp_path, "time_limit=0").solver.id == 401
    model = linear_model()
    model.total.set_value(model.a + model.b <= -1)
    assert answer(model, tmp_path).solver.termination_condition == "infeasible"
    model.total.set_value(model.a - model.b <= 4)
    assert answer(model, tmp_path).solver.termination_condition == "unbounded"
    model.gain.set_value(pyo.log(-1 - model.a))
    assert answer(model, tmp_path).solver.termination_condition == "internalSolverError"


def test_options_come_from_the_environment_and_then_the_command(tmp_path, monkeypatch, capsys):
    model = gain_model()
    model.c.domain = pyo.Integers
    monkeypatch.setenv("lssqp_options", 'major_iterations 1 relax = 1 method="sl1qp" verbose=1')
    assert answer(model, tmp_path).solver.id == 400
    assert "feasibility optimality" in capsys.readouterr().out
    assert answer(model, tmp_path, "major_iterations=99").solver.id == 0


def test_ampls_own_options_are_repeated(tmp_path):
    path = written(linear_model(), tmp_path)
    path.write_text(path.read_text().replace("g3 1 1 0", "g3 0 3 0 1e-07"))
    assert main([str(path), "-AMPL"]) == 0
    lines = path.with_suffix(".sol").read_text().splitlines()
    assert lines[2:17] == ["", "Options", *"5 0 3 0 1 1 2 2 1e-07 2.0 3.0 1.0".split(), "objno 0 0"]  # noqa: SIM905


@pytest.mark.parametrize(
    ("options", "words"),
    [(["time_limt=3"], "Did you mean 'time_limit'"), (["scaling"], "a name and a value"), (["relax=2"], "1 or 0")],
)
def test_bad_options_leave_no_solution(tmp_path, capsys, options, words):
    path = written(linear_model(), tmp_path)
    assert main([str(path), "-AMPL", *options]) == 2
    assert words in capsys.readouterr().err and not path.with_suffix(".sol").exists()
