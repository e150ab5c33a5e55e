"""The first point: inside the bounds, on the linear rows, and one where the functions are defined."""

import numpy as np

from .._kernels.active_set import ActiveSet
from .._kernels.control import Outcome
from .._kernels.hessian import SparseHessian
from .._kernels.matrix import Matrix
from .._kernels.scales import power_of_two
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..qp.certificates import linear_conflict, proves_infeasibility
from ..qp.program import LIMITS
from ..qp.solver import QuadraticSolver
from ..result import Status
from ..run import Run, Stop
from .subproblem import FEASIBILITY_TOLERANCE, places_at

NUDGES = (1e-4, -1e-4, 1e-2, -1e-2, 0.3, -0.3)
NO_ENTRIES = np.zeros(0, np.intc)


def nearest_feasible(form: StandardForm, run: Run, x: Vector) -> Vector:
    """The point nearest to x, in scaled units, that satisfies the bounds and the linear rows."""
    x, pattern, first = form.clipped(x), form.linear, form.nonlinear_rows
    if pattern.rows == 0:
        return x
    values = pattern.scaled(form.problem.linear.data, form.row_scales[first:], form.column_scales)
    scales = 1.0 / power_of_two(pattern.extremes(values)[1])
    values = pattern.scaled(values, scales, np.ones(form.size))
    origin = np.concatenate([x, pattern.times(values, x)])
    lower = np.concatenate([form.x_lower, form.row_lower[first:] * scales])
    upper = np.concatenate([form.x_upper, form.row_upper[first:] * scales])
    if np.maximum(lower - origin, origin - upper).max() <= FEASIBILITY_TOLERANCE:
        return x
    engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, values), run.clock)
    engine.lower[:], engine.upper[:] = lower - origin, upper - origin
    engine.places[:] = places_at(origin, lower, upper)
    engine.choose_basis()
    identity = SparseHessian(form.size, NO_ENTRIES, NO_ENTRIES)
    identity.set_diagonal(np.ones(form.size))
    solver = QuadraticSolver(engine, run.options)
    engine.control.iteration_limit = 10_000 + 100 * origin.size
    for tolerance in (FEASIBILITY_TOLERANCE, 0.1 * run.options.feasibility_tolerance):
        engine.control.feasibility_tolerance = tolerance
        outcome = solver.minimise(identity)
        if outcome == Outcome.OPTIMAL:
            return form.clipped(x + engine.x[: form.size])
    if outcome == Outcome.INFEASIBLE and proves_infeasibility(pattern, values, lower, upper, engine.multipliers):
        raise Stop(linear_conflict(form.problem, np.concatenate([np.zeros(first), engine.multipliers])))
    if outcome == Outcome.TIME_LIMIT:
        raise Stop(LIMITS[outcome])
    raise Stop((Status.STALLED, "no point on the linear rows was found; they are ill-conditioned"))


def nudged(form: StandardForm, x: Vector, size: float) -> Vector:
    """A nearby point, moved off the bounds and by a different amount in each variable."""
    fractions = 0.5 + 0.5 * np.modf(0.6180339887498949 * np.arange(1, x.size + 1))[0]
    moves = size * fractions * np.minimum(1.0 + np.abs(x), form.x_upper - form.x_lower)
    blocked = (x + moves >= form.x_upper) | (x + moves <= form.x_lower)
    return form.clipped(x + np.where(blocked, -moves, moves))


def first_point(form: StandardForm, run: Run, x: Vector) -> Linearisation:
    x = nearest_feasible(form, run, x)
    point = form.linearise(form.evaluate(x))
    if point is not None:
        return point
    culprit = undefined_part(form, x)
    for size in NUDGES:
        point = form.linearise(form.evaluate(nearest_feasible(form, run, nudged(form, x, size))))
        if point is not None:
            return point
    raise Stop((Status.EVALUATION_ERROR, f"{culprit} is not finite at the start, and no nearby point is better"))


def undefined_part(form: StandardForm, x: Vector) -> str:
    evaluator, x = form.evaluator, x * form.column_scales
    if not np.isfinite(evaluator.objective(x)[0]):
        return "the objective"
    for name, function in (("constraints", evaluator.constraints), ("gradient", evaluator.gradient)):
        bad = np.flatnonzero(~np.isfinite(function(x)))
        if bad.size:
            return f"{name}[{bad[0]}]"
    bad = np.flatnonzero(~np.isfinite(evaluator.jacobian(x)))
    if bad.size:
        return f"jacobian[{evaluator.sparsity.rows[bad[0]]}, {evaluator.sparsity.columns[bad[0]]}]"
    return "a scaled value"
