"""Picks the major loop for the options, and refuses what a method cannot do."""

import importlib
from collections.abc import Callable

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.core.clock import OutOfTime
from ..arrays import Vector
from ..errors import InputError
from ..model.derivative_check import check_derivatives
from ..model.evaluator import Evaluator
from ..model.form import StandardForm
from ..options import Options
from ..problem import Problem
from ..result import Result, Status
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Run, Stop, Verdict
from . import tuning
from .attempt import Attempt, is_lower
from .barrier.phase import Barrier
from .hessians.choice import model_names
from .hessians.second_order import SecondOrder
from .loop import MajorLoop
from .probes import probe_blind_variables, probe_curvature
from .recovery import Recovery
from .results import result_of, result_without_point
from .spares import leave_spare, take_spare
from .sqp.acceptance import SEARCHES
from .sqp.algorithm import Sqp
from .sqp.quadratic_loop import QuadraticLoop
from .start import first_point

LINE_SEARCHES = {
    "auto": tuple(SEARCHES),
    "sqp": tuple(SEARCHES),
    "piecewise": ("auto", "wolfe", "armijo-skip", "armijo-powell"),
}
EQUALITY_MODELS = {
    "truncated": ("auto", "exact", "differences"),
    "funnel": ("auto", "exact", "differences"),
    "piecewise": ("auto", "reduced"),
}


def solve_nonlinear(problem: Problem, run: Run) -> Result:
    form = StandardForm(Evaluator(problem, run.clock))
    attempt = Attempt(form, run, *chosen_method(form.evaluator, run.options))
    reuses = run.warm_start is not None and attempt.method is Sqp and attempt.models[0] == "exact"
    if reuses:
        take_spare(form)
    verdict = until_stopped(find_verdict, attempt)
    if not attempt.has_begun:
        return result_without_point(form, run, verdict)
    loop, source = attempt.loop, attempt.maker.source
    result = result_of(loop, source, *attempt.conclusion(verdict))
    if reuses and isinstance(loop, Sqp) and source is not None and source.sparsity is not None:
        leave_spare(form, loop.subproblem, source)
    return result


def until_stopped(work: Callable[[Attempt], Verdict], attempt: Attempt) -> Verdict:
    try:
        return work(attempt)
    except Stop as stop:
        return stop.verdict
    except OutOfTime:
        return OUT_OF_TIME
    except KeyboardInterrupt:
        return STOPPED_BY_KEYBOARD


def find_verdict(attempt: Attempt) -> Verdict:
    form, run = attempt.form, attempt.run
    if run.warm_start is None:
        attempt.begin_cold(form.problem.x0)
    else:
        attempt.begin_warm(run.warm_start)
    if run.options.check_derivatives:
        check_derivatives(form.evaluator, form.user_x(attempt.loop.point.x))
    recovery = Recovery(attempt)
    verdict = recovery.verdict()
    is_known = run.warm_start is not None and run.warm_start.success  # its own solve has probed it
    for _ in range(0 if is_known else tuning.MOST_PROBES):
        if verdict[0] is not Status.OPTIMAL or not attempt.is_lower_than_kept() or not begin_lower(attempt):
            break
        verdict = recovery.verdict()
    return verdict


def begin_lower(attempt: Attempt) -> bool:
    """Keep the optimal point and start again, if there is a sign of a lower one. Return whether there is."""
    loop, record, method = attempt.loop, attempt.record, None
    start: Vector | None
    if attempt.has_restarted and record.best_violation == 0.0 and is_lower(record.best, record.last):
        start, note = attempt.form.scaled_x(record.best[0].x * record.best[2][0]), "an earlier point was lower"
    elif may_be_blind(attempt) and (start := probe_blind_variables(loop)) is not None:
        note = "some variables show no slope or curvature"
        if attempt.may_use_barrier and (loop.places()[loop.judge.residuals.blind] > Place.SUPERBASIC).sum() > 1:
            method = Barrier  # SQP would put them back on their bounds, where a product of two has no slope.
    elif not has_seen_curvature(loop) and (start := probe_curvature(loop)) is not None:
        note = "a probe has found negative curvature"
    else:
        return False
    attempt.run.note(f"stationary, but {note}: starting again")
    attempt.keep()
    attempt.is_doubted = True
    attempt.begin(first_point(attempt.form, attempt.run, start), method=method)
    return True


def may_be_blind(attempt: Attempt) -> bool:
    """A barrier phase with second derivatives has had every variable off its bounds, and has seen its curvature."""
    return attempt.loop.judge.residuals.is_unexplored and not (
        attempt.barrier_runs and has_seen_curvature(attempt.loop)
    )


def has_seen_curvature(loop: MajorLoop) -> bool:
    """A method with second derivatives looks for negative curvature itself."""
    return isinstance(loop, QuadraticLoop) and isinstance(loop.hessian, SecondOrder)


def loop_of(method: str) -> type[MajorLoop]:
    """Each method but the default has a module of its name, which is imported on first use."""
    if method in ("auto", "sqp"):
        return Sqp
    return getattr(importlib.import_module(f"{__package__}.methods.{method}"), method.capitalize())


def chosen_method(evaluator: Evaluator, options: Options) -> tuple[type[MajorLoop], list[str]]:
    """The loop, and its Hessian models in their order."""
    method, problem = options.method, evaluator.problem
    if method == options.line_search == options.barrier == "auto":
        return Sqp, model_names(evaluator, options)
    require_one_of(LINE_SEARCHES.get(method, ("auto",)), "line_search", options)
    if options.barrier == "always" and (method not in ("auto", "sqp") or options.hessian_model == "reduced"):
        raise InputError("barrier='always' needs method='sqp', and any hessian_model but 'reduced'")
    if method not in EQUALITY_MODELS:
        if method == "slqp" and options.hessian_model == "reduced":
            raise InputError("method='slqp' changes the working set outside the QP, so it cannot use 'reduced'")
        return loop_of(method), model_names(evaluator, options)
    require_one_of(EQUALITY_MODELS[method], "hessian_model", options)
    require_equalities(problem, method)
    if options.hessian_model == "exact" and problem.hessian is None and problem.hessian_product is None:
        raise InputError("hessian_model='exact' needs the problem's hessian or hessian_product")
    return loop_of(method), [options.hessian_model]


def require_one_of(choices: tuple[str, ...], option: str, options: Options) -> None:
    if (value := getattr(options, option)) not in choices:
        raise InputError(f"with method={options.method!r}, {option} must be {' or '.join(choices)}, not {value!r}")


def require_equalities(problem: Problem, method: str) -> None:
    """A fixed variable is an equality too, unless the user's operators describe the null space."""
    (lower, upper), (row_lower, row_upper) = problem.bounds, problem._row_bounds()
    is_bounded = (np.isfinite(lower) | np.isfinite(upper)) & ((lower < upper) | (problem.null_space is not None))
    for kind, names, is_wrong, fault in (
        ("variable", problem.variable_names, is_bounded, "has a bound"),
        ("row", problem.row_names, row_lower < row_upper, "is not an equality"),
    ):
        if is_wrong.any():
            place = int(np.argmax(is_wrong))
            raise InputError(
                f"method={method!r} is for equality constraints only, and {kind} {names[place] if names else place} "
                f"{fault}. Use method='sqp', 'sl1qp' or 'slqp'."
            )
