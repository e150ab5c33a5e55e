"""Basis files as Clp and MINOS read and write them, and as lssqp 0.1.0 wrote them."""

import dataclasses
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import PROBLEMS, example, random_program

import lssqp
from lssqp import InputError, QuadraticProblem, read, read_basis, solve, write_basis
from lssqp.io.minos.basis_writer import number_field
from lssqp.result import State

PLACES = [0, 3, 0, 1, 2, 3, 2, 0]
X = [1e-4 / 3, 7, 2, 1 / 3, -2]


def program(third_name="Z"):
    """At the optimum, BAND is on its upper side, LOW is on its lower one, and the column W is superbasic."""
    return lssqp.QuadraticProblem(
        [-1, -1, 1, -1, 1],
        quadratic=np.diag([0, 0, 0, 3, 0]),
        linear=[[3, 0, 0, 0, 0], [0, 0, 1, 0, 0], [0, 1, 0, 1, 0]],
        linear_bounds=([5e-5, 2, 0], [1e-4, 4, 99]),
        bounds=([0, 0, 0, 0, -2], [None, 7, None, 9, 5]),
        variable_names=["X", "Y", third_name, "W", "V"],
        row_names=["BAND", "LOW", "W"],
    )


FIRST_RELEASE = """NAME          lssqp
 XU X         BAND      3.3333333333333335e-05
 UL Y
 XL A_LONG_NAME LOW       2.0
 SB W                   0.3333333333333333
ENDATA
"""
PUNCH = """NAME          SAMPLE    PUNCH/INSERT
 XL X         BAND       3.33333E-05
 UL Y                    7.00000E+00
 XU Z 1       LOW        2.00000E+00
 SB W                    3.33333E-01
 LL V                   -2.00000E+00
ENDATA
"""
DUMP = """NAME          SAMPLE       DUMP/LOAD
 BS X                    3.33333E-05
 UL Y                    7.00000E+00
 BS Z 1                  2.00000E+00
 UL W                    3.33333E-01
 LL V                   -2.00000E+00
 BS COST                 7.33337E+00
 LL BAND                -1.00000E-04
 UL LOW                 -2.00000E+00
 BS W                   -7.33333E+00
ENDATA
"""


def test_a_file_of_the_first_release_reads_as_it_did(tmp_path):
    (tmp_path / "old.pun").write_text(FIRST_RELEASE)
    start = read_basis(program("A LONG NAME"), tmp_path / "old.pun")
    assert (start.state.places.tolist(), start.x.tolist()) == (PLACES, pytest.approx(X, rel=1e-15))


@pytest.mark.parametrize("text", [PUNCH, DUMP], ids=["punch", "dump"])
def test_the_files_of_minos_speak_of_the_slacks(text, tmp_path):
    (tmp_path / "basis").write_text(text)
    start = read_basis(program("Z 1"), tmp_path / "basis")
    assert (start.state.places.tolist(), start.x.tolist()) == (PLACES, pytest.approx(X, rel=1e-5))


@pytest.mark.parametrize("lines", [" BS X\n BS Y\n BS W\n BS V", " LL BAND\n UL LOW\n BS X"])
def test_a_load_file_with_too_many_or_too_few_basics_still_starts_a_solve(lines, tmp_path):
    (tmp_path / "basis").write_text(f"NAME DUMP/LOAD\n{lines}\nENDATA\n")
    start = read_basis(program(), tmp_path / "basis")
    assert np.count_nonzero(start.state.places == 0) == 3
    assert solve(program(), warm_start=start).x == pytest.approx(X)


def test_a_punch_file_has_its_fields_where_minos_reads_them(tmp_path):
    problem = program("Z 1")
    write_basis(problem, result := solve(problem), path := tmp_path / "basis.pun")
    ours, theirs = (text.partition("ENDATA")[0].splitlines()[1:] for text in (path.read_text(), PUNCH))
    assert [line.replace("_dummy_", " " * 7)[:24] for line in ours] == [line[:24] for line in theirs]
    assert [float(line[24:36]) for line in ours] == pytest.approx(X, rel=1e-7)
    assert read_basis(problem, path).x.tolist() == result.x.tolist()
    path.write_text(path.read_text().replace(number_field(1 / 3), "0.5", 1))
    assert read_basis(problem, path).x[3] == 0.5


def test_a_name_loses_its_blanks_as_it_does_in_clp(tmp_path):
    problem = program("Z 1")
    write_basis(problem, solve(problem), path := tmp_path / "basis")
    assert " XL Z1 " in path.read_text() and read_basis(problem, path).state.places.tolist() == PLACES


@pytest.mark.parametrize("value", [0.0, 1e-5, -1e-4 / 3, 1e22, -1.23456789e-300, 123456789012.0, 99999999999.9, 5e-324])
def test_a_number_fits_twelve_columns_and_has_a_point(value):
    text = number_field(value)
    assert len(text) <= 12 and "." in text and float(text) == pytest.approx(value, rel=1e-4, abs=0)


@pytest.mark.skipif(shutil.which("clp") is None, reason="needs Clp, which is Debian's coinor-clp")
@pytest.mark.parametrize("prefix", ["C", "a_rather_long_name_"])
@pytest.mark.parametrize("seed", range(3))
def test_clp_starts_at_the_optimum_from_our_basis_and_we_from_its(seed, prefix, tmp_path):
    """Every column and row has two finite bounds, so that a wrong side would cost iterations."""
    random = np.random.default_rng(seed)
    problem = lssqp.QuadraticProblem(
        random.normal(size=30),
        linear=random_program(seed, 30, 20)[0].linear,
        linear_bounds=(-random.random(20), random.random(20)),
        bounds=(-random.random(30), random.random(30)),
        variable_names=[f"{prefix}{column}" for column in range(30)],
    )
    result = solve(problem)
    lssqp.write(problem, tmp_path / "model.mps")
    write_basis(problem, result, tmp_path / "ours.bas")
    command = "clp model.mps -presolve off -basisIn ours.bas -primalSimplex -basisOut theirs.bas"
    log = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout
    verdict = re.search(r"Optimal objective (\S+) - (\d+) iterations", log)
    assert verdict and (float(verdict[1]), int(verdict[2])) == (pytest.approx(result.objective), 0), log
    again = solve(problem, warm_start=read_basis(problem, tmp_path / "theirs.bas"))
    assert (again.minor_iterations, again.objective) == (0, pytest.approx(result.objective))


@pytest.mark.parametrize("seed", range(20))
def test_a_solve_from_its_own_basis_file_takes_no_iterations(seed, tmp_path):
    problem, _ = random_program(seed, 30, 20, spread=1)
    result = solve(problem)
    lssqp.write_basis(problem, result, tmp_path / "model.bas")
    again = solve(problem, warm_start=lssqp.read_basis(problem, tmp_path / "model.bas"))
    assert (again.status, again.minor_iterations, again.objective) == ("optimal", 0, pytest.approx(result.objective))


@pytest.mark.parametrize("make", [lambda: example("hs71"), lambda: random_program(1, 20, 12, rank=20)[0]])
def test_a_basis_file_holds_superbasics(make, tmp_path):
    problem = make()
    lssqp.write_basis(problem, result := solve(problem), tmp_path / "model.bas")
    again = solve(problem, warm_start=lssqp.read_basis(problem, tmp_path / "model.bas"))
    assert (again.status, again.major_iterations, again.objective) == ("optimal", 0, pytest.approx(result.objective))
    assert again.minor_iterations <= 2


@pytest.mark.parametrize("shared_name", ["x", "y", "z"])
def test_a_basis_file_tells_a_superbasic_row_from_a_column_of_its_name(shared_name, tmp_path):
    names = {"variable_names": ["x", "y", "z"], "row_names": [shared_name]}
    problem = QuadraticProblem([0, 0, 0], linear=[[1, 1, 1]], linear_bounds=(0, 9), bounds=(1, 5), **names)
    places, x = np.array([0, 1, 2, 1], np.intc), np.array([2.0, 3, 1])
    result = dataclasses.replace(solve(problem), x=x, row_values=np.array([6.0]), state=State(places))
    lssqp.write_basis(problem, result, tmp_path / "basis")
    start = lssqp.read_basis(problem, tmp_path / "basis")
    np.testing.assert_equal((start.x, start.row_values, start.state.places), (x, [6], places))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (" XU LIGHT DISTILL", "line 2: the problem has no row 'DISTILL'"),
        (" UL DARK", "no column 'DARK'"),
        (" XU LIGHT DISTIL\n XL HEAVY DISTIL", "line 3: .*exchanged before"),
        (" QQ LIGHT", "not one of"),
        (" SB LIGHT 1.x", "not a finite number"),
        (" XU LIGHT", "a name is missing"),
    ],
)
def test_a_bad_basis_file(tmp_path, lines, words):
    (tmp_path / "model.bas").write_text(f"NAME\n{lines}\nENDATA\n")
    with pytest.raises(InputError, match=words):
        lssqp.read_basis(read(PROBLEMS / "refinery.mps"), tmp_path / "model.bas")
