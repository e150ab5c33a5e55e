"""An SQP solve from the user's problem to its result: the start, cold or warm, and the way back to user's units."""

import math

import numpy as np

from .._kernels.basis import Place
from ..arrays import Vector
from ..model.derivative_check import check_derivatives
from ..model.evaluator import Evaluator
from ..model.form import Linearisation, StandardForm
from ..model.functions import OutOfTime
from ..model.nonlinear_scaling import scaled_start
from ..problem import Problem
from ..result import Result, State, Status
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Run, Stop, Verdict, worst_rows
from .hessians.choice import model_name
from .major import Sqp
from .start import first_point


def solve_nonlinear(problem: Problem, run: Run) -> Result:
    form = StandardForm(Evaluator(problem, run.clock))
    model_name(form.evaluator, run.options)
    sqp = None
    try:
        sqp = start_cold(form, run) if run.warm_start is None else start_warm(form, run, run.warm_start)
        verdict = sqp.solve()
    except Stop as stop:
        verdict = stop.verdict
    except OutOfTime:
        verdict = OUT_OF_TIME
    except KeyboardInterrupt:
        verdict = STOPPED_BY_KEYBOARD
    return result_without_point(form, run, verdict) if sqp is None else result_of(sqp, verdict)


def start_cold(form: StandardForm, run: Run) -> Sqp:
    return Sqp(form, run, checked(form, run, scaled_first_point(form, run, form.problem.x0)), None)


def start_warm(form: StandardForm, run: Run, earlier: Result) -> Sqp:
    """The earlier scales are kept, since the Hessian's memory is in them."""
    memory = earlier.state.memory
    x = memory.get("last_x", earlier.x)
    x = np.where(np.isfinite(x), x, form.problem.x0)
    if "column_scales" in memory:
        form.set_scales(memory["column_scales"], memory["row_scales"], float(memory["objective_scale"][0]))
        point = first_point(form, run, x / form.column_scales)
        point = with_fitting_differences(form, point)
    else:
        point = scaled_first_point(form, run, x)
    sqp = Sqp(form, run, checked(form, run, point), earlier.state.places)
    multipliers = np.nan_to_num(earlier.multipliers) * form.sign * form.objective_scale / form.row_scales
    sqp.hessian.recall(memory, multipliers if earlier.success else sqp.subproblem.moderated(multipliers))
    return sqp


def scaled_first_point(form: StandardForm, run: Run, x: Vector) -> Linearisation:
    point = scaled_start(form, first_point(form, run, x), run.options.scaling)
    return with_fitting_differences(form, point)


def with_fitting_differences(form: StandardForm, point: Linearisation) -> Linearisation:
    """Difference again if the scales, or the size of the objective, call for quite other steps."""
    evaluator = form.evaluator
    is_coarse = evaluator.note_variation(point.objective, 1.0)
    if evaluator.differenced and (is_coarse or form.least_column_scale < 0.01):
        return form.linearise(point) or point
    return point


def checked(form: StandardForm, run: Run, point: Linearisation) -> Linearisation:
    if run.options.check_derivatives:
        check_derivatives(form.evaluator, point.x * form.column_scales)
    return point


def result_of(sqp: Sqp, verdict: Verdict) -> Result:
    form, (status, message), best = sqp.form, verdict, sqp.termination.best
    point, multipliers = sqp.point, sqp.multipliers
    memory = {
        "column_scales": form.column_scales,
        "row_scales": form.row_scales,
        "objective_scale": np.array([form.objective_scale]),
        **sqp.hessian.memory(),
    }
    if status not in (Status.OPTIMAL, Status.UNBOUNDED) and best is not None:
        if status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED):
            memory["last_x"] = point.x * form.column_scales
        point, multipliers = best.point, best.multipliers
        form.set_scales(form.column_scales, best.row_scales, form.objective_scale)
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
        major_iterations=sqp.iterations,
        minor_iterations=sqp.subproblem.engine.control.iterations,
        seconds=sqp.run.clock.elapsed(),
        state=State(sqp.subproblem.engine.places.copy(), memory),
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
