"""lssqp as an OpenMDAO driver."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError, InputWarning, require_extra
from ..log import summary
from ..options import Options
from ..problem import Problem
from ..result import Result, Status
from ..solve import solve
from .foreign_options import Translation
from .openmdao_model import Model, each_entry, entry_names, joined
from .refining import TOLERANCES

Driver: Any = require_extra("openmdao.core.driver", "openmdao").Driver

SUPPORTS = {
    "optimization": True,
    "gradients": True,
    "inequality_constraints": True,
    "equality_constraints": True,
    "two_sided_constraints": True,
    "linear_constraints": True,
    "simultaneous_derivatives": True,
    "integer_design_vars": False,
    "distributed_design_vars": False,
}
# The options of OpenMDAO's other drivers that have no meaning here. Those that promise an action get a warning.
IDLE_OPTIONS = ("optimizer", "print_results", "title", "output_dir", "singular_jac_behavior", "singular_jac_tol")
UNKEPT_OPTIONS = ("hist_file", "hotstart_file", "user_terminate_signal")
LARGEST_SCALED = 1e3  # a design variable that starts beyond this has not been scaled


class OpenMDAODriver(Driver):  # type: ignore[misc]
    """Optimises an OpenMDAO or Dymos model by lssqp.

    Use it as `problem.driver = lssqp.OpenMDAODriver()`. It needs the `openmdao` extra. With Dymos, always call
    `declare_coloring()` on it too.

    - `options`: `tol`, `maxiter`, `disp`, `gradient_method` and `print_opt_prob`. The other options of
      `pyOptSparseDriver` and `ScipyOptimizeDriver` are ignored.
    - `opt_settings`: the fields of `lssqp.Options`, and the options of SNOPT, IPOPT and SLSQP.
    - `solution`: after a run, the `lssqp.Result`, in the driver's scaling.
    - `multipliers`: after a run, the derivative of the optimal objective by each constraint's bounds, by name and
      without that scaling.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.supports.update(SUPPORTS)
        self.supports._read_only = True
        self.opt_settings: dict[str, Any] = {}
        self.solution: Result | None = None
        self.multipliers: dict[str, Vector] = {}
        self.fail = False
        self._last_warning = ""  # Dymos runs a driver once a mesh, and one warning is enough.
        self._total_jac_format = "array"

    def _declare_options(self) -> None:
        declare = self.options.declare
        declare("tol", Options.optimality_tolerance, lower=0.0, desc="The feasibility and optimality tolerances.")
        declare("maxiter", Options.major_iterations, lower=0, desc="The most major iterations.")
        declare("disp", True, types=(int, bool), desc="1 prints a summary, and 2 the iteration log too.")
        declare("print_opt_prob", False, types=bool, desc="Print the size of the problem before the run.")
        methods = ("openmdao", "pyopt_fd", "snopt_fd")
        declare("gradient_method", "openmdao", values=methods, desc="With the last two, lssqp differences the model.")
        for name in (*IDLE_OPTIONS, *UNKEPT_OPTIONS):
            declare(name, None, desc="Ignored, so that a script for another driver runs.")

    def _get_name(self) -> str:
        return "lssqp"

    def _setup_driver(self, problem: Any) -> None:
        super()._setup_driver(problem)
        if len(self._objs) > 1:
            raise InputError(f"lssqp takes one objective, but the model has {', '.join(self._objs)}")

    def run(self) -> bool:
        """Optimise, leave the model at the result, and return whether the run failed."""
        self.result.reset()
        self.iter_count, self.solution, self.multipliers = 0, None, {}
        self._total_jac = self._total_jac_linear = None
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        if not self._designvars:
            raise InputError("the model has no design variables")
        translation = self._translated_settings()
        options = translation.options(self._default_settings())
        model = Model(self, differenced=self.options["gradient_method"] != "openmdao")
        self.solution = result = self._optimise(model, translation, options)
        self.fail = not result.success
        if self.options["disp"] and not options.verbose:
            print(summary(result))
        return self.fail

    def _optimise(self, model: Model, translation: Translation, options: Options) -> Result:
        start = solve(model.start())
        if not start.success:
            return start
        problem = model.problem(start.x)
        if self.options["print_opt_prob"]:
            print(repr(problem).strip("<>"))
        result = translation.solve(problem, options)
        model.move_to(result.x)
        self.multipliers = self._unscaled_multipliers(model, result)
        return with_linear_rows_checked(model, problem, result, options) if result.success and model.linear else result

    def _default_settings(self) -> dict[str, Any]:
        tolerances = dict.fromkeys(TOLERANCES, self.options["tol"])
        own = {"major_iterations": self.options["maxiter"], "verbose": self.options["disp"] > 1}
        own["scaling"] = not self._is_scaled()
        return tolerances | own

    def _translated_settings(self) -> Translation:
        translation = Translation(self.opt_settings, "opt_settings", with_snopt=True)
        translation.ignored += [name for name in UNKEPT_OPTIONS if self.options[name] is not None]
        if (warning := translation.warning()) not in ("", self._last_warning):
            warnings.warn(warning, InputWarning, stacklevel=3)
        self._last_warning = warning
        return translation

    def _is_scaled(self) -> bool:
        """Tell whether the author has scaled the model. If so, lssqp's own scaling would only cost evaluations."""
        start = joined(self.get_design_var_values().values())
        return self.autoscaler.has_scaling and np.abs(start).max() <= LARGEST_SCALED

    def _unscaled_multipliers(self, model: Model, result: Result) -> dict[str, Vector]:
        constraints = model.nonlinear | model.linear
        values = result.multipliers * each_entry(constraints, "total_scaler") / each_entry(self._objs, "total_scaler")
        ends = np.cumsum([meta["global_size"] for meta in constraints.values()], dtype=int)
        return dict(zip(constraints, np.split(values, ends), strict=False))


def with_linear_rows_checked(model: Model, problem: Problem, result: Result, options: Options) -> Result:
    """Mark the result as stalled if a row that is declared linear is not: the solver saw only its first tangent."""
    errors = np.abs(model.linear_values - model.offsets - result.row_values[model.rows :])
    errors /= np.maximum(1.0, abs(problem.linear) @ np.abs(result.x))
    if errors.max() <= max(options.feasibility_tolerance, 1e-9):
        return result
    name = entry_names(model.linear)[np.argmax(errors)]
    message = f"the constraint {name} is declared linear, but is off its tangent by {errors.max():.3g}"
    return dataclasses.replace(result, status=Status.STALLED, message=message)
