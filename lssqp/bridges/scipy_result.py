"""Results and callbacks in SciPy's forms, with the fields of both SLSQP and trust-constr."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

from ..arrays import Vector
from ..errors import InputError
from ..result import Iteration, Result, Status
from .scipy_constraints import Block, Constraints

OptimizeResult: Any = scipy.optimize.OptimizeResult  # it takes any fields, which its stubs deny

# The codes are SLSQP's, for the statuses that it has too.
CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 4,
    Status.STALLED: 8,
    Status.ITERATION_LIMIT: 9,
    Status.TIME_LIMIT: 10,
    Status.UNBOUNDED: 11,
    Status.EVALUATION_ERROR: 12,
    Status.INTERRUPTED: 99,
}


def in_its_form(callback: Any) -> Callable[[Any], object]:
    """Return a function of the state that calls the callback as its signature asks.

    SciPy chooses the form by the method, but a script may have been written for SLSQP or for trust-constr. What
    SLSQP's form, `callback(x)`, returns does not stop the solve.
    """
    if not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have none
        parameters = {}
    if set(parameters) == {"intermediate_result"}:
        return lambda state: callback(intermediate_result=state)
    positional = [
        part for part in parameters.values() if part.kind in (part.POSITIONAL_ONLY, part.POSITIONAL_OR_KEYWORD)
    ]
    if sum(part.default is part.empty for part in positional) == 2:
        return lambda state: callback(state.x.copy(), state)

    def with_x_alone(state: Any) -> None:
        callback(state.x)

    return with_x_alone


class Watcher:
    """Calls back once after each iteration. `earlier` is a solve that this one continues."""

    def __init__(self, callback: Any) -> None:
        self.callback, self.shown = in_its_form(callback), 0
        self.earlier: Result | None = None
        self.has_raised = False

    def __call__(self, iteration: Iteration) -> bool:
        count = iteration.major_iterations + (self.earlier.major_iterations if self.earlier else 0)
        if count <= self.shown:
            return False
        self.shown = count
        state = OptimizeResult(
            x=iteration.x.copy(),
            fun=iteration.objective,
            nit=count,
            niter=count,
            nfev=iteration.objective_evaluations + (self.earlier.objective_evaluations if self.earlier else 0),
            optimality=iteration.optimality_residual,
            constr_violation=iteration.feasibility_residual,
            execution_time=iteration.seconds + (self.earlier.seconds if self.earlier else 0.0),
        )
        try:
            return bool(self.callback(state))
        except StopIteration:
            self.has_raised = True
            return True


def slsqp_multipliers(blocks: list[Block], parts: dict[str, Vector]) -> Vector:
    """Order the multipliers as SLSQP does: the equalities, and then the inequalities, written as c(x) ≥ 0."""
    equalities: list[Vector] = [np.zeros(0)]
    inequalities: list[Vector] = []
    appended: list[Vector] = []  # of the constraints that have both kinds
    for block in blocks:
        (lower, upper), values = block.sides, parts[block.name]
        is_equality = lower == upper
        equalities.append(values[is_equality])
        below, above = values[np.isfinite(lower) & ~is_equality], -values[np.isfinite(upper) & ~is_equality]
        (appended if is_equality.any() else inequalities).append(np.maximum(np.concatenate([below, above]), 0.0))
    return np.concatenate(equalities + inequalities + appended)


def optimize_result(result: Result, constraints: Constraints, gradient: Vector, has_bounds: bool) -> Any:
    """As in trust-constr, `constr` and `v` have an array for each constraint, and a last one for any bounds."""
    blocks, multipliers = constraints.blocks, constraints.split(result.multipliers)
    rows = constraints.split(result.row_values)
    values = [rows[block.name] for block in blocks] + [result.x] * has_bounds
    sides = [block.sides for block in blocks] + [constraints.bounds] * has_bounds
    with np.errstate(invalid="ignore"):
        gaps = [np.maximum(lower - value, value - upper) for value, (lower, upper) in zip(values, sides, strict=True)]
    violation = float(np.concatenate([[0.0], *gaps]).max())
    return OptimizeResult(
        x=result.x.copy(),
        fun=result.objective,
        jac=gradient,
        grad=gradient,
        success=result.success,
        status=CODES[result.status],
        message=f"{result.status}: {result.message}",
        nit=result.major_iterations,
        niter=result.major_iterations,
        nfev=result.objective_evaluations,
        njev=result.gradient_evaluations,
        nhev=result.hessian_evaluations,
        multipliers=slsqp_multipliers(blocks, multipliers),
        v=[0.0 - multipliers[block.name] for block in blocks] + [0.0 - result.reduced_costs] * has_bounds,
        constr=values,
        constr_violation=violation,
        maxcv=violation,
        optimality=result.optimality_residual,
        execution_time=result.seconds,
        solution=result,
    )
