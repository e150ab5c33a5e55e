"""The result of a nonlinear solve, in the user's units."""

from libc.math cimport INFINITY, NAN

from .._kernels.basis cimport BASIC, SUPERBASIC
from .._kernels.buffers cimport zeros
from .._kernels.elementwise cimport combined, filled, joined, multiple, product, quotient
from .._kernels.optimality cimport Residuals
from ..model.evaluator cimport Evaluator
from ..model.form cimport Linearisation
from .record cimport Snapshot, snapshot

import numpy as np

from ..result import Result, State, Status
from ..run import worst_rows

RESUMABLE = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)


cdef result_of(MajorLoop loop, tuple verdict):
    """An unfinished solve reports its best point, and keeps its last one for a warm start to go on from."""
    cdef StandardForm form = loop.form
    cdef Snapshot shown = snapshot(loop.point, loop.multipliers, loop.scales)
    status, message = verdict
    state = State(loop.places(), memory_of(loop, status in RESUMABLE))
    if status not in (Status.OPTIMAL, Status.UNBOUNDED):
        shown = loop.record.best or shown
    cdef Linearisation point = shown.point
    form.set_scales(shown.scales[0], shown.scales[1], shown.scales[2])
    if status is Status.INFEASIBLE:
        violations = np.maximum(np.maximum(form.row_lower - point.rows, point.rows - form.row_upper), 0.0)
        message += f". Violated: {worst_rows(form.problem, violations / form.row_scales)}"
    cdef Residuals residuals = form.user_residuals(point, shown.multipliers)
    cdef double factor = form.sign / form.objective_scale
    return Result(
        status=status,
        message=message,
        x=form.user_x(point.x),
        objective=factor * point.objective,
        row_values=quotient(point.rows, form.row_scales),
        multipliers=combined(zeros(form.rows), factor, product(shown.multipliers, form.row_scales)),  # without -0.0
        reduced_costs=multiple(form.sign, residuals.reduced_costs),
        feasibility_residual=residuals.violation,
        optimality_residual=residuals.optimality,
        major_iterations=loop.record.major_iterations,
        minor_iterations=loop.work()[0],
        seconds=loop.clock.elapsed(),
        state=state,
        **counts(form.evaluator),
    )


cdef dict memory_of(MajorLoop loop, bint is_resumable):
    column_scales, row_scales, objective_scale = loop.scales
    memory = {
        "column_scales": column_scales,
        "row_scales": row_scales,
        "objective_scale": filled(1, objective_scale),
        "gradient_floor": filled(1, loop.form.gradient_floor),
        **loop.memory(),
    }
    if is_resumable:
        memory["last_x"] = product(loop.point.x, column_scales)
    return memory


cdef result_without_point(StandardForm form, run, tuple verdict):
    """The solve ended before any point had finite values, so the functions' values are NaN."""
    x = np.clip(form.problem.x0 if run.warm_start is None else run.warm_start.x, *form.problem.bounds)
    places = np.repeat([<int> SUPERBASIC, <int> BASIC], [form.size, form.rows]).astype(np.intc)
    return Result(
        status=verdict[0],
        message=verdict[1],
        x=x,
        objective=NAN,
        row_values=joined(filled(form.nonlinear_rows, NAN), form.linear.times(form.linear_values, x)),
        multipliers=zeros(form.rows),
        reduced_costs=zeros(form.size),
        feasibility_residual=INFINITY,
        optimality_residual=INFINITY,
        seconds=run.clock.elapsed(),
        state=State(places) if run.warm_start is None else run.warm_start.state,
        **counts(form.evaluator),
    )


cdef dict counts(Evaluator evaluator):
    return {
        "objective_evaluations": evaluator.objective.calls,
        "gradient_evaluations": evaluator.given_gradient.calls,
        "constraint_evaluations": evaluator.constraints.calls,
        "jacobian_evaluations": evaluator.jacobian_calls,
        "hessian_evaluations": evaluator.hessian_calls,
    }
