"""The driver, in OpenMDAO itself and on Dymos's own models."""

import warnings

import numpy as np
import openmdao.api as om
import pytest

import lssqp

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Dymos uses names that OpenMDAO deprecates
    from dymos_models import MODELS, built


@pytest.fixture(autouse=True)
def in_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMDAO_WORKDIR", str(tmp_path))
    monkeypatch.setenv("OPENMDAO_REPORTS", "0")


def disc(objective=None, circle=None, line=None, variable=None, reports=None, **options):
    """Maximises a + 2b over a² + b² ≤ 5 and b - a ≤ -1. The optimum is (2, 1), with multipliers 1/2 and 1."""
    problem = om.Problem(driver=lssqp.OpenMDAODriver(**{"disp": False} | options), reports=reports)
    parts = ["gain = x[0] + 2 * x[1]", "circle = x[0]**2 + x[1]**2", "line = x[1] - x[0] + 3"]
    start, length = {"val": np.array([0.5, -1.0]), "units": "m"}, {"units": "m"}
    problem.model.add_subsystem("plane", om.ExecComp(parts, x=start, line=length, do_coloring=False), promotes=["*"])
    problem.model.add_design_var("x", **{"lower": -1000, "upper": 1000} | (variable or {}))
    problem.model.add_objective("gain", **objective or {"scaler": -1})
    problem.model.add_constraint("line", **{"upper": 2, "linear": True} | (line or {}))
    problem.model.add_constraint("circle", **{"upper": 5} | (circle or {}))
    problem.setup()
    return problem


@pytest.mark.parametrize(
    "scaling",
    [
        {},
        {"line": {"linear": False}},
        {"objective": {"ref": -4, "ref0": 1}, "circle": {"ref": 20, "ref0": 2}, "line": {"scaler": 7, "adder": 1}},
        {"variable": {"ref": np.array([3.0, 0.5]), "ref0": -1}},
        {"variable": {"scaler": -2, "lower": None}, "circle": {"scaler": -1}, "line": {"ref": -3}},
        {"circle": {"upper": None, "equals": 5}},
        {"variable": {"units": "cm"}},
    ],
)
def test_the_optimum_and_its_multipliers_do_not_depend_on_the_scaling(scaling):
    problem = disc(**scaling)
    assert problem.run_driver().success
    assert problem.get_val("x") == pytest.approx([2, 1], abs=1e-5)
    assert problem.get_val("gain") == pytest.approx(4, abs=1e-5)
    assert problem.driver.multipliers["circle"] == pytest.approx(0.5, abs=1e-4)
    assert problem.driver.multipliers["line"] == pytest.approx(1, abs=1e-4)


def test_a_linear_constraint_in_other_units():
    problem = disc(line={"units": "cm", "upper": 200})
    assert problem.run_driver().success
    assert problem.get_val("x") == pytest.approx([2, 1], abs=1e-5)
    assert problem.driver.multipliers["line"] == pytest.approx(0.01, rel=1e-4)


def test_a_constraint_wrongly_declared_linear_is_no_success():
    problem = disc(circle={"linear": True}, variable={"lower": -3, "upper": 3})
    assert not problem.run_driver().success
    assert "circle is declared linear" in problem.driver.solution.message


def test_recorders_and_reports(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENMDAO_REPORTS")
    problem = disc(reports=["optimizer", "scaling"])
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    problem.driver.recording_options["record_derivatives"] = True
    outcome = problem.run_driver()
    problem.cleanup()
    cases = om.CaseReader(tmp_path / "cases.sql").get_cases("driver")
    assert outcome.success and outcome.exit_status == "SUCCESS"
    assert len(cases) == outcome.model_evals == problem.driver.solution.objective_evaluations
    assert cases[-1]["x"] == pytest.approx([2, 1], abs=1e-5)
    assert (problem.get_reports_dir() / "opt_report.html").exists()


def test_options_of_other_drivers(capsys):
    problem = disc(optimizer="SNOPT", disp=True)
    problem.driver.opt_settings.update({"Major iterations limit": 1, "iSumm": 6})
    with pytest.warns(lssqp.InputWarning, match="iSumm"):
        assert not problem.run_driver().success
    assert "iteration_limit" in capsys.readouterr().out
    problem.driver.opt_settings = {"hessian_model": "reduced"}
    assert problem.run_driver().success
    problem.driver.opt_settings = {"max_itr": 5}
    with pytest.raises(lssqp.InputError, match="Did you mean 'max_iter'"):
        problem.run_driver()


SNOPT_SETTINGS = {
    "iPrint": 18,
    "iExit": 0,
    "Print file": "SNOPT_print.out",
    "Summary file": "my runs/SNOPT_summary.out",
    "Problem Type": "Minimize",
    "Start": "Cold",
    "Derivative level": 3,
    "Proximal iterations limit": 10000,
    "Total real workspace": None,
    "Nonderivative linesearch": None,
    "Hessian": "full memory",
    "Save major iteration variables": ["step", "merit"],
    "Return work arrays": False,
    "snSTOP function handle": None,
    "Major feasibility tolerance": 1e-8,
    "Verify level": -1,
}
IPOPT_SETTINGS = {
    "max_iter": 500,
    "tol": 1e-9,
    "constr_viol_tol": 1e-4,
    "print_level": 0,
    "mu_strategy": "monotone",
    "alpha_for_y": "safer-min-dual-infeas",
    "bound_mult_init_method": "mu-based",
    "nlp_scaling_method": "gradient-based",
    "acceptable_iter": 0,
}


@pytest.mark.parametrize(("settings", "idle"), [(SNOPT_SETTINGS, "Print file"), (IPOPT_SETTINGS, "mu_strategy")])
def test_a_script_for_pyoptsparse_runs_with_one_warning(settings, idle, capsys):
    problem = disc(print_opt_prob=True, title="disc", hist_file="history", singular_jac_behavior="ignore")
    problem.driver.opt_settings.update(settings)
    with pytest.warns(lssqp.InputWarning, match=f"{idle}.*hist_file") as raised:
        assert problem.run_driver().success and problem.run_driver().success
    assert len(raised) == 1 and "2 variables" in capsys.readouterr().out
    assert problem.get_val("x") == pytest.approx([2, 1], abs=1e-6)


@pytest.mark.parametrize("settings", [{"Problem Type": "Maximize"}, {"Maximize": None}, {"obj_scaling_factor": -1.0}])
def test_settings_that_turn_the_objective_are_applied(settings):
    problem = disc(objective={"scaler": 1})
    problem.driver.opt_settings.update(settings)
    assert problem.run_driver().success and problem.get_val("x") == pytest.approx([2, 1], abs=1e-5)


def test_another_gradient_method_asks_the_model_for_no_derivatives():
    problem = disc(line={"linear": True}, gradient_method="snopt_fd")
    result = problem.run_driver()
    assert (result.success, result.deriv_evals) == (True, 0)
    assert problem.get_val("x") == pytest.approx([2, 1], abs=1e-5)


class Fragile(om.ExplicitComponent):
    """x - log(x), which fails where x is not positive."""

    def __init__(self, error):
        super().__init__()
        self.error, self.failures = error, 0

    def setup(self):
        self.add_input("x")
        self.add_output("y")
        self.declare_partials("y", "x")

    def compute(self, inputs, outputs):
        if inputs["x"] <= 0:
            self.failures += 1
            outputs["y"] = -1e9
            raise self.error("no logarithm")
        outputs["y"] = 10 * inputs["x"] - np.log(inputs["x"])

    def compute_partials(self, inputs, partials):
        partials["y", "x"] = 10 - 1 / inputs["x"]


def fragile(start, error=om.AnalysisError):
    problem = om.Problem(driver=lssqp.OpenMDAODriver(disp=False))
    problem.model.add_subsystem("part", Fragile(error), promotes=["*"])
    problem.model.add_design_var("x")
    problem.model.add_objective("y")
    problem.setup()
    problem.set_val("x", start)
    return problem


@pytest.mark.parametrize("start", [0.5, 0.0])
def test_an_analysis_error_is_an_undefined_point(start):
    problem = fragile(start)
    assert problem.run_driver().success
    assert problem.model.part.failures > 0
    assert problem.get_val("x") == pytest.approx(0.1, abs=1e-5)


def test_a_model_that_never_runs_fails_and_other_errors_reach_the_user():
    problem = fragile(-50.0)
    assert not problem.run_driver().success
    assert problem.driver.solution.status == "evaluation_error"
    with pytest.raises(ZeroDivisionError, match="no logarithm"):
        fragile(0.5, ZeroDivisionError).run_driver()


@pytest.mark.parametrize("way", ["coloured", "dense", "approximated"])
def test_the_colouring_saves_linear_solves(way):
    problem, size = om.Problem(driver=lssqp.OpenMDAODriver(disp=False)), 30
    wide = {"val": np.ones(size)}
    problem.model.add_subsystem("rows", om.ExecComp("c = x**2", has_diag_partials=True, x=wide, c=wide), promotes=["*"])
    problem.model.add_subsystem("total", om.ExecComp("f = sum(x)", x=wide), promotes=["*"])
    problem.model.add_design_var("x")
    problem.model.add_objective("f")
    problem.model.add_constraint("c", upper=np.arange(1.0, size + 1) ** 2)
    if way == "approximated":
        problem.model.approx_totals(method="cs")
    if way == "coloured":
        problem.driver.declare_coloring(show_summary=False)
    problem.setup(force_alloc_complex=True)
    outcome = problem.run_driver()
    assert outcome.success
    assert problem.get_val("x") == pytest.approx(-np.arange(1, size + 1), rel=1e-5)
    assert problem.driver.multipliers["c"] == pytest.approx(-0.5 / np.arange(1, size + 1), rel=1e-4)
    solves = {"coloured": 2, "dense": size, "approximated": 0}[way]
    assert problem.driver._total_jac.nsolves == solves * outcome.deriv_evals


@pytest.mark.filterwarnings("ignore")  # the models are not ours
@pytest.mark.parametrize(
    ("name", "transcription", "segments"),
    [("brachistochrone", "radau-ps", 8), ("climb", "gauss-lobatto", 12), ("shuttle", "gauss-lobatto", 20)],
)
def test_dymos_models_reach_the_values_of_its_tests(name, transcription, segments):
    problem = built(name, transcription, segments, lssqp.OpenMDAODriver(disp=False))
    assert problem.run_driver().success
    MODELS[name].check(problem)
