import runpy

import pytest
from support import PROBLEMS, assert_kkt, example

import lssqp
from lssqp.cli.main import main


@pytest.mark.parametrize(("name", "objective"), [("hs71", 17.0140173), ("hexagon", 1.349963 / 2), ("manne", 2.670099)])
@pytest.mark.parametrize("model", ["auto", "reduced"])
def test_nonlinear_examples_reach_their_published_optima(name, objective, model):
    problem = example(name)
    result = lssqp.solve(problem, hessian_model=model)
    assert_kkt(problem, result)
    assert result.objective == pytest.approx(objective, abs=2e-6)


@pytest.mark.parametrize("name", ["refinery.mps", "transport.mps", "portfolio.qps"])
def test_model_files(name):
    problem = lssqp.read(PROBLEMS / name)
    assert_kkt(problem, lssqp.solve(problem), tolerance=1e-9)


@pytest.mark.parametrize("name", ["hs71", "hexagon", "manne", "pendulum"])
def test_examples_run_as_scripts(name, capsys):
    runpy.run_path(str(PROBLEMS / f"{name}.py"), run_name="__main__")
    assert "status      optimal" in capsys.readouterr().out


@pytest.mark.parametrize("scheme", ["hermite-simpson", "radau"])
@pytest.mark.parametrize(
    ("name", "objective"), [("cracking", 5.2366e-3), ("landing", 1506.926), ("boundary_layers", 3.36206)]
)
def test_trajectories_reach_their_published_optima(name, objective, scheme):
    result = lssqp.solve(example(name, scheme=scheme))
    assert result.success, result.message
    assert result.objective == pytest.approx(objective, rel=2e-5)


def test_predictive_control_brings_the_crane_to_rest():
    states = runpy.run_path(str(PROBLEMS / "crane.py"))["control"]()
    assert abs(states[-1]).max() < 0.01


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.*")), ids=lambda path: path.name)
def test_every_file_solves_by_the_plain_command(path, capsys):
    assert main(["solve", str(path)]) == 0
    assert "status      optimal: the optimality conditions hold" in capsys.readouterr().out


@pytest.mark.parametrize("has_products", [True, False])
def test_an_ill_conditioned_fit_gets_second_derivatives(has_products):
    """Limited-memory BFGS keeps gaining on it, but would need many thousands of iterations."""
    problem = example("curve_fit", size=160)
    problem.hessian_product = problem.hessian_product if has_products else None
    result = lssqp.solve(problem)
    assert_kkt(problem, result)
    assert result.major_iterations < (50 if has_products else 1150)
    assert (result.hessian_evaluations > 0) == has_products
