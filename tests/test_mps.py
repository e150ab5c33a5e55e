import bz2
import gzip
import json
import lzma
import warnings

import numpy as np
import pytest
from support import PROBLEMS, shared_data

from lssqp import InputError, InputWarning, read, solve, write
from lssqp.cli.main import main

MODEL = """NAME demo
ROWS
 N cost
 L cap
 G need
 E link
COLUMNS
 x cost 1 cap 2
 x link 1
 y cost 3 need 4
RHS
 rhs cap 10 need 2
 rhs link 1
ENDATA
"""
TINY_ENTRY = """OBJSENSE MAX
ROWS
 N gain
 L cap
COLUMNS
 x cap 1
 y gain 1 cap 1e-10
RHS
 rhs cap 2
BOUNDS
 LO b x 1
 UP b y 1e12
ENDATA
"""


@pytest.fixture
def load(tmp_path):
    def reader(content, extra="", **keywords):
        path = tmp_path / "model.mps"
        path.write_bytes(content.replace("ENDATA", extra + "ENDATA").encode() if isinstance(content, str) else content)
        return read(path, **keywords)

    return reader


def test_rows_and_columns_keep_their_order(load):
    problem = load(MODEL.replace(" G need", " N spare\n G need"))
    assert (problem.variable_names, problem.row_names) == (["x", "y"], ["cap", "need", "link"])
    np.testing.assert_array_equal(problem.linear.toarray(), [[2, 0], [0, 4], [1, 0]])
    np.testing.assert_array_equal(problem.linear_bounds, [[-np.inf, 2, 1], [10, np.inf, 1]])
    np.testing.assert_array_equal(problem.bounds, [[0, 0], [np.inf, np.inf]])


@pytest.mark.parametrize(
    "content",
    [
        *(compress(MODEL.encode()) for compress in (gzip.compress, bz2.compress, lzma.compress)),
        *(MODEL.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(MODEL.replace("\n", end) for end in ("\r\n", "\r", "  \n\n", "\n* note\n")),
        MODEL.replace("x", "é").encode("latin-1"),
        MODEL.replace(" ", "\t").lower(),
        MODEL.replace("\n ", "\n"),
        MODEL.replace(" rhs", ""),
        MODEL.replace("need 4", "need 0.4D+1 $ a comment"),
        MODEL.rstrip() + "\x1a",
        MODEL + "ENDRUN\n",
        MODEL + "\n endrun\n* note\n",
        MODEL.replace("RHS", " RHS").replace("ENDATA", " ENDATA"),
    ],
    ids=lambda content: "",
)
def test_the_same_model_saved_in_other_ways(load, content):
    assert solve(load(content)).objective == 2.5


def test_fixed_format_allows_spaces_in_names(load):
    problem = load((PROBLEMS / "refinery.mps").read_text().replace("SELLPET ", "SELL PET").replace("OCTANE", "OC ANE"))
    assert "SELL PET" in problem.variable_names
    assert solve(problem).objective == solve(read(PROBLEMS / "refinery.mps")).objective


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([" UP b x 4"], (0, 4)),
        ([" LO b x -2"], (-2, np.inf)),
        ([" FX b x 3"], (3, 3)),
        ([" FR b x"], (-np.inf, np.inf)),
        ([" FR x"], (-np.inf, np.inf)),
        ([" MI b x", " UP b x -1"], (-np.inf, -1)),
        ([" LO b x -Infinity", " PL b x 0"], (-np.inf, np.inf)),
        ([" UP b x 1e30"], (0, np.inf)),
        ([" BV b x"], (0, 1)),
        ([" LI b x 2", " UI b x 5"], (2, 5)),
        ([" LO b x 2", " SC b x 5"], (0, 5)),
        ([" LO b x 2", " SI b x 5"], (0, 5)),
        ([" LO b x 0.30000000000000004", " UP b x 0.3"], (0.3, 0.3)),
    ],
)
def test_bound_types(load, lines, expected):
    lower, upper = load(MODEL, "\n".join(["BOUNDS", *lines, ""]), relax=True).bounds
    assert (lower[0], upper[0]) == expected


@pytest.mark.parametrize(("width", "link"), [(3, [1, 4]), (-3, [-2, 1])])
def test_ranges_on_each_kind_of_row(load, width, link):
    problem = load(MODEL, f"RANGES\n r cap {width} need {width}\n r link {width}\n")
    np.testing.assert_array_equal(np.transpose(problem.linear_bounds), [[7, 10], [2, 5], link])


@pytest.mark.parametrize("header", ["OBJSENSE\n MAX", "OBJSENSE\nMAX", "OBJSENSE MAXIMIZE", "objsence\n  maximise"])
def test_the_sense_anywhere(load, header):
    assert load(MODEL.replace("ROWS", header + "\nROWS")).maximize
    assert load(MODEL, header + "\n").maximize


def test_the_constant_the_objective_row_and_the_start(load):
    text = MODEL.replace("ROWS", "OBJNAME cost\nROWS\n N first")
    problem = load(text, " rhs cost 5\nBOUNDS\n FX INITIAL y 0.75\n")
    assert (problem.offset, list(problem.cost), list(problem.x0)) == (-5, [1, 3], [0, 0.75])


@pytest.mark.parametrize(
    "section", ["QUADOBJ\n x x 2\n x y 1", "QSECTION cost\n x x 2\n y x 1", "QMATRIX\n x x 2\n x y 1\n y x 1"]
)
def test_quadratic_objectives(load, section):
    np.testing.assert_array_equal(load(MODEL, section + "\n").quadratic.toarray(), [[2, 1], [1, 0]])


def test_a_quadratic_row_has_no_factor_of_a_half(load):
    result = solve(load(MODEL, "QCMATRIX need\n y y 16\n"), check_derivatives=True)
    np.testing.assert_allclose([*result.x, *result.row_values], [1, 0.25, 2, 2, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "extra", "words"),
    [
        (MODEL, "BOUNDS\n UP b y -1\n", "line 15: column 'y' has a negative upper bound"),
        (MODEL, "BOUNDS\n UP b y 1\n UP b y 2\n", "line 16: the upper bound of column 'y' is given again"),
        (MODEL, " other cap 3\n", "line 14: RHS set 'other' is ignored"),
        (MODEL, " rhs cap 3\n", "line 14: RHS of row 'cap' is given again"),
        (MODEL.replace("x link 1", "x link 1 cap 1"), "", "line 9: column 'x' in row 'cap' is given again"),
        (MODEL.replace("RHS", " SIDES"), "", "line 11: 'SIDES' is read as a column without entries"),
        ("*SENSE:Maximize\n" + MODEL, "", "line 1: maximising"),
        (MODEL, "QUADOBJ\n x y 1\n y x 1\n", "line 16: QUADOBJ lists both triangles"),
        (MODEL, "QMATRIX\n x y 1\n", "line 15: QMATRIX is not symmetric"),
    ],
    ids=lambda value: value[:12],
)
def test_doubtful_files_warn_with_the_line(load, text, extra, words):
    with pytest.warns(InputWarning, match=words):
        load(text, extra)


@pytest.mark.parametrize("rest", ["IMPORTANCES\nx 2\n", "BOUNDS\n LO b y 9\nENDATA\n", "SOS S1 set 1\n x 1"])
def test_a_section_after_the_end_is_ignored_with_a_warning(load, rest):
    with pytest.warns(InputWarning, match=f"line 15: section '{rest.split()[0]}' comes after ENDATA"):
        assert solve(load(MODEL + rest)).objective == 2.5


def test_a_second_block_may_hold_the_quadratic_part(load):
    assert load(MODEL + "NAME demo\nQUADOBJ\n x x 2\nENDATA\nENDRUN\n").quadratic.nnz == 1


@pytest.mark.parametrize(("before", "place"), [(" x cost", 0), (" y cost", 1), ("RHS", 2)])
@pytest.mark.parametrize("line", [" idle", "\tidle  ", " idle $ a comment"])
def test_a_column_without_entries(load, line, before, place):
    problem = load(MODEL.replace(before, f"{line}\n{before}"), "BOUNDS\n FX b idle 5\n")
    result = solve(problem)
    assert (problem.variable_names[place], problem.linear.nnz, result.x[place], result.objective) == ("idle", 3, 5, 2.5)


@pytest.mark.parametrize(("name", "extra"), [("RHO", ""), ("RANGE", "BOUNDS\n UP b RANGE 1\n")])
def test_a_column_may_have_nearly_the_name_of_a_section(load, name, extra):
    assert load(MODEL.replace(" y cost", f" {name}\n y cost"), extra).variable_names == ["x", name, "y"]


def test_entries_with_undeclared_names_are_skipped_on_request(load):
    text = MODEL.replace(" y cost", " z gone 1\n y gone 2 cap 0\n y cost")
    with pytest.warns(InputWarning, match="line 10: row 'gone' is not in the ROWS section; .* 5 in all"):
        problem = load(text, " function obj 1\nBOUNDS\n UP b w 1\nQUADOBJ\n w x 1\n", skip_undeclared=True)
    assert (problem.variable_names, problem.quadratic, solve(problem).objective) == (["x", "z", "y"], None, 2.5)


def test_columns_without_entries_in_the_fixed_format(load):
    problem = load("ROWS\n N  COST\nCOLUMNS\n    IDLE\n    IDLE TOO\nENDATA\n")
    assert problem.variable_names == ["IDLE", "IDLE TOO"]


def test_a_tiny_entry_is_kept_by_default(load, tmp_path, capsys):
    assert solve(load(TINY_ENTRY)).objective == pytest.approx(1e10, rel=1e-12)
    assert main(["solve", str(tmp_path / "model.mps"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(1e10, rel=1e-12)


def test_tiny_entries_are_dropped_on_request_unless_their_whole_row_is_tiny(load):
    with pytest.warns(InputWarning, match="line 9: 1 entries of at most 1e-09 are dropped"):
        assert load(MODEL.replace("x link 1", "x link 1 need 1e-12"), drop_tolerance=1e-9).linear.nnz == 3
    assert load(MODEL.replace("need 4", "need 1e-12"), drop_tolerance=1e-9).linear.nnz == 3


@pytest.mark.filterwarnings("always::lssqp.InputWarning")
def test_the_command_line_drops_tiny_entries_on_request(tmp_path, capsys):
    (tmp_path / "model.mps").write_text(TINY_ENTRY)
    assert main(["solve", str(tmp_path / "model.mps"), "--json", "--drop-tolerance", "1e-9"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 1e12


def test_a_written_file_keeps_its_tiny_entries_at_any_tolerance(load, tmp_path):
    write(load(TINY_ENTRY), path := tmp_path / "written.mps")
    assert path.read_text().startswith("* lssqp: keep tiny entries\n")
    assert read(path).linear.nnz == read(path, drop_tolerance=1e-9).linear.nnz == 2


@pytest.mark.parametrize(
    ("content", "extra", "words"),
    [
        (MODEL.replace("need 4", "nede 4"), "", "line 10: row 'nede' is not in the ROWS section"),
        *(
            (MODEL.replace("need 4", f"need {bad}"), "", "line 10: .* is not a number")
            for bad in ("4,5", "4e", "nan", "-")
        ),
        (MODEL.replace("need 4", "need inf"), "", "line 10: a coefficient must be finite"),
        (MODEL.replace("need 4", "need"), "", "line 10: expected a name"),
        (MODEL.replace(" G need", " X need"), "", "line 5: 'X' is not a row type"),
        (MODEL.replace(" G need", " G cap"), "", "line 5: row 'cap' is declared twice"),
        (MODEL.replace("ENDATA\n", ""), "", "without ENDATA"),
        (MODEL.replace(" y cost", " m 'MARKER' 'INTORG'\n y cost"), "", "line 11: column 'y' is integer.*relax"),
        (MODEL.replace("RHS", " m 'MARKER' 'INTORG'\n z\nRHS"), "", "line 12: column 'z' is integer"),
        (MODEL.replace("RHS", "RSH"), "", "line 11: 'RSH' is not a section"),
        (MODEL + "x cost 1\n", "", "line 15: there is text after ENDATA"),
        (MODEL, "BOUND\n", "line 14: 'BOUND' is not a section.*Did you mean 'BOUNDS'"),
        (MODEL, "SOS\n", "SOS section is not supported"),
        (MODEL, "BOUNDS\n SC b x 4\n", "semicontinuous"),
        (MODEL, "BOUNDS\n SI b x 4\n", "semicontinuous"),
        *(
            (MODEL.replace("RHS", f" {slip}"), "", f"line 11: '{slip}' is not a section. Did you mean 'RHS'")
            for slip in ("RSH", "rhss", "RH", "RHD", "RHS:")
        ),
        (MODEL.replace("RHS", " RANGE\n r cap 2\nRHS"), "", "line 11: .*Did you mean 'RANGES'"),
        (MODEL.replace("RHS", " BOUND\n UP b x 2\nRHS"), "", "line 12: .*'BOUND', on line 11, meant to be BOUNDS"),
        (MODEL.replace("need 4", "nede 4"), "", "skip_undeclared=True or --skip-undeclared"),
        (MODEL, "BOUNDS\n XX b x 4\n", "line 15: 'XX' is not a bound type"),
        (MODEL, "BOUNDS\n UP b z 4\n", "line 15: column 'z'"),
        (MODEL, "BOUNDS\n LO b x 4\n UP b x 3\n", "line 16: the bounds of column 'x' leave no room"),
        (MODEL, "QUADOBJ\n x y 1\n y x 2\n", "line 16: .*another value"),
        (MODEL, "QCMATRIX cap\n x x 1e308\n", "line 15: .*overflow"),
        (MODEL.replace("need 4", "need 1e308\n y need 1e308"), "", "line 10: .*overflow"),
        (MODEL + " x cost 1\n", "", "line 15: there is text after ENDATA"),
        ("x" * 3_000_000, "", "line 1: the line is longer than"),
        ("", "", "without ENDATA"),
        (gzip.compress(MODEL.encode())[:-12], "", "model.mps"),
        (bytes(range(256)), "", "not a text file"),
    ],
    ids=lambda value: "",
)
def test_faults_are_refused_with_their_place(load, content, extra, words):
    with pytest.raises(InputError, match=words):
        load(content, extra)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"absent\.mps: No such file"):
        read(tmp_path / "absent.mps")


def test_numbers_are_rounded_correctly(load):
    random = np.random.default_rng(0)
    texts = [
        f"{value:.{random.integers(1, 18)}g}"
        for value in random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)
    ]
    columns = "".join(f" c{number} cost {text}\n" for number, text in enumerate(texts))
    assert list(load(f"ROWS\n N cost\nCOLUMNS\n{columns}ENDATA\n").cost) == [float(text) for text in texts]


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_raise_only_input_errors(load, seed):
    random, refused = np.random.default_rng(seed), 0
    whole = MODEL.replace(
        "ENDATA", "RANGES\n r cap 2\nBOUNDS\n UP b x 4\n FR b y\nQUADOBJ\n x y 1\nQCMATRIX cap\n x x 1\nENDATA"
    )
    words = whole.replace("\n", " \n ").split(" ")
    for _ in range(150):
        changed = list(words)
        changed[random.integers(len(words))] = random.choice([*words, "1e400", "-1e30", "$", "\x00", "é"])
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                load(" ".join(changed).replace(" \n ", "\n"))
            except InputError:
                refused += 1
    assert 0 < refused < 150


def test_the_public_dialect_samples():
    folder = shared_data("mps-dialects")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "refused_naming" in expected:
            with pytest.raises(InputError) as caught:
                read(folder / name)
            assert all(word in str(caught.value) for word in expected["refused_naming"]), name
            continue
        with warnings.catch_warnings(record=True, action="always") as raised:
            result = solve(read(folder / name))
        assert (result.status, bool(raised)) == ("optimal", expected["warns"]), name
        assert result.objective == pytest.approx(expected["objective"], abs=1e-6), name
