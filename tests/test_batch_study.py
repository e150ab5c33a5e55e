"""The work between runs: more cases, outputs, tables, multistarts, infeasible cases, plots and stored folders."""

import json
import shutil
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import PROBLEMS, example

import lssqp
from lssqp import InputError, InputWarning, batch
from lssqp.batch import solving, tasks
from lssqp.batch.folder import journal, writer
from lssqp.cli.main import main
from lssqp.io.stored.results import encode

STORED = Path(__file__).parent / "stored"
MODEL = """
import lssqp

def build(a, b=1.0):
    '''Infeasible where a + b > 3.'''
    rows = {"linear": [[1, 1]], "linear_bounds": (None, 3)}
    return lssqp.Problem([0, 0], lambda x: x @ x, bounds=([a, b], None), **rows)

def total(result, b):
    return result.x[0] + b
"""
CASES = batch.grid(a=[0.25, 1.25, 2.25], b=[0, 1, 2])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "model.py").write_text(MODEL)
    flags = ["--grid", "a=0.25:2.25:3", "--grid", "b=0:2:3", "--output", "total", "--output", "twice=2 * result.x[0]"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "PACK_MEMBERS", 4)
        assert main(["batch", str(folder / "model.py"), *flags, "--out", str(folder / "out"), "--workers", "1"]) == 1
    return folder


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "project")


def resume(project, cases=CASES, **keywords):
    return batch.run(project / "model.py", cases, project / "out", workers=1, **keywords)


def column(result, name):
    return [row[name] for row in result.rows]


def test_slices_and_outputs(finished):
    result = batch.load(finished / "out")
    solved = result.where(status="optimal")
    assert solved.success and not result.success and len(solved) == 6
    assert column(solved, "total") == pytest.approx([case["a"] + case["b"] for case in solved.cases])
    assert column(solved, "twice") == pytest.approx([2 * case["a"] for case in solved.cases])
    assert result[3:6].rows == result.where(a=1.25).rows == result[[3, 4, 5]].rows == result.rows[3:6]
    assert result[np.arange(9) > 6].cases == result.where(a=lambda a: a > 2, b=bool).cases == CASES[7:]
    assert result[3:6][-2].x == pytest.approx([1.25, 1]) and len(result[[]]) == 0
    assert set(column(result.where(status="infeasible"), "start")) == {"warm"}  # A proof needs no cold solve.
    with pytest.raises(InputError, match="Did you mean 'total'"):
        result.where(totl=1)


def test_tables(project):
    pandas = pytest.importorskip("pandas")
    result = batch.load(project / "out")
    result.write_parquet(project / "table.parquet")
    pandas.testing.assert_frame_equal(pandas.read_parquet(project / "table.parquet"), result.to_pandas())
    assert result[:5].to_pandas().to_dict("records") == result.rows[:5]
    assert column(resume(project, result.to_pandas()[["b", "a"]]), "solution") == column(result, "solution")


def test_a_solution_opens_by_its_path_and_with_tar(finished, tmp_path):
    result = batch.load(finished / "out")
    assert sorted(path.name for path in (result.folder / "cases").iterdir()) == [f"pack-000{k}.tar" for k in range(3)]
    path = result.folder / result.rows[4]["solution"]
    with tarfile.open(path.parent) as archive:
        (tmp_path / "one.npz").write_bytes(archive.extractfile(path.name).read())
    assert lssqp.load(path).x.tolist() == lssqp.load(tmp_path / "one.npz").x.tolist() == result[4].x.tolist()
    with pytest.raises(InputError, match=r"holds no 000099\.npz"):
        lssqp.load(path.with_name("000099.npz"))


def test_cases_and_outputs_are_added_to_a_finished_study(project):
    before = batch.load(project / "out")
    finer = batch.grid(a=np.linspace(0.25, 2.25, 5), b=[0.0, 1.0, 2.0])

    def outputs(result, a):
        result.x[:] = 99  # This must not reach the cases that start from this one.
        return {"root": float(a - 1) ** 0.5}

    with pytest.warns(InputWarning, match="'root' is a complex"):
        after = resume(project, finer, outputs=outputs)
    assert after.cases == batch.load(project / "out").cases == finer
    assert column(after.where(a=1.25), "solution") == column(before.where(a=1.25), "solution")
    assert column(after.where(b=0), "root") == pytest.approx([None, None, 0.5, 0.75**0.5, 1.25**0.5])
    assert set(column(after.where(a=0.75), "start")) == {"warm"}
    assert resume(project).cases == CASES and len(batch.load(project / "out")) == 15
    with pytest.raises(InputError, match=r"other cases.*--add"):
        resume(project, [{"a": 0.5}])
    for _ in range(2):
        assert resume(project, [{"a": 0.5}], add=True).cases == [*finer, {"a": 0.5}]


def test_a_cold_run_returns_no_warm_results(project):
    assert "warm" in column(resume(project, warm=False, if_changed="keep"), "start")
    assert set(column(resume(project, warm=False), "start")) == {"cold"}


def test_damaged_solutions_are_solved_again(project, monkeypatch):
    monkeypatch.setattr(journal, "READ_ANYWAY", 0)  # as in a large batch
    before = [result.x.tobytes() for result in batch.load(project / "out")]
    first, second, third = sorted((project / "out/cases").iterdir())
    content = first.read_bytes()
    first.write_bytes(content[:1000] + bytes(100) + content[1100:])
    second.write_bytes(second.read_bytes()[:-3000])
    third.unlink()
    damaged = batch.load(project / "out")
    assert column(damaged, "status").count("pending") == 2
    with pytest.raises(InputError, match=r"pack-0000\.tar is damaged.*--retry-failed"):
        damaged[0]
    assert [result.x.tobytes() for result in resume(project, retry_failed=True)] == before


@pytest.mark.parametrize(
    "change",
    [{"parents": [1, 0]}, {"parents": [-1, 7]}, {"order": [0] * 9}, {"options": None}, {"version": 3}],
    ids=str,
)
def test_a_damaged_or_newer_manifest_is_refused(project, change):
    path = project / "out/batch.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match="newer lssqp" if "version" in change else "no readable batch.json"):
        batch.load(project / "out")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_a_folder_of_version_1_resumes(tmp_path):
    """The sample was written by the first release, and must never be written anew."""
    project = shutil.copytree(STORED / "batch-v1-unfinished", tmp_path / "project")
    cut = project / "out/cases/000003.npz"
    cut.write_bytes(cut.read_bytes()[:-100])
    files, old = contents(project / "out"), batch.load(project / "out")
    assert column(old, "status") == ["optimal", "optimal", "error", "pending", "pending"]
    source = (project / "model.py").read_text()
    (project / "model.py").write_text(source.replace("** 4", "** 6"))
    with pytest.raises(InputError, match=r"Changed since: model\.py"):
        resume(project, old.cases)
    assert contents(project / "out") == files
    (project / "model.py").write_text(source)
    resume(project, old.cases)
    new = batch.load(project / "out")
    assert json.loads((project / "out/batch.json").read_text())["version"] == 2
    assert new.rows[:3] == old.rows[:3] and new.log(2) == old.log(2) != ""
    assert [new[number].x[0] for number in (0, 1, 3, 4)] == pytest.approx([0, 1, 3, 4], abs=1e-5)
    assert column(new, "start")[3:] == ["warm", "warm"]
    (project / "model.py").write_text("# Comments count no longer.\n" + source)
    assert resume(project, old.cases).rows == new.rows


def test_a_folder_of_version_2_still_opens():
    """The sample was written by the first release of version 2, and must never be written anew."""
    result = batch.load(STORED / "batch-v2")
    assert [(row["gravity"], row["status"]) for row in result.rows] == [(9, "optimal"), (10, "optimal"), ("x", "error")]
    assert result[1].at("x", result[1].objective) == pytest.approx(1)
    assert result.rows[0]["depth"] == result[0]["depth"][-1]
    assert "optimal" in result.log(0) and "Traceback" in result.log(2)


def wavy(start=0.0, weight=0.1):
    return lssqp.Problem([start], lambda x: np.cos(3 * x[0]) + weight * (x[0] - 0.2) ** 2, bounds=(-4, 4))


def test_each_case_keeps_a_start_of_its_own(tmp_path):
    cases = batch.grid(start=np.linspace(-3.5, 3.5, 11), weight=[0.1, 0.11])
    result = batch.run(wavy, cases, tmp_path / "own", workers=1)
    assert [found.x[0] for found in result] == pytest.approx([lssqp.solve(wavy(**c)).x[0] for c in cases], abs=1e-4)
    assert "warm" in column(result, "start") and len(result.where(weight=0.1).minima()) == 4
    assert len(batch.run(wavy, cases[::2], tmp_path / "forced", workers=1, warm="always").minima()) == 1


def test_a_multistart_lists_the_distinct_minima(tmp_path):
    problem = lssqp.Problem([0.9], lambda x: -np.cos(3 * x[0]) - 0.1 * (x[0] - 0.2) ** 2, bounds=(-4, 4), maximize=True)
    minima = batch.multistart(problem, 16, tmp_path / "out", workers=1).minima()
    assert [minimum.result.x[0] for minimum in minima] == pytest.approx([1.029, -1.020, 3.078, -3.069], abs=2e-3)
    assert sorted(place for minimum in minima for place in minimum.cases) == list(range(16))
    assert 0 in minima[0].cases and minima[0].objective == pytest.approx(0.9298, abs=1e-3)


def test_a_specs_file_that_changes_the_problem_is_followed_and_remembered(tmp_path):
    def options(keywords):
        (tmp_path / "run.spc").write_text(keywords)
        return lssqp.read_specs(tmp_path / "run.spc")

    arguments = wavy(0.9), 8, tmp_path / "out"
    first = batch.multistart(*arguments, workers=1, options=options("Maximize"))
    heights = [minimum.objective for minimum in first.minima()]
    assert len(heights) > 2 and heights == sorted(heights, reverse=True)
    assert batch.multistart(*arguments, options=options("Max")).rows == first.rows
    for keywords, name in (
        ("Minimize", "Maximize"),
        ("Scale", "Maximize"),
        ("Max\nInfinite bound 3", "Infinite bound"),
    ):
        with pytest.raises(InputError, match=f"other solver options. Changed since: [^.]*{name}"):
            batch.multistart(*arguments, options=options(keywords))


def test_plain_cases_can_be_added_to_a_multistart(tmp_path):
    model = PROBLEMS / "brachistochrone.py"
    batch.run(model, [{"segments": 6}], tmp_path / "out", workers=1, starts=2)
    result = batch.run(model, [{"segments": 6, "gravity": 5}], tmp_path / "out", workers=1, add=True)
    assert result.success and column(result, "start")[-1] == "warm"


def test_a_warning_that_every_case_gives_is_shown_once(tmp_path, capfd):
    def build(weight):
        warnings.warn(f"the error is {weight}", InputWarning, stacklevel=1)
        return wavy(weight=weight)

    assert batch.run(build, batch.grid(weight=[0.1, 0.2, 3e-5]), tmp_path / "out", workers=1).success
    assert capfd.readouterr().err.count("the error is") == 1


def solved_from(problem, optimal=None, infeasible=None, is_patient=False, **options):
    tasks.recent.clear()
    first, second = (r and tasks.Earlier(k, {}, None, encode(r)) for k, r in enumerate((optimal, infeasible)))
    return solving.solve_case(problem, {}, [first] if first else [], second, lssqp.Options(**options), is_patient)


@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
def test_a_case_beside_an_infeasible_one_ends_early():
    loose, tight, tighter = (example("shuttle", segments=12, heating_limit=limit) for limit in (60, 13, 12))
    optimal = lssqp.solve(loose)
    parent, _ = solved_from(tight, optimal)
    assert parent.status == "infeasible" and "came to rest" not in parent.message  # The solver itself has said so.
    patient, _ = solved_from(tighter, optimal, parent, is_patient=True)
    for arguments, expected in (((optimal, parent), "cold after warm"), ((None, parent), "warm after cold")):
        result, start = solved_from(tighter, *arguments)
        assert (result.status, start) == ("infeasible", expected) and result.major_iterations < patient.major_iterations
        assert "came to rest" in result.message and "Worst violation" in result.message
    assert solved_from(loose, None, parent)[0].x.tobytes() == optimal.x.tobytes()


@pytest.mark.filterwarnings("ignore:.*the mesh is too coarse")
def test_a_result_in_memory_and_its_stored_form_lead_to_the_same_bits():
    """A worker uses whichever it has, so the independence of workers and of resumes rests on this."""
    problems = [example("shuttle", segments=12, heating_limit=limit) for limit in (70, 75, 72)]
    first = lssqp.solve(problems[0])
    chain, ends = [tasks.Earlier(0, {"heating_limit": 70}, None, encode(first))], []
    for is_in_memory in (False, True):
        tasks.recent.clear()
        if is_in_memory:
            tasks.remember(0, first, 0)
            solving.solve_case(problems[1], {"heating_limit": 75}, chain, None, lssqp.Options(), False)  # a sibling
        ends.append(solving.solve_case(problems[2], {"heating_limit": 72}, chain, None, lssqp.Options(), False)[0])
    np.testing.assert_equal(*((end.x, end.multipliers, end.state.memory) for end in ends))


def test_the_warm_and_the_cold_solve_share_the_time_limit(monkeypatch):
    limits, clock = [], iter([0.0, 0.0, 20.0])

    def failing(problem, options, time_limit, **_):
        limits.append(time_limit)
        return lssqp.solve(problem, major_iterations=0)

    monkeypatch.setattr(solving, "solve", failing)
    monkeypatch.setattr(solving, "time", type("Clock", (), {"perf_counter": lambda: next(clock)}))
    solved_from(wavy(), lssqp.solve(wavy()), time_limit=30)
    assert limits == [30, 10]


def labels(figure):
    return [(panel.get_xlabel(), panel.get_ylabel()) for panel in figure.axes]


def test_two_parameters_give_a_heat_map_with_the_feasible_boundary(project):
    figure = batch.load(project / "out").plot(names=["total"])
    assert labels(figure) == [("a", "b"), ("", "total")]
    assert [text.get_text() for text in figure.legends[0].texts] == ["infeasible", "feasible boundary"]
    boundary = figure.axes[0].collections[-1].get_paths()[0].vertices
    assert np.abs(boundary.sum(axis=1) - 2.75).max() < 0.52  # It runs between the cases at 2.25 and at 3.25.
    assert labels(batch.load(project / "out").where(b=0).plot(names=["twice"])) == [("a", "twice")]
    assert main(["plot", str(project / "out"), "--names", "totl"]) == 2


def test_a_dispersion_gives_a_histogram_and_a_fan(tmp_path):
    cases = batch.sample({"gravity": "norm(9.8, 0.3)", "distance": (1, 2), "segments": [5]}, 12)
    result = batch.run(PROBLEMS / "brachistochrone.py", cases, tmp_path / "out", workers=1)
    assert column(result, "start") == ["cold"] + ["warm"] * 11
    figure = result.plot(names=["objective", "depth"])
    assert labels(figure)[:2] == [("objective", "cases"), ("distance", "objective")]
    assert sum(bar.get_height() for bar in figure.axes[0].patches) == 12
    (fan,) = [panel for panel in figure.axes if panel.get_ylabel() == "depth"]
    assert [curve[-1, 0] for curve in fan.collections[0].get_segments()] == pytest.approx(column(result, "objective"))
