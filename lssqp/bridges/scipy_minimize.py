"""lssqp as a method of `scipy.optimize.minimize`."""

import dataclasses
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike

from ..arrays import Vector, finite_vector, real_array
from ..errors import InputError, suggestion
from ..log import summary
from ..options import FIELDS, Options
from ..problem import Problem
from ..result import Result
from ..solve import solve
from .refining import TOLERANCES, refined
from .scipy_constraints import Constraints, difference_step, differenced, variable_bounds, with_arguments
from .scipy_hessian import Lagrangian
from .scipy_result import Watcher, optimize_result

SCIPY_TOLERANCES = ("ftol", "gtol", "tol")
# These tune the insides of SLSQP and trust-constr.
IGNORED = """workers xtol barrier_tol sparse_jacobian initial_constr_penalty initial_tr_radius
initial_barrier_parameter initial_barrier_tolerance factorization_method""".split()  # noqa: SIM905
KNOWN = [*FIELDS, *SCIPY_TOLERANCES, *IGNORED, "eps", "finite_diff_rel_step", "maxiter", "disp", "iprint"]


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: dict[str, Any] | None = None,
) -> scipy.optimize.OptimizeResult:
    """Do what `scipy.optimize.minimize` does, with the same arguments, by lssqp.

    `method` may name one of `Options.method`, and any of SciPy's names means `"auto"`. `scipy_method` describes the
    options and the result.
    """
    settings = dict(options or {})
    optimize: Any = scipy.optimize  # its stubs allow only its own methods
    if method in FIELDS["method"].metadata["choices"]:
        settings["method"] = method
    elif isinstance(method, str):
        try:
            optimize.show_options("minimize", method, disp=False)
        except ValueError:
            raise InputError(f"method {method!r} is neither SciPy's nor lssqp's") from None
    elif method not in (None, scipy_method):
        raise InputError(f"method must be a name, not {type(method).__name__}")
    # SciPy only prepares args, jac=True and tol, and hands the call to us.
    x0 = finite_vector("x0", x0)
    return optimize.minimize(
        fun, x0, args, scipy_method, jac, hess, hessp, bounds, constraints, tol, callback, settings
    )


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> scipy.optimize.OptimizeResult:
    """Solve a call of `scipy.optimize.minimize(..., method=lssqp.scipy_method)`, and return its `OptimizeResult`.

    `options` are those of SLSQP and trust-constr, and the fields of `lssqp.Options`. `tol`, `ftol` and `gtol` set both
    of our tolerances. If one below 1e-6 cannot be met, the result is still a success, and its message says so.

    The result has the fields of both those methods. `status` is numbered as in SLSQP, and `solution` is the
    `lssqp.Result`.
    """
    settings, wish = translated(options)
    x0 = finite_vector("x0", x0)
    sides = variable_bounds(bounds, x0.size)
    step = difference_step(options.get("eps"), options.get("finite_diff_rel_step"), x0.size)
    rows = Constraints(constraints, np.clip(x0, *sides), sides, step)
    objective, gradient, hess, hessp = (with_arguments(part, args) for part in (fun, jac, hess, hessp))
    second_derivatives = Lagrangian(hess, hessp, rows).arguments(x0.size)
    problem = Problem(x0, objective, gradient=gradient, **rows.arguments(), **second_derivatives)
    problem._difference_step = step
    watcher = None if callback is None else Watcher(callback)
    first = solve(problem, settings, callback=watcher)
    if watcher is not None:
        watcher.earlier = first
    result = refined(problem, first, settings, wish, watcher)
    result, slopes = with_gradient(problem, result)
    if (options.get("disp") or options.get("verbose")) and not settings.verbose:
        print(summary(result))
    answer = optimize_result(result, rows, slopes, bounds is not None)
    if watcher is not None and watcher.has_raised:
        answer["message"] = "`callback` raised `StopIteration`."
    return answer


def translated(given: dict[str, Any]) -> tuple[Options, dict[str, float]]:
    """Return the options that a result must meet, and the tighter tolerances to refine it towards."""
    for name in given.keys() - KNOWN:
        message = f"unknown option {name!r} is ignored.{suggestion(name, KNOWN)}"
        warnings.warn(message, scipy.optimize.OptimizeWarning, stacklevel=4)
    given = {name: value for name, value in given.items() if value is not None}
    own = {name: value for name, value in given.items() if name in FIELDS}
    # In trust-constr, verbose=1 is only the summary.
    own["verbose"] = given.get("verbose") is True or given.get("verbose", 0) > 1
    own["verbose"] |= bool(given.get("disp")) and given.get("iprint", 1) > 1
    if "maxiter" in given:
        own.setdefault("major_iterations", given["maxiter"])
    tolerance = asked_tolerance(given)
    loosest = max(tolerance, Options.optimality_tolerance)
    wish = {name: tolerance for name in TOLERANCES if name not in own and tolerance < loosest}
    settings: dict[str, Any] = dict.fromkeys(TOLERANCES, loosest) | own
    return Options(**settings), wish


def asked_tolerance(given: dict[str, Any]) -> float:
    """Return the first of SciPy's tolerances that is given, moved into the range of ours."""
    name = next((name for name in SCIPY_TOLERANCES if name in given), "tol")
    tolerance, limits = given.get(name, Options.optimality_tolerance), FIELDS["optimality_tolerance"].metadata
    if not isinstance(tolerance, numbers.Real) or not float(tolerance) >= 0:
        raise InputError(f"{name} must be a number from 0 up, not {tolerance!r}")
    return min(max(float(tolerance), limits["lowest"]), limits["highest"])


def with_gradient(problem: Problem, result: Result) -> tuple[Result, Vector]:
    """Return the result and the gradient there. The calls that the gradient takes are added to the result's counts."""
    if not np.isfinite(result.objective):
        return result, np.full(result.x.size, np.nan)
    if problem.constraints is None:
        return result, problem.linear.T @ result.multipliers + result.reduced_costs
    if problem.gradient is not None:
        gradient = real_array("the result of jac", problem.gradient(result.x.copy())).ravel()
        return dataclasses.replace(result, gradient_evaluations=result.gradient_evaluations + 1), gradient
    gradient = differenced(
        lambda x: np.ravel(problem.objective(x)), result.x, problem.bounds, "2-point", problem._difference_step
    )[0]
    calls = result.objective_evaluations + result.x.size + 1
    return dataclasses.replace(result, objective_evaluations=calls), gradient
