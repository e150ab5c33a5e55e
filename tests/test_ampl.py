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


@pytest.mark.parametrize("sign", [1, -1])
def test_reduced_costs_come_by_each_of_their_names(tmp_path, sign):
    """The columns are on their upper and their lower bound. IPOPT's two suffixes add up to the reduced cost."""
    model = linear_model()
    model.gain.set_value(sign * (2 * model.b - 3 * model.a))
    model.gain.sense = sign
    path, names = written(model, tmp_path), ["rc", "ipopt_zL_out", "ipopt_zU_out"]
    assert main([str(path), "-AMPL"]) == 0
    variables = ReaderFactory("sol")(str(path.with_suffix(".sol")), suffixes=names).solution(0).variable
    found = [[variables[column][name] * sign for name in names] for column in ("v0", "v1")]
    assert sorted(found) == [[-3, 0, -3], [2, 2, 0]]


def test_crossed_bounds_are_infeasible_unless_they_cross_by_rounding(tmp_path):
    model = linear_model()
    model.a.bounds = 0.1 + 0.2, 0.3
    assert answer(model, tmp_path).solution(0).variable["v0"]["Value"] == 0.3
    model.a.bounds = 0.3 + 1e-9, 0.3
    verdict = answer(model, tmp_path).solver
    assert verdict.termination_condition == "infeasible" and "variable 0 leave no room" in verdict.message


def test_the_flags_of_an_ampl_solver(tmp_path, capsys):
    path = written(linear_model(), tmp_path, labels=True)

    def run(*words):
        path.with_suffix(".sol").unlink(missing_ok=True)
        assert main(list(words)) == 0
        return capsys.readouterr().out, path.with_suffix(".sol").exists()

    stub = str(path.with_suffix(""))
    assert all(name in run("-=")[0] for name in ("time_limit", "wantsol", "outlev", "max_iter"))
    assert "usage: lssqp [FLAGS] STUB" in run("-?")[0]
    for words, writes in (([stub], False), (["-s", stub], True), (["-e", "--", str(path), "wantsol=1"], True)):
        out, wrote = run(*words)
        assert "optimal" in out and wrote == writes
    out, wrote = run(stub, "wantsol=14")
    assert (out.split(), wrote) == ("variable value a 3.0 b 1.0 constraint value total 2.0".split(), False)  # noqa: SIM905
    assert run(stub, "-AMPL", "outlev=0", "wantsol=2") == ("", True)
    assert "status" in run(stub, "-AMPL", "outlev=1")[0]


@pytest.mark.filterwarnings("always::lssqp.InputWarning")
def test_ipopts_options_are_translated_or_named_in_one_warning(tmp_path, capsys):
    idle = ["mu_strategy=adaptive", "linear_solver=ma57", "halt_on_ampl_error=yes"]
    assert answer(gain_model(), tmp_path, "max_iter=1", *idle).solver.id == 400
    warning = capsys.readouterr().err
    assert warning.count("warning") == 1 and all(word.split("=")[0] in warning for word in idle)
    assert answer(gain_model(), tmp_path, "max_cpu_time=0", "max_wall_time=9").solver.id == 401
    assert answer(gain_model(), tmp_path, "tol=1e-30", "hessian_approximation=limited-memory").solver.id == 0
    assert answer(linear_model(), tmp_path, "obj_scaling_factor=-1").solution(0).variable["v0"]["Value"] == 0
    (tmp_path / "my options").write_text("# a remark\nmax_iter 1 # another\n")
    assert answer(gain_model(), tmp_path, f"option_file_name={tmp_path / 'my options'}").solver.id == 400


def test_pyomos_interface_to_ipopt_can_run_lssqp(solver):
    model = gain_model()
    model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    as_ipopt = pyo.SolverFactory("ipopt", executable=solver.executable())
    pyo.assert_optimal_termination(as_ipopt.solve(model, options={"tol": 1e-9, "OF_mu_init": 0.1}))
    assert (model.a.value, model.ipopt_zU_out[model.c]) == pytest.approx((2, 2), abs=1e-8)
