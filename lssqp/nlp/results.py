"""The result of a nonlinear solve, in the user's units."""

import math

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.core.optimality import Residuals
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..result import Result, State, Status
from ..run import Run, Verdict, worst_rows
from .hessians.evaluated import EvaluatedHessian
from .loop import MajorLoop
from .prediction import Trace

# A point, its multipliers, the scales that both are in, and their residuals.
Assessed = tuple[Linearisation, Vector, tuple[Vector, Vector, float], Residuals]

RESUMABLE = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


def result_of(
    loop: MajorLoop, source: EvaluatedHessian | None, verdict: Verdict, shown: Assessed | None, state: State | None
) -> Result:
    """An unfinished solve shows its best point, and keeps its last one for a warm start to go on from."""
    form, record, (status, message) = loop.form, loop.record, verdict
    state = state or state_of(loop, status in RESUMABLE, Trace(form, loop.run, loop.point, source))
    point, multipliers, scales, residuals = shown or (loop.point, loop.multipliers, loop.scales, None)
    if scales is not form.scales:
        form.set_scales(*scales)
    if status is Status.INFEASIBLE:
        violations = np.maximum(np.maximum(form.row_lower - point.rows, point.rows - form.row_upper), 0.0)
        message += f". Violated: {worst_rows(form.problem, violations / form.row_scales)}"
    return Result(
        status=status,
        message=message,
        major_iterations=loop.record.major_iterations,
        minor_iterations=loop.work()[0],
        seconds=loop.run.clock.elapsed(),
        state=state,
        **form.in_user_units(point, multipliers, residuals or form.residuals(record.yardstick, point, multipliers)),
        **form.evaluator.counts(),
    )


def state_of(loop: MajorLoop, is_resumable: bool, trace: Trace | None = None) -> State:
    column_scales, row_scales, objective_scale = loop.scales
    memory = {
        "column_scales": column_scales,
        "row_scales": row_scales,
        "objective_scale": np.array([objective_scale]),
        "gradient_floor": np.array([loop.form.gradient_floor]),
        **loop.record.memory(),
        **loop.memory(),
    }
    if is_resumable:
        memory["last_x"] = loop.point.x * column_scales
        if loop.near_multipliers() is not None:  # A real-time loop caps the iterations, and never quite arrives.
            memory["is_near"] = np.ones(1)
    return State(loop.places() if loop.run.needs_basis else loop.working_set(), memory, trace)


def result_without_point(form: StandardForm, run: Run, verdict: Verdict) -> Result:
    """The solve ended before any point had finite values, so the functions' values are NaN."""
    x = np.clip(form.problem.x0 if run.warm_start is None else run.warm_start.x, *form.problem.bounds)
    places = np.repeat([Place.SUPERBASIC, Place.BASIC], [form.size, form.rows]).astype(np.intc)
    return Result(
        status=verdict[0],
        message=verdict[1],
        x=x,
        objective=math.nan,
        row_values=np.append(np.full(form.nonlinear_rows, math.nan), np.asarray(form.problem.linear @ x)),
        multipliers=np.zeros(form.rows),
        reduced_costs=np.zeros(form.size),
        feasibility_residual=math.inf,
        optimality_residual=math.inf,
        seconds=run.clock.elapsed(),
        state=State(places) if run.warm_start is None else run.warm_start.state,
        **form.evaluator.counts(),
    )
