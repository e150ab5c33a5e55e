"""A nonlinear solve from the user's problem to its result, in the user's units."""

import math

import numpy as np

from .._kernels.basis import Place
from ..model.evaluator import Evaluator
from ..model.form import StandardForm
from ..model.functions import OutOfTime
from ..problem import Problem
from ..result import Result, State, Status
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Run, Stop, Verdict, worst_rows
from ..sqp.attempts import Attempts
from ..sqp.loop import MajorLoop
from .choice import chosen_method
from .sl1qp import Sl1qp

RESUMABLE = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)
MOST_RESCUED = 500  # variables; beyond that the LPs of Sℓ1QP cost too much for a last resort


def solve_nonlinear(problem: Problem, run: Run) -> Result:
    form = StandardForm(Evaluator(problem, run.clock))
    attempts = Attempts(form, run, *chosen_method(form.evaluator, run.options))
    if run.options.method == run.options.line_search == "auto" and form.nonlinear_rows and form.size <= MOST_RESCUED:
        attempts.last_resort = Sl1qp
    try:
        verdict = attempts.solve()
    except Stop as stop:
        verdict = stop.verdict
    except OutOfTime:
        verdict = OUT_OF_TIME
    except KeyboardInterrupt:
        verdict = STOPPED_BY_KEYBOARD
    return result_without_point(form, run, verdict) if attempts.loop is None else result_of(attempts.loop, verdict)


def result_of(loop: MajorLoop, verdict: Verdict) -> Result:
    """An unfinished solve reports its best point, and keeps its last one for a warm start to go on from."""
    form, (status, message), last = loop.form, verdict, loop.snapshot()
    places = loop.places()
    column_scales, row_scales, objective_scale = last.scales
    memory = {
        "column_scales": column_scales,
        "row_scales": row_scales,
        "objective_scale": np.array([objective_scale]),
        "gradient_floor": np.array([form.gradient_floor]),
        **loop.memory(),
    }
    if status in RESUMABLE:
        memory["last_x"] = last.point.x * column_scales
    shown = last if status in (Status.OPTIMAL, Status.UNBOUNDED) else loop.record.best or last
    point, multipliers = shown.point, shown.multipliers
    form.set_scales(*shown.scales)
    if status is Status.INFEASIBLE:
        message += f". Violated: {worst_rows(form.problem, form.violations(point.rows) / form.row_scales)}"
    residuals = form.user_residuals(point, multipliers)
    return Result(
        status=status,
        message=message,
        x=point.x * form.column_scales,
        objective=point.objective / (form.sign * form.objective_scale),
        row_values=point.rows / form.row_scales,
        multipliers=multipliers * form.row_scales / (form.sign * form.objective_scale) + 0.0,
        reduced_costs=form.sign * residuals.reduced_costs,
        feasibility_residual=residuals.violation,
        optimality_residual=residuals.optimality,
        major_iterations=loop.record.major_iterations,
        minor_iterations=loop.work()[0],
        seconds=loop.run.clock.elapsed(),
        state=State(places, memory),
        **form.evaluator.counts(),
    )


def result_without_point(form: StandardForm, run: Run, verdict: Verdict) -> Result:
    """The solve ended before any point had finite values, so the functions' values are NaN."""
    problem = form.problem
    x = np.clip(problem.x0 if run.warm_start is None else run.warm_start.x, *problem.bounds)
    places = np.repeat([Place.SUPERBASIC, Place.BASIC], [form.size, form.rows]).astype(np.intc)
    return Result(
        status=verdict[0],
        message=verdict[1],
        x=x,
        objective=math.nan,
        row_values=np.concatenate([np.full(form.nonlinear_rows, np.nan), form.linear.times(problem.linear.data, x)]),
        multipliers=np.zeros(form.rows),
        reduced_costs=np.zeros(form.size),
        feasibility_residual=math.inf,
        optimality_residual=math.inf,
        seconds=run.clock.elapsed(),
        state=State(places) if run.warm_start is None else run.warm_start.state,
        **form.evaluator.counts(),
    )
