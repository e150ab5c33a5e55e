"""lssqp as an OpenMDAO driver."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError, InputWarning, require_extra
from ..io.minos.specs import take_line
from ..log import summary
from ..options import FIELDS, Options
from ..problem import Problem
from ..result import Result, Status
from ..solve import solve
from .openmdao_model import Model, each_entry, entry_names, joined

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
SNOPT_FILE_UNITS = ("iPrint", "iSumm")
LARGEST_SCALED = 1e3  # a design variable that starts beyond this has not been scaled


class OpenMDAODriver(Driver):  # type: ignore[misc]
    """Optimises an OpenMDAO or Dymos model by lssqp.

    `opt_settings` takes the fields of `lssqp.Options`, and SNOPT's keywords. After a run, `solution` is the
    `lssqp.Result` in the driver's scaling, and `multipliers` gives for each constraint's name the derivative
    of the optimal objective by its bounds, without that scaling.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.supports.update(SUPPORTS)
        self.supports._read_only = True
        self.opt_settings: dict[str, Any] = {}
        self.solution: Result | None = None
        self.multipliers: dict[str, Vector] = {}
        self.fail = False
        self._total_jac_format = "array"

    def _declare_options(self) -> None:
        declare = self.options.declare
        declare("tol", Options.optimality_tolerance, lower=0.0, desc="The feasibility and optimality tolerances.")
        declare("maxiter", Options.major_iterations, lower=0, desc="The most major iterations.")
        declare("disp", True, types=(int, bool), desc="1 prints a summary, and 2 the iteration log too.")
        for name in ("optimizer", "print_results"):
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
        options = self._solver_options()
        self.solution = result = self._optimise(Model(self), options)
        self.fail = not result.success
        if self.options["disp"] and not options.verbose:
            print(summary(result))
        return self.fail

    def _optimise(self, model: Model, options: Options) -> Result:
        start = solve(model.start())
        if not start.success:
            return start
        problem = model.problem(start.x)
        result = solve(problem, options)
        model.move_to(result.x)
        self.multipliers = self._unscaled_multipliers(model, result)
        return with_linear_rows_checked(model, problem, result, options) if result.success and model.linear else result

    def _solver_options(self) -> Options:
        tolerances = dict.fromkeys(("feasibility_tolerance", "optimality_tolerance"), self.options["tol"])
        own = {"major_iterations": self.options["maxiter"], "verbose": self.options["disp"] > 1}
        own["scaling"] = not self._is_scaled()
        return Options(**tolerances | own | translated(self.opt_settings))

    def _is_scaled(self) -> bool:
        """Tell whether the author has scaled the model. If so, lssqp's own scaling would only cost evaluations."""
        start = joined(self.get_design_var_values().values())
        return self.autoscaler.has_scaling and np.abs(start).max() <= LARGEST_SCALED

    def _unscaled_multipliers(self, model: Model, result: Result) -> dict[str, Vector]:
        constraints = model.nonlinear | model.linear
        values = result.multipliers * each_entry(constraints, "total_scaler") / each_entry(self._objs, "total_scaler")
        ends = np.cumsum([meta["global_size"] for meta in constraints.values()], dtype=int)
        return dict(zip(constraints, np.split(values, ends), strict=False))


def translated(settings: dict[str, Any]) -> dict[str, Any]:
    """Turn `opt_settings` into fields of Options. Any other key is read as a keyword of a SPECS file."""
    result: dict[str, Any] = {}
    for key, value in settings.items():
        if key in FIELDS:
            result[key] = value
        elif key in SNOPT_FILE_UNITS:
            warnings.warn(f"opt_settings: {key!r} is ignored: options['disp'] = 2 prints a log", InputWarning, 2)
        else:
            try:
                take_line(f"{key} {value}".replace("_", " ").split(), result, "opt_settings")
            except ValueError as error:
                raise InputError(f"opt_settings[{key!r}]: {error}") from None
    return result


def with_linear_rows_checked(model: Model, problem: Problem, result: Result, options: Options) -> Result:
    """Mark the result as stalled if a row that is declared linear is not: the solver saw only its first tangent."""
    errors = np.abs(model.linear_values - model.offsets - result.row_values[model.rows :])
    errors /= np.maximum(1.0, abs(problem.linear) @ np.abs(result.x))
    if errors.max() <= max(options.feasibility_tolerance, 1e-9):
        return result
    name = entry_names(model.linear)[np.argmax(errors)]
    message = f"the constraint {name} is declared linear, but is off its tangent by {errors.max():.3g}"
    return dataclasses.replace(result, status=Status.STALLED, message=message)
