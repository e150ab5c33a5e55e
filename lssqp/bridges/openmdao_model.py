"""An OpenMDAO model as functions of one vector, in the driver's scaling.

The responses are the objective and then the nonlinear constraints, as in the rows of the total Jacobian.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import Vector
from ..errors import require_extra
from ..problem import Problem

AnalysisError = require_extra("openmdao.core.analysis_error", "openmdao").AnalysisError
RecordingDebugging = require_extra("openmdao.core.driver", "openmdao").RecordingDebugging


def joined(parts: Iterable[Any]) -> Vector:
    return np.concatenate([np.zeros(0), *map(np.ravel, parts)])


def each_entry(variables: dict[str, Any], key: str) -> Vector:
    """Return the factor `key` from the variables' metadata for each of their entries, or 1 where it is not set."""
    return joined(
        np.broadcast_to(np.ravel(1.0 if meta.get(key) is None else meta[key]), meta["global_size"])
        for meta in variables.values()
    )


def entry_names(variables: dict[str, Any]) -> list[str]:
    sizes = {name: meta["global_size"] for name, meta in variables.items()}
    return [f"{name}[{index}]" if size > 1 else name for name, size in sizes.items() for index in range(size)]


class Model:
    """The model holds one point at a time. It is run again only when another is asked for."""

    def __init__(self, driver: Any, differenced: bool) -> None:
        self.differenced = differenced  # whether lssqp differences the model, which is then never asked for derivatives
        self.driver, self.root = driver, driver._problem().model
        self.variables = driver._designvars
        self.linear = {name: meta for name, meta in driver._cons.items() if meta["linear"] and not differenced}
        self.nonlinear = {name: meta for name, meta in driver._cons.items() if name not in self.linear}
        self.rows = sum(meta["global_size"] for meta in self.nonlinear.values())
        self.bounds = self.scaled_bounds("design_var", self.variables)
        self.held = b""  # the bytes of the point at which the model was last run
        self.differentiated = b""  # and of that which `totals` is for
        self.responses = self.linear_values = np.zeros(0)
        self.totals = np.zeros((0, 0))
        self.offsets = np.zeros(0)  # the constant terms of the linear rows
        self.sound_outputs = self.root._outputs.asarray(copy=True)  # of the last run that did not fail

    def scaled_bounds(self, kind: str, variables: dict[str, Any]) -> tuple[Vector, Vector]:
        """OpenMDAO scales each bound but leaves it on its side, so those under a negative scaler are swapped."""
        given = self.driver.autoscaler.get_bounds_scaling(kind)

        def side(label: str, default: float) -> Vector:
            choices = ((given[name].equals, getattr(given[name], label), default) for name in variables)
            values = (next(choice for choice in row if choice is not None) for row in choices)
            return joined(map(np.broadcast_to, values, (meta["global_size"] for meta in variables.values())))

        lower, upper = side("lower", -np.inf), side("upper", np.inf)
        is_turned = each_entry(variables, "total_scaler") < 0
        return (
            np.where(is_turned, np.where(np.isinf(upper), -np.inf, upper), lower),
            np.where(is_turned, np.where(np.isinf(lower), np.inf, lower), upper),
        )

    def move_to(self, x: Vector) -> None:
        """Run the model at x, unless it is there already. An AnalysisError makes the responses NaN."""
        if x.tobytes() == self.held:
            return
        self.held = b""
        if not np.isfinite(self.responses).all():  # The model's own solvers must not start from a failed run's values.
            self.root._outputs.set_val(self.sound_outputs)
        try:
            self.run(x)
        except AnalysisError:
            self.root._clear_iprint()
            self.responses = np.full(1 + self.rows, np.nan)
        if np.isfinite(self.responses).all():
            self.sound_outputs = self.root._outputs.asarray(copy=True)
        self.held = x.tobytes()

    def run(self, x: Vector) -> None:
        driver = self.driver
        driver._vectors["design_var"].set_data(x, driver_scaling=True)
        driver._set_design_vars(driver_scaling=True)
        with RecordingDebugging(driver._get_name(), driver.iter_count, driver):
            driver.iter_count += 1
            with self.root._relevance.nonlinear_active("iter"):
                driver._run_solve_nonlinear()
        values = driver.get_constraint_values()
        self.responses = joined([*driver.get_objective_values().values(), *(values[name] for name in self.nonlinear)])
        self.linear_values = joined(values[name] for name in self.linear)

    def values(self, x: Vector) -> Vector:
        self.move_to(x)
        return self.responses

    def derivatives(self, x: Vector) -> Vector:
        """Return the dense total Jacobian, which OpenMDAO overwrites at the next point."""
        if x.tobytes() != self.differentiated:
            self.differentiated = b""
            self.move_to(x)
            try:
                self.totals = self.total_jacobian(self.driver._get_ordered_nl_responses())
            except AnalysisError:
                self.root._clear_iprint()
                self.totals, self.held = np.full((1 + self.rows, x.size), np.nan), b""
            self.differentiated = x.tobytes()
        return self.totals

    def total_jacobian(self, names: Iterable[str]) -> Vector:
        return self.driver._compute_totals(of=list(names), wrt=list(self.variables), return_format="array")

    def start(self) -> Problem:
        """Pose the search for a point where the model is defined. The linear rows and the colouring need one."""
        x0 = joined(self.driver.get_design_var_values().values())
        return Problem(x0, lambda x: 0.0 * self.values(x).sum(), gradient=np.zeros_like, bounds=self.bounds)

    def problem(self, x0: Vector) -> Problem:
        """Pose the optimisation problem, starting from x0, where the model must be defined."""
        self.move_to(x0)
        linear_rows = self.linear_rows(x0) if self.linear else {}
        return Problem(
            x0,
            lambda x: self.values(x)[0],
            gradient=None if self.differenced else lambda x: self.derivatives(x)[0],
            bounds=self.bounds,
            variable_names=entry_names(self.variables),
            row_names=entry_names(self.nonlinear | self.linear),
            **linear_rows,
            **self.nonlinear_rows(),
        )

    def linear_rows(self, x: Vector) -> dict[str, Any]:
        """Return Problem's arguments for the linear rows.

        Call this before any other total derivatives are computed, since the driver reuses its first nonlinear ones.
        """
        matrix = sp.csr_array(self.total_jacobian(self.linear))
        totals = self.driver._total_jac_linear
        # OpenMDAO converts the totals to the driver's units only when they are of the nonlinear responses.
        if not (totals._resp_unit_scalers or totals._desvar_unit_scalers):
            rows, columns = (each_entry(part, "unit_scaler") for part in (self.linear, self.variables))
            matrix = sp.csr_array(sp.diags_array(rows) @ matrix @ sp.diags_array(1.0 / columns))
        self.offsets = self.linear_values - matrix @ x
        lower, upper = self.scaled_bounds("constraint", self.linear)
        return {"linear": matrix, "linear_bounds": (lower - self.offsets, upper - self.offsets)}

    def nonlinear_rows(self) -> dict[str, Any]:
        driver = self.driver
        rows = {
            "constraints": lambda x: self.values(x)[1:],
            "constraint_bounds": self.scaled_bounds("constraint", self.nonlinear),
        }
        if self.differenced:
            return rows if self.nonlinear else {}
        colouring = driver._problem().get_total_coloring(driver._coloring_info, run_model=False)
        if not self.nonlinear:
            return {}
        arguments = rows | {"jacobian": lambda x: self.derivatives(x)[1:]}
        if colouring is None or self.root._owns_approx_jac:
            return arguments
        pattern = sp.coo_array(sp.csc_array(colouring.sparsity)[1:])
        places = pattern.row + 1, pattern.col
        return arguments | {"jacobian": lambda x: self.derivatives(x)[places], "jacobian_sparsity": pattern}
