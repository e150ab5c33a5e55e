"""The entry point: checks the call, and picks the LP, QP or SQP solver."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar, overload

import numpy as np

from ._kernels.core.clock import Clock
from .arrays import Vector
from .errors import InputError
from .log import Log, summary
from .model.quadratic_rows import with_quadratic_rows
from .nlp.detecting import solve_with_detection
from .nlp.driver import solve_nonlinear
from .options import Options, merged
from .problem import LinearPart, Problem, QuadraticProblem, asks_for_detection
from .qp.program import Program
from .result import Result
from .run import Callback, Run

ResultType = TypeVar("ResultType", bound=Result)


class Formulation(ABC, Generic[ResultType]):
    """Something that `solve` takes, and that turns itself into problems."""

    @abstractmethod
    def _solve(self, run: Run) -> ResultType: ...

    @abstractmethod
    def _program_of(self, result: Result) -> tuple[Problem, Vector]:
        """The problem whose variables and rows are those of a result, and the units of its rows."""


@overload
def solve(
    problem: Problem | QuadraticProblem,
    options: Options | None = None,
    *,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    **keywords: Any,
) -> Result: ...
@overload
def solve(
    problem: Formulation[ResultType],
    options: Options | None = None,
    *,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    **keywords: Any,
) -> ResultType: ...
def solve(
    problem: Problem | QuadraticProblem | Formulation[Any],
    options: Options | None = None,
    *,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    **keywords: Any,
) -> Result:
    """Find a local optimum of a problem or a trajectory. Keywords are fields of `Options`, and override `options`.

    `warm_start` is the result of an earlier solve of a like problem. `callback` gets an `Iteration` as
    the solve proceeds, and stops it by returning True or raising StopIteration.
    """
    options = merged(options, keywords)
    if not isinstance(problem, LinearPart) and not isinstance(problem, Formulation):
        raise InputError(f"solve takes a Problem, a QuadraticProblem or a Trajectory, not {type(problem).__name__}")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    if warm_start is not None and not isinstance(warm_start, Result):
        raise InputError(f"warm_start must be the Result of an earlier solve, not {type(warm_start).__name__}")
    problem = options._posed(problem)
    run = Run(options, Clock(options.time_limit), warm_start, callback, Log() if options.verbose else None)
    # Undefined trial points are expected, in the user's functions too, and are handled by their values.
    with np.errstate(all="ignore"):
        result = solve_problem(problem, run) if isinstance(problem, LinearPart) else problem._solve(run)
    if options.verbose:
        print(f"\n{summary(result)}")
    return result


def solve_problem(problem: Problem | QuadraticProblem, run: Run) -> Result:
    problem = problem._checked()
    if run.warm_start is not None:
        problem._check_fit(run.warm_start, "warm_start")
    if run.log is not None:
        run.log.announce(repr(problem).strip("<>"))
    if isinstance(problem, Problem):
        problem = problem._of_x_alone()
        # A given Jacobian shows its own pattern, which the solver keeps up with.
        must_detect = problem.jacobian is None and asks_for_detection(problem.jacobian_sparsity)
        return solve_with_detection(problem, run) if must_detect else solve_nonlinear(problem, run)
    if run.options.method == "auto":
        return Program(problem, run).solve()
    return solve_nonlinear(with_quadratic_rows(problem, {}), run)
