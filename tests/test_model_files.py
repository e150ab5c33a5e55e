"""The writers, reports, pipes and links, and models that other tools write."""

import csv
import gzip
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import PROBLEMS, assert_kkt, numbers_of, random_program

import lssqp
from lssqp import InputError, InputWarning, QuadraticProblem, read, solve
from lssqp.cli.main import main


@pytest.mark.parametrize("seed", range(20))
def test_writing_and_reading_gives_the_same_bits(seed, tmp_path):
    problem, _ = random_program(seed, 12, 9, rank=seed % 3, spread=seed % 2 * 6)
    problem.offset, problem.maximize = seed / 7, bool(seed % 2)
    path = tmp_path / f"model.mps{['', '.gz', '.bz2', '.xz'][seed % 4]}"
    lssqp.write(problem, path)
    np.testing.assert_equal(numbers_of(read(path)), numbers_of(problem._checked()))


def test_names_that_the_format_cannot_hold_are_changed_with_a_warning(tmp_path):
    names = {"variable_names": ["a b", "a_b", "RHS"], "row_names": ["OBJECTIVE"]}
    problem = QuadraticProblem([1, 2, 3], linear=[[1, 1, 1]], linear_bounds=(1, 1), bounds=(0, 1), **names)
    with pytest.warns(InputWarning, match="'a b' to 'a_b'"):
        lssqp.write(problem, tmp_path / "model.mps")
    again = read(tmp_path / "model.mps")
    assert (again.variable_names, again.row_names, solve(again).objective) == (
        ["a_b", "a_b_1", "RHS"],
        ["OBJECTIVE"],
        1,
    )


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize("rank", [0, 12])
def test_highs_reads_our_files_and_we_read_its(rank, ending, tmp_path):
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    problem, objective = random_program(4, 12, 9, rank=rank)
    problem.offset = 2.5
    lssqp.write(problem, tmp_path / f"ours.{ending}")
    np.testing.assert_equal(numbers_of(read(tmp_path / f"ours.{ending}")), numbers_of(problem))
    highs.readModel(str(tmp_path / f"ours.{ending}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(objective + 2.5, abs=1e-5)
    highs.writeModel(str(tmp_path / f"theirs.{ending}"))
    assert solve(read(tmp_path / f"theirs.{ending}")).objective == pytest.approx(objective + 2.5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_file_from_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("mix", pulp.LpMaximize)
    make = getattr(model, "add_variable", pulp.LpVariable)
    x, y, z = make("long_name_of_x", 0, 4), make("y", None, 3), make("z", 0, 9, cat="Integer")
    model += 3 * x + 2 * y + z
    model += x + y + 2 * z <= 8, "capacity"
    model += x - y >= 0.5, "lead"
    model.writeMPS(str(tmp_path / "model.mps"))
    with pytest.warns(InputWarning, match="maximising"):
        assert solve(read(tmp_path / "model.mps", relax=True)).objective == pytest.approx(18.5)


def test_a_file_from_pyomo(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x, model.y = pyomo.Var(bounds=(-2, 4)), pyomo.Var()
    model.gain = pyomo.Objective(
        expr=7 + model.x + model.y - model.x**2 - 0.5 * model.x * model.y - model.y**2, sense=pyomo.maximize
    )
    model.band = pyomo.Constraint(expr=pyomo.inequality(-1, model.x - model.y, 1))
    model.disc = pyomo.Constraint(expr=model.x**2 + model.x * model.y + model.y**2 <= 0.12)
    model.write(str(tmp_path / "model.mps"), io_options={"symbolic_solver_labels": True})
    assert solve(read(tmp_path / "model.mps")).objective == pytest.approx(7.3, abs=1e-6)


def test_standard_input_compressed():
    content = gzip.compress((PROBLEMS / "transport.mps").read_bytes())
    done = subprocess.run([sys.executable, "-m", "lssqp", "solve", "-", "--json"], input=content, capture_output=True)
    assert json.loads(done.stdout)["objective"] == 1520


def test_a_model_and_a_specs_file_may_come_through_pipes():
    pipes = os.pipe(), os.pipe()
    for (_, end), content in zip(pipes, ((PROBLEMS / "transport.mps").read_bytes(), b"Maximize\n"), strict=True):
        os.write(end, content)
        os.close(end)
    problem = read(f"/dev/fd/{pipes[0][0]}", specs=f"/dev/fd/{pipes[1][0]}")
    for end, _ in pipes:
        os.close(end)
    assert problem.maximize and problem.cost.tolist() == read(PROBLEMS / "transport.mps").cost.tolist()


def test_writing_follows_a_link_and_keeps_permissions(tmp_path):
    problem, real, link = read(PROBLEMS / "transport.mps"), tmp_path / ("long" * 60), tmp_path / "link.mps"
    real.touch(0o600)
    link.symlink_to(real)
    lssqp.write(problem, link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600 and solve(read(real)).objective == 1520
    with pytest.raises(InputError, match="cannot write"):
        lssqp.write(problem, tmp_path)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as end:
        assert main(["solve", str(PROBLEMS / "transport.mps"), "--quiet", "--report", str(pipe)]) == 0
        assert pipe.is_fifo() and b"COLUMNS" in end.read()


def test_a_file_that_expands_without_end_is_refused(tmp_path):
    (tmp_path / "bomb.mps.gz").write_bytes(gzip.compress((b" " * 999 + b"\n") * 10_000) * 20)
    with pytest.raises(InputError, match="expands over 200 times"):
        read(tmp_path / "bomb.mps.gz")


def test_the_command_line_with_every_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.spc").write_text("BEGIN\nIterations 1\nPrint level 0\nEND\n")
    command = ["solve", str(PROBLEMS / "refinery.mps"), "--json"]

    def run(*flags):
        code, (out, err) = main([*command, *flags]), capsys.readouterr()
        return code, json.loads(out or "null"), err

    code, record, err = run("--specs", "run.spc", "--save", "state")
    assert (code, record["status"], "'print level' is ignored" in err) == (1, "iteration_limit", True)
    assert run("--resume", "state", "--write-basis", "b", "--write-model", "m.mps", "--report", "r.csv")[0] == 0
    _, record, _ = run("--read-basis", "b", "--ranging", "--report", "r.json")
    assert (record["minor_iterations"], record["objective"]) == (0, pytest.approx(solve(read("m.mps")).objective))
    distil = json.loads((tmp_path / "r.json").read_text())["rows"][0]
    assert (distil["name"], distil["lower"], distil["multiplier"]) == ("DISTIL", None, record["multipliers"][0])
    assert distil["range_lower"] <= distil["upper"]
    with open("r.csv") as file:
        assert [(row["kind"], row["name"]) for row in csv.DictReader(file)][6:8] == [
            ("row", "VISCOUS"),
            ("column", "LIGHT"),
        ]
    assert all(word in run("--report", "-")[2] for word in ("ROWS", "COLUMNS", "SELLPET", "basic"))
    assert "overwrite the file of --save" in run("--save", "both", "--report", "both")[2]
    assert "overwrite the SPECS file" in run("--specs", "run.spc", "--write-basis", "run.spc")[2]
    assert run("--save", "absent/state")[0] == run("--report", str(PROBLEMS / "refinery.mps"))[0] == 2


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("pattern", [None, np.eye(3)])
def test_a_model_from_a_file_takes_a_nonlinear_objective_and_rows(order, pattern):
    derivatives = [
        {},
        {"gradient": lambda x: 0.004 * x**3, "jacobian": lambda x: 2 * x},
        {"hessian": lambda x, y, weight: np.diag(0.012 * weight * x**2 + 2 * y[0])},
    ]
    problem = lssqp.extend(
        read(PROBLEMS / "portfolio.qps"),
        objective=lambda x: 0.001 * (x**4).sum(),
        constraints=lambda x: x @ x,
        constraint_bounds=(None, 0.37),
        constraint_names=["spread"],
        hessian_sparsity=pattern,
        **{name: function for given in derivatives[: order + 1] for name, function in given.items()},
    )
    result = solve(problem, check_derivatives=True)
    assert_kkt(problem, result)
    assert problem.row_names == ["spread", "BUDGET", "RETURN"]
    assert result.objective > solve(read(PROBLEMS / "portfolio.qps")).objective
