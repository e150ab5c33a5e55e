import json
import subprocess
import sys

import pytest
from support import PROBLEMS

import lssqp
from lssqp.cli.main import main


@pytest.fixture
def command(capsys):
    def run(*arguments):
        return main(["solve", *map(str, arguments)]), *capsys.readouterr()

    return run


def test_the_module_runs_as_a_command():
    done = subprocess.run(
        [sys.executable, "-m", "lssqp", "solve", PROBLEMS / "transport.mps", "--json"], capture_output=True, check=True
    )
    record = json.loads(done.stdout)
    assert (record["status"], record["objective"], record["major_iterations"]) == ("optimal", 1520, 0)
    assert record["seconds"] > 0


def test_the_log_the_summary_and_the_variables(command):
    code, out, err = command(PROBLEMS / "hexagon.py")
    assert (code, err) == (0, "")
    assert all(word in out for word in ("major", "feasibility", "status      optimal", "radius1"))
    assert "feasibility optimality" not in command(PROBLEMS / "hexagon.py", "--quiet")[1]


def test_set_reaches_build_and_the_options(command):
    code, out, _ = command(PROBLEMS / "hexagon.py", "--json", "--set", "corners=4", "--set", "hessian_model=reduced")
    assert (code, json.loads(out)["objective"]) == (0, pytest.approx(0.5))
    code, out, _ = command(PROBLEMS / "hs71.py", "--json", "--major-iterations", "1")
    assert (code, json.loads(out)["status"]) == (1, "iteration_limit")


def test_refine_asks_for_a_finer_mesh(command, tmp_path):
    flags = ["--set", "segments=2", "--quiet", "--save", tmp_path / "result"]
    assert command(PROBLEMS / "brachistochrone.py", *flags)[0] == 0
    assert lssqp.load(tmp_path / "result").mesh_error > 1e-5
    assert command(PROBLEMS / "brachistochrone.py", *flags, "--refine", "1e-5")[0] == 0
    assert lssqp.load(tmp_path / "result").mesh_error <= 1e-5


def test_json_stays_valid_when_a_model_prints_or_fails(command, tmp_path):
    path = tmp_path / "model.py"
    path.write_text("import lssqp\ndef build():\n    print('hello')\n    return lssqp.Problem([1], lambda x: x[0] / 0)")
    code, out, err = command(path, "--json")
    assert (code, json.loads(out)["objective"], err) == (1, None, "hello\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.mps"], "No such file"),
        (["absent.py"], "No such file"),
        ([PROBLEMS / "transport.mps", "--refine", "1e-3"], "--refine is for trajectories"),
        ([PROBLEMS / "brachistochrone.py", "--refine", "0"], "must be a positive number"),
        ([PROBLEMS / "brachistochrone.py", "--maximize"], "a trajectory states its own objective"),
        ([PROBLEMS / "hexagon.py", "--set", "corner=4"], "Did you mean 'corners'"),
        ([PROBLEMS / "hexagon.py", "--set", "corners"], "NAME=VALUE"),
        ([PROBLEMS / "transport.mps", "--set", "speed=1"], "unknown option"),
        ([PROBLEMS / "transport.mps", "--time-limit", "soon"], "time_limit must be a number"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, words):
    code, out, err = command(*arguments)
    assert (code, out) == (2, "")
    assert words in err


@pytest.mark.parametrize(
    ("source", "words"),
    [("x = 1", "must define a function build"), ("def build(:", "line 1"), ("build = dict", "dict")],
)
def test_a_bad_script_exits_with_2(command, tmp_path, source, words):
    (tmp_path / "model.py").write_text(source.replace("= dict", "= lambda: {}"))
    code, _, err = command(tmp_path / "model.py")
    assert code == 2
    assert words in err
