"""How SPECS keywords are matched, and those that change the problem."""

import json
import warnings

import numpy as np
import pytest
from support import example

import lssqp
from lssqp import InputError, InputWarning, Options, read, read_specs, solve
from lssqp.cli.main import main

FARM = """NAME FARM
ROWS
 N WATER
 N INCOME
 L LAND
 L LABOUR
COLUMNS
 OATS WATER 1 INCOME 2
 OATS LAND 1 LABOUR 1
 BEET WATER 2 INCOME 7
 BEET LAND 1 LABOUR 4
RHS
 DRY LAND 8 LABOUR 20
 WET LAND 10 LABOUR 28
ENDATA
"""
BEST = "Maximize\nObjective = INCOME\nRHS = WET"


@pytest.fixture
def files(tmp_path):
    def write(keywords, extra=""):
        (tmp_path / "farm.mps").write_text(FARM.replace("ENDATA", extra + "ENDATA"))
        (tmp_path / "farm.spc").write_text(f"Begin\n{keywords}\nEnd\n")
        return tmp_path / "farm.mps", tmp_path / "farm.spc"

    return write


SETS = "RANGES\n A LAND 9\n B LAND 1\nBOUNDS\n UP LOW BEET 1\n UP HIGH BEET 5\n"


@pytest.mark.parametrize(
    ("keywords", "extra", "objective"),
    [
        ("RHS DRY", "", 0),
        ("Max\nRHS DRY", "", 12),
        (BEST, "", 50),
        ("maximise\nobj income\nrhs: wet", "", 50),
        ("Maximize\nObjective row 2\nRHS = DRY", "", 36),
        (f"{BEST}\nMinimize", "OBJSENSE MAX\n", 0),
        (f"{BEST}\nUpper bound 3", "", 27),
        (f"{BEST}\nUpper bound 3", "BOUNDS\n UP B OATS 4\n", 29),
        ("RHS DRY\nLower bound -1", "", -3),
        (f"{BEST}\nRanges NONE\nBounds = HIGH", SETS, 45),
        ("RHS WET\nRanges = B\nBounds = NONE", SETS, 9),
        (f"{BEST}\nInfinite bound 25", "", 70),
        (f"{BEST}\nAij tolerance 1.5\nUpper bound 9", "", 67),
        ("Maximize\nRHS = NONE", "", 0),
        ("Maximize\nObjective funobj\nRHS DRY", "", 0),
        (f"{BEST}\nFeasible point\nLower bound 1", "", 0),
    ],
)
def test_keywords_that_change_the_problem_are_applied(files, capsys, keywords, extra, objective):
    model, specs = files(keywords, extra)
    assert solve(read(model, specs=specs)).objective == objective
    options = read_specs(specs)
    assert solve(read(model, specs=options), options).objective == objective
    assert main(["solve", str(model), "--specs", str(specs), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == objective


def test_solve_applies_the_sense_and_checks_the_rest(files):
    model, specs = files(BEST)
    with pytest.warns(InputWarning, match="'WET' is ignored"):
        problem = read(model)
    with pytest.raises(InputError, match="Pass specs= to lssqp"):
        solve(problem, read_specs(specs))
    extended = lssqp.extend(read(model, specs=specs), objective=lambda x: 1.0)
    assert solve(extended, read_specs(specs)).objective == pytest.approx(51)
    assert solve(problem, read_specs(files("Maximize\nObjective = WATER")[1])).objective == 12
    assert not problem.maximize


def test_the_flag_maximize_overrides_the_specs_file(files, capsys):
    model, specs = files(f"{BEST}\nMinimize")
    assert main(["solve", str(model), "--specs", str(specs), "--maximize", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 50


def test_a_nonlinear_problem_can_lose_its_objective(files):
    result = solve(example("hs71"), read_specs(files("Feasible point")[1]), check_derivatives=True)
    assert (result.status, result.objective) == ("optimal", 0)
    np.testing.assert_allclose(result.row_values[1], 40, rtol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ("Objective = LAND", "'Objective = LAND'.*has 'WATER', 'INCOME'"),
        ("RHS = DAMP", "'RHS = DAMP'.*has 'DRY', 'WET'"),
        ("RHS DRY\nBounds = B", "has none"),
        ("Objective row 3", "not of type N"),
        ("RHS DRY\nUpper bound -1", "default bounds leave no room"),
        ("Objective =", "line 2: a name is missing"),
        ("Max iterations 50", "line 2: 'max iterations' is not a keyword"),
        ("Maximize no", "takes no value"),
        ("Iterations 1,000", "'1,000' is not a finite number"),
        ("Iterations 10 000", "one number or several"),
        ("Major 50", "not a keyword"),
        ("Feasible tolerance 1e-6", "Did you mean 'feasibility tolerance'"),
        ("Optimality phase iterations 50", "not a keyword"),
        ("Lower tolerance 1e-3", "not a keyword"),
        ("Maximize iterations 50", "takes no value"),
        ("Iterations 5\nBegin", "line 1: this block has no End"),
    ],
)
def test_what_cannot_be_applied_is_refused(files, keywords, words):
    model, specs = files(keywords)
    with pytest.raises(InputError, match=words):
        read(model, specs=specs)


def test_the_keywords_of_mps_files_are_refused_for_other_models(files, tmp_path):
    (tmp_path / "model.lp").write_text("min\n x\nend\n")
    assert read(tmp_path / "model.lp", specs=files("Max\nLower bound 0\nUpper bound 1e20")[1]).maximize
    with pytest.raises(InputError, match="changes how an MPS file is read"):
        read(tmp_path / "model.lp", specs=files("Upper bound 4")[1])


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("Major itns 50", {"major_iterations": 50}),
        ("Iters (in all), 70  was 90", {"minor_iterations": 70}),
        ("Iteration limit 1e30", {"minor_iterations": 2**62}),
        ("Feasibility 1e-4", {"feasibility_tolerance": 1e-4}),
        ("Major optimality 0.5", {"optimality_tolerance": 0.1}),
        ("Scale no\nScale", {}),
        ("Scale no\nScale, Print\nScale tolerance 0.9", {"scaling": False}),
        ("Verify objective gradients", {"check_derivatives": True}),
        ("Hessian 50\nSuperbasics 9\nNonlinear objective vars 2\nPrint level (jflxb) 1\nCycle limit 1", {}),
        ("Iterations 5\nDefaults", {}),
        ("Feasible exit\nInfeasible exit\nMinor superbasics 9", {}),
        ("Feasibility tolerence 1e-4\nTime (seconds) 9", {"feasibility_tolerance": 1e-4, "time_limit": 9}),
    ],
)
def test_keywords_are_matched_as_minos_matches_them(files, line, settings):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        assert read_specs(files(line)[1]) == Options(**settings)


def test_only_the_first_block_that_is_not_skipped_is_read(tmp_path):
    path = tmp_path / "runs.spc"
    path.write_text("Skip\n anything\nEnd\nBegin\n Iterations 5\nEnd\nBegin\n Iterations 9\nEnd\n")
    with pytest.warns(InputWarning, match="line 7: only the first block"):
        assert read_specs(path).minor_iterations == 5
    for text in ("Begin\n Iterations 5\nEnd\nEndrun\n", "Iterations 5\n"):
        path.write_text(text)
        assert read_specs(path).minor_iterations == 5
    path.write_text("Begin\n Iterations 5")
    with pytest.raises(lssqp.InputError, match="cut short"):
        read_specs(path)
    path.write_text("")
    with pytest.warns(InputWarning, match="no keywords"):
        assert read_specs(path) == Options()


def options_and_notes(tmp_path, text):
    (tmp_path / "run.spc").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as notes:
        return lssqp.read_specs(tmp_path / "run.spc"), [str(note.message) for note in notes]


def test_specs_keywords_map_to_options_or_get_a_note(tmp_path):
    options, notes = options_and_notes(
        tmp_path,
        """Begin a run  (with remarks)
        MAJOR ITERATIONS LIMIT 77   * a comment
        Minor iterations       20
        Iterations = 900
        Row tol 1.0D-05
        Feasibility Tolerance 1e-4
        Major opt tolerance 1.0E-03
        Verify Level -1
        Optlevel Partial
        Multiple Price 5
        Hessian limited memory
        Hessian Dimension 50
        Jacobian Sparse
        Scale option 0
        Simplex dual
        End a run""",
    )
    tolerances = {"feasibility_tolerance": 1e-5, "optimality_tolerance": 1e-3}
    methods = {"early_termination": True, "multiple_pricing": 5, "hessian_model": "bfgs", "simplex": "dual"}
    assert options == Options(major_iterations=77, minor_iterations=900, scaling=False, **tolerances, **methods)
    assert [note.split("line ")[1].split(" is ")[0] for note in notes] == [
        "3: 'minor iterations'",
        "12: 'hessian dimension'",
        "13: 'jacobian'",
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Major Iteratoins 5", "line 2: 'major iteratoins' is not a keyword.*Did you mean 'major iterations'"),
        ("Solution Flie 5", "Did you mean 'solution file'"),
        ("Major iterations many", "'many' is not a finite number"),
        ("Optimality tolerance -1", "line 2: option optimality_tolerance must be"),
        ("Optlevel half", "expected one of partial, full"),
        pytest.param(f"Time limit {'9' * 60_000}x", "is not a finite number", id="digits that invite backtracking"),
    ],
)
def test_a_bad_specs_line(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        options_and_notes(tmp_path, f"BEGIN\n{line}\nEND\n")
