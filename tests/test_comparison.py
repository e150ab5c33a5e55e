"""benchmarks/compare, which runs lssqp beside its peers."""

import csv
import gzip
import importlib.util
import runpy
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from support import PROBLEMS, ROOT, loads_casadi_plugins, needs_slsqp_multipliers

from lssqp import read, solve

COMPARE = ROOT / "benchmarks" / "compare"
PEERS = ("casadi", "unopy", "highspy", "piqp")

# Maximise x + 2 y subject to x² + y² ≤ 5 and y - x ≤ -1. The optimum is 4, at (2, 1).
DISC = """g3 1 1 0
 2 2 1 0 0
 1 0
 0 0
 2 0 0
 0 0 0 1
 0 0 0 0 0
 4 2
 0 0
 0 0 0 0 0
"""
DISC += "C0,o0,o5,v0,n2,o5,v1,n2,C1,n0,O0 1,n0,x2,0 1,1 0,r,1 5,1 -1,b,3,3,k1,2,".replace(",", "\n")
DISC += "J0 2,0 0,1 0,J1 2,0 -1,1 1,G0 2,0 1,1 2,".replace(",", "\n")


@loads_casadi_plugins
@needs_slsqp_multipliers
@pytest.mark.skipif(not all(map(importlib.util.find_spec, PEERS)), reason=f"needs {', '.join(PEERS)}")
def test_every_solver_solves_its_kind_of_model_and_a_bad_file_is_recorded(tmp_path):
    (tmp_path / "disc.nl.gz").write_bytes(gzip.compress(DISC.encode()))
    (tmp_path / "empty.mps").touch()
    optima = {"disc.nl.gz": -4}
    for name in ("refinery.mps", "portfolio.qps"):
        problem = read(shutil.copy(PROBLEMS / name, tmp_path))
        optima[name] = solve(problem).objective * (-1 if problem.maximize else 1)
    subprocess.run([sys.executable, COMPARE, tmp_path, "--out", tmp_path / "out"], check=True, capture_output=True)
    records = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    assert {record["solver"] for record in records} == {"lssqp", "ipopt", "uno", "slsqp", "highs", "piqp"}
    for record in records:
        assert record["verdict"] == ("solved" if record["model"] in optima else "failed"), record
        if record["model"] in optima:
            assert float(record["objective"]) == pytest.approx(optima[record["model"]], rel=1e-5)
            assert float(record["peak_megabytes"]) > 0
    assert (tmp_path / "out" / "profiles.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("x", "multiplier", "expected"),
    [
        (1, 2, "solved"),
        (1, 2.0002, "inaccurate"),
        (1, -2, "false"),
        (0, 0, "false"),
        (3, 6, "false"),
        (1, np.nan, "false"),
    ],
)
def test_the_check_of_an_answer(x, multiplier, expected):
    """Minimise x² subject to a row x ≥ 1."""
    check = SimpleNamespace(**runpy.run_path(str(COMPARE / "residuals.py")))
    model = SimpleNamespace(bounds=([-np.inf], [np.inf]), row_bounds=([1], [np.inf]))
    model.linearised = lambda x: (x @ x, 2 * x, x, np.eye(1))
    assert check.verdict(check.kkt_error(model, np.array([x]), np.array([multiplier]))[1]) == expected


def test_performance_ratios_count_only_what_was_solved():
    profiles = SimpleNamespace(**runpy.run_path(str(COMPARE / "profiles.py")))
    seconds = {("a", "p"): 1, ("b", "p"): 4, ("a", "q"): -1, ("b", "q"): 9, ("a", "r"): -1, ("b", "r"): -1}
    records = [
        {"solver": solver, "model": model, "seconds": abs(cost), "verdict": "solved" if cost > 0 else "false"}
        for (solver, model), cost in seconds.items()
    ]
    ratios = profiles.performance_ratios(profiles.costs(records, "seconds"))
    np.testing.assert_equal(ratios, {"a": [1, np.inf, np.inf], "b": [4, 1, np.inf]})
