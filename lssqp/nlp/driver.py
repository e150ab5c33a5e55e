"""Picks the major loop for the options, and refuses what a method cannot do."""

import importlib

import numpy as np

from ..errors import InputError
from ..model.evaluator import Evaluator
from ..model.form import StandardForm
from ..options import Options
from ..problem import Problem
from ..result import Result
from ..run import Run
from .hessians.choice import model_names
from .loop import MajorLoop
from .recovery import Attempts
from .sqp.acceptance import SEARCHES
from .sqp.algorithm import Sqp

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
MOST_RESCUED = 500  # variables; beyond that the LPs of Sℓ1QP cost too much for a last resort


def solve_nonlinear(problem: Problem, run: Run) -> Result:
    form = StandardForm(Evaluator(problem, run.clock))
    attempts = Attempts(form, run, *chosen_method(form.evaluator, run.options))
    if run.options.method == run.options.line_search == "auto" and form.nonlinear_rows and form.size <= MOST_RESCUED:
        attempts.last_resort = lambda *arguments: loop_of("sl1qp")(*arguments)
    return attempts.solve()


def loop_of(method: str) -> type[MajorLoop]:
    """Each method but the default has a module of its name, which is imported on first use."""
    if method in ("auto", "sqp"):
        return Sqp
    return getattr(importlib.import_module(f"{__package__}.methods.{method}"), method.capitalize())


def chosen_method(evaluator: Evaluator, options: Options) -> tuple[type[MajorLoop], list[str]]:
    """The loop, and its Hessian models in their order."""
    method, problem = options.method, evaluator.problem
    require_one_of(LINE_SEARCHES.get(method, ("auto",)), "line_search", options)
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
