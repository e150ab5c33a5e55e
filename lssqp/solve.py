"""The entry point: checks the call, and picks the LP, QP or SQP solver."""

from typing import Any

import numpy as np

from ._kernels.clock import Clock
from .errors import InputError
from .log import Log, summary
from .model.quadratic_rows import with_quadratic_rows
from .options import Options, merged
from .problem import Problem, QuadraticProblem
from .qp.program import Program
from .result import Result
from .run import Callback, Run
from .sqp.driver import solve_nonlinear


def solve(
    problem: Problem | QuadraticProblem,
    options: Options | None = None,
    *,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    **keywords: Any,
) -> Result:
    """Find a local optimum. Keywords are fields of `Options`, and override `options`.

    `warm_start` is the result of an earlier solve with as many variables and rows. `callback` gets an
    `Iteration` as the solve proceeds, and stops it by returning True or raising StopIteration.
    """
    options = merged(options, keywords)
    check_call(problem, warm_start, callback)
    problem = problem._checked()
    run = Run(options, Clock(options.time_limit), warm_start, callback, Log() if options.verbose else None)
    if options.verbose:
        print(repr(problem).strip("<>"))
    # Undefined trial points are expected, in the user's functions too, and are handled by their values.
    with np.errstate(all="ignore"):
        if isinstance(problem, Problem):
            result = solve_nonlinear(problem, run)
        elif options.method == "auto":
            result = Program(problem, run).solve()
        else:
            result = solve_nonlinear(with_quadratic_rows(problem, {}), run)
    if options.verbose:
        print(f"\n{summary(result)}")
    return result


def check_call(problem: object, warm_start: object, callback: object) -> None:
    if not isinstance(problem, Problem | QuadraticProblem):
        raise InputError(f"solve takes a Problem or a QuadraticProblem, not {type(problem).__name__}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    if warm_start is None:
        return
    if not isinstance(warm_start, Result):
        raise InputError(f"warm_start must be the Result of an earlier solve, not {type(warm_start).__name__}")
    rows, size = problem._checked().linear.shape
    rows += problem.constraint_bounds[0].size if isinstance(problem, Problem) else 0
    if (warm_start.x.size, warm_start.multipliers.size) != (size, rows):
        raise InputError(
            f"warm_start has {warm_start.x.size} variables and {warm_start.multipliers.size} rows, "
            f"but the problem has {size} and {rows}"
        )
