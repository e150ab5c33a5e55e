"""CPLEX's LP format, as people and other tools write it, and the formats that are refused by name."""

import gzip
import warnings

import numpy as np
import pytest

import lssqp
from lssqp import InputError, InputWarning, read, solve

MODEL = """Maximize
 gain: 3 chair + 5 table
Subject To
 wood: chair + 3 table <= 12
 paint: chair + table <= 6
End
"""
INFINITY = np.inf


@pytest.fixture
def load(tmp_path):
    def reader(content, extra="", name="model.lp", **keywords):
        path = tmp_path / name
        path.write_bytes(content.replace("End", extra + "End").encode() if isinstance(content, str) else content)
        return read(path, **keywords)

    return reader


@pytest.mark.parametrize(
    "content",
    [
        MODEL.upper(),
        MODEL.replace("\n", "\r\n").encode("utf-16"),
        MODEL.replace("\n", " \\ a note\n"),
        MODEL.replace("\n ", "\n").rstrip(),
        MODEL.replace("\n", " "),
        MODEL.replace(" ", "").replace("SubjectTo", "s.t."),
        MODEL.replace(" ", "\n").replace("Subject\nTo", "such that"),
        MODEL.replace(" ", "\u00a0").replace("<=", "\u2264"),
        MODEL.replace("3 table", "1e0table - -2. * table").replace("<=", "=<"),
        MODEL.replace("wood:", "").replace("paint:", "2nd-row :").replace("gain:", ""),
        MODEL.replace("chair + table <= 6", "6 >= chair + table"),
        MODEL.replace("table <= 6", "table - 2 < 4"),
        MODEL.replace("chair", "x[1,-2]").replace("table", "x(a.b)#"),
        MODEL.replace("chair", "gen").replace("table", "end").replace("wood", "st").replace("paint", "bounds"),
        MODEL.replace(" paint", "Lazy Constraints\n paint").replace("End", "bin\ngen\nsemi\nsos\nend"),
        MODEL.replace("3 chair", "3 chair" + " + 0 table" * 10_000),
        gzip.compress(("\\ a note\n" * 1000 + MODEL).encode()),
    ],
    ids=lambda content: "",
)
def test_the_same_model_written_in_other_ways(load, content):
    problem = load(content, name="model")
    assert (problem.linear.toarray().tolist(), solve(problem).objective) == ([[1, 3], [1, 1]], 24)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("chair <= 4", (0, 4)),
        ("-2 <= chair", (-2, INFINITY)),
        ("chair >= -2\n chair <= 1e30", (-2, INFINITY)),
        ("4 >= chair >= -Infinity", (-INFINITY, 4)),
        ("-inf <= chair <= -1", (-INFINITY, -1)),
        ("chair = 3", (3, 3)),
        ("chair Free", (-INFINITY, INFINITY)),
        ("0.30000000000000004 <= chair <= 0.3", (0.3, 0.3)),
        ("chair <= 7\nGenerals\n table chair", (0, 7)),
        ("chair free\nBinary\n chair", (0, 1)),
        ("2 <= chair <= 5\nSemi-Continuous\n chair", (0, 5)),
    ],
)
def test_bounds(load, lines, expected):
    lower, upper = load(MODEL, f"Bounds\n {lines}\n", relax=True).bounds
    assert (lower[0], upper[0]) == expected


def test_ranges_constants_and_rows_without_terms(load):
    problem = load(
        MODEL.replace("5 table", "5 table - 7"), " -1 <= chair + 2 <= 9\n none: >= -3\n 0 <= 4\n table = 1\n"
    )
    assert (problem.offset, problem.row_names[2:]) == (-7, ["R2", "none", "R4", "R5"])
    np.testing.assert_array_equal(np.array(problem.linear_bounds)[:, 2:], [[-3, -3, -INFINITY, 1], [7, INFINITY, 4, 1]])


def test_the_objectives_quadratic_terms_are_halved_and_a_rows_are_not(load):
    problem = load(MODEL.replace("5 table", "5 table - [ 4 chair ^ 2 + chair * table + 2 table*chair ] / 2"))
    np.testing.assert_array_equal(problem.quadratic.toarray(), [[-4, -1.5], [-1.5, 0]])
    problem = load(MODEL, " disc: chair + [ chair^2 + 2 chair * table ] <= 9\n")
    assert problem.constraints(np.array([2.0, 3.0])).tolist() == [11, 5, 18]


@pytest.mark.parametrize(
    ("text", "extra", "words"),
    [
        (MODEL, "Bounds\n chiar <= 1\n", "line 7: column 'chiar' is in neither"),
        (MODEL + "x", "", "line 7: the text after"),
    ],
)
def test_doubtful_files_warn_with_the_line(load, text, extra, words):
    with pytest.warns(InputWarning, match=words):
        load(text, extra)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (" chair <= 2 table\n - chair <= 1\n", "line 6: expected the end of the line"),
        (" chair <= table\n", "line 6: expected a number, not 'table'"),
        (" chair <= 1,5\n - chair <= 1\n", "line 6: '1,5' is not a number"),
        (" 1.2.3 chair <= 1\n", "line 6: '1.2.3' is not a number"),
        (" chair table <= 1\n", "line 6: expected .*, not 'table'"),
        (" 1e999 chair <= 1\n", "line 6: a coefficient must be finite"),
        (" nan chair <= 1\n", "line 6: 'nan' is neither"),
        (" 1e308 chair + 1e308 chair <= 1\n", "line 6: .*overflow"),
        (" 1 <= chair >= 0\n", "line 6: the two comparisons"),
        (" 2 <= chair <= 1\n", "line 6: no finite value satisfies row 'R2'"),
        (" chair ^ 2 <= 1\n", "line 6: a quadratic term must be inside"),
        (" [ chair ^ 3 ] <= 1\n", "line 6: expected the power 2"),
        (" chair = 1 -> table <= 1\n", "line 6: indicator constraints"),
        ("Boundz\n chair <= 1\n", "line 7: expected"),
        ("Bounds\n chair <= -1\n", "line 7: .*leave no room.*A lower bound is 0 unless"),
        ("Generals\n table\n", "line 7: column 'table' is integer.*relax"),
        ("SOS\n s: S1:: chair:1 table:2\n", "line 6: the section that starts with 'SOS' is not supported"),
        ("General Constraints\n g: chair = ABS ( table )\n", "line 6: .*not supported"),
    ],
)
def test_faults_are_refused_with_their_line(load, extra, words):
    with pytest.raises(InputError, match=words):
        load(MODEL, extra)


def test_quadratic_terms_of_the_objective_need_their_divisor(load):
    with pytest.raises(InputError, match="expected / 2"):
        load(MODEL.replace("5 table", "[ table ^ 2 ]"))


def test_a_file_cut_anywhere_is_refused(load):
    for length in range(len(MODEL) - 1):
        with pytest.raises(InputError, match=r"model\.lp, line"):
            load(MODEL[:length].encode())


def test_the_content_decides_between_mps_and_lp(load):
    assert load("ROWS\n N cost\nCOLUMNS\n x cost 2\nENDATA\n", name="model.lp").cost == [2]
    assert load(MODEL, name="model.mps").maximize


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("model.lp", b"/* shop */\nmax: 3 x + 2 y;\nc1: x + y <= 4;\n", "lp_solve"),
        ("model.lp", b"max: 3x+2y;\nc1: x+y<=4;\n", "lp_solve"),
        ("model", b'<?xml version="1.0"?>\n<osil xmlns="os">', "OSiL"),
        ("model.json", b'{"version": {"major": 1}}', "MathOptFormat"),
        ("model.mps", b"PK\x03\x04\0\0", "ZIP"),
        ("model.mat", b"MATLAB 5.0 MAT-file\0", "MATLAB"),
        ("model.mod.gz", gzip.compress(b"var x >= 0;\n"), "AMPL"),
        ("model.gms", b"* a note\nVariables x;\n", "GAMS"),
        ("model", b"# a note\nVER\n3\n", "CBF"),
        ("model", b"NAME  HS1\nVARIABLES\n X1\nGROUPS\n N G\n", "SIF"),
        ("model", b"Begin\n Maximize\nEnd\n", "SPECS"),
    ],
    ids=lambda value: "",
)
def test_other_formats_are_refused_by_name(load, name, content, words):
    with pytest.raises(InputError, match=f"seems to be [^(]*\\(?{words}"):
        load(content, name=name)


def test_names_are_changed_to_fit_and_a_range_is_one_row_until_it_is_edited(tmp_path):
    names = {"variable_names": ["x[1]", "2-b", "end"], "row_names": ["band"]}
    problem = lssqp.QuadraticProblem([0, 2, 3], linear=[[0, 1, 1]], linear_bounds=(1, 4), **names)
    with pytest.warns(InputWarning, match=r"'x\[1\]' to 'x\(1\)'"):
        lssqp.write(problem, path := tmp_path / "model.lp")
    assert (read(path).variable_names, read(path).row_names) == (["x(1)", "_2_b", "_end"], ["band"])
    path.write_text(path.read_text().replace("band_upper: +1.0", "band_upper: +2.0"))
    assert read(path).row_names == ["band", "band_upper"]


def test_a_file_from_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        model = pulp.LpProblem("mix", pulp.LpMaximize)
        make = getattr(model, "add_variable", pulp.LpVariable)
        x, y, z = make("bin", 0, 4), make("y", None, 3), make("z", 0, 9, cat="Integer")
        model += 3 * x + 2 * y + z
        model += x + y + 2 * z <= 8, "capacity"
        model += x - y >= 0.5
        model.writeLP(str(tmp_path / "model.lp"))
    assert solve(read(tmp_path / "model.lp", relax=True)).objective == pytest.approx(18.5)


def test_a_file_from_pyomo(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([1, 2], bounds=(-2, None))
    x, y = model.x.values()
    model.gain = pyomo.Objective(expr=7 + x + y - x**2 - 0.5 * x * y - y**2, sense=pyomo.maximize)
    model.band = pyomo.Constraint(expr=pyomo.inequality(-1, x - y, 1))
    model.disc = pyomo.Constraint(expr=x**2 + x * y + y**2 <= 0.12)
    model.write(str(tmp_path / "model.lp"), io_options={"symbolic_solver_labels": True})
    assert solve(read(tmp_path / "model.lp")).objective == pytest.approx(7.3, abs=1e-6)
