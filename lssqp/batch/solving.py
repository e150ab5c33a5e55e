"""Solves one case, from the earlier cases of its chain.

The result may depend on the problem, the options and the chain's cases and results, and on nothing else. An earlier
result is the very object that `solve` returned if this process still has it, and is read from its stored form if
not. Which of the two is a matter of timing, so both must lead to the same bits.
"""

import dataclasses
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..options import Options
from ..result import Iteration, Result, Status, summed_counts
from ..solve import solve
from .cases import Case
from .tasks import Earlier

RESTING_ITERATIONS = 15  # A violation is at rest when it has stayed the same for this many iterations.
SAME_VIOLATION = 0.01  # relative
CLEARLY_VIOLATED = 100.0  # times the feasibility tolerance
RESTING = "locally infeasible: a warm start and the model's own guess both came to rest at the same violation"


def solve_case(
    problem: Any, case: Case, chain: Sequence[Earlier], options: Options, is_patient: bool
) -> tuple[Result, str]:
    """Return the result, and how it started. Solve warm if there is a chain, and cold if that fails.

    `chain` holds the nearest optimal ancestors that share the case's start, the nearest first. The two solves share
    the time limit, and the counts include both. Unless `is_patient`, they give up where the violation comes to rest.
    """
    if not chain:
        return solve(problem, options), "cold"
    started, warm_start = time.perf_counter(), warm_start_for(case, chain)
    first = Rest(options, is_patient)
    try:
        warm = solve(problem, options, warm_start=warm_start, callback=first)
    except Exception as error:  # If the warm start is not to blame, the cold solve raises it again.
        warm, start = None, "cold" if isinstance(error, InputError) else "cold after warm"
    if warm is None:
        return solve(problem, options, time_limit=time_left(options, started)), start
    if warm.success or is_proved(warm) or warm.status is Status.TIME_LIMIT:
        return warm, "warm"
    second = Rest(options, is_patient, only_at=first.level or warm.feasibility_residual)
    cold = solve(problem, options, time_limit=time_left(options, started), callback=second)
    if second.level is not None and cold.status is Status.INTERRUPTED:
        _, mark, rows = cold.message.partition(". ")
        cold = dataclasses.replace(cold, status=Status.INFEASIBLE, message=RESTING + mark + rows)
    elif cold.status is Status.TIME_LIMIT and warm.status is Status.INFEASIBLE:
        return warm, "warm"
    return dataclasses.replace(
        cold, **summed_counts(warm, cold), seconds=warm.seconds + cold.seconds
    ), "cold after warm"


def warm_start_for(case: Case, chain: Sequence[Earlier]) -> Result:
    """Choose the start of a case. Each earlier one has its parameters as `case`, and its `result`."""
    return chain[0].result


def time_left(options: Options, started: float) -> float:
    return max(options.time_limit - (time.perf_counter() - started), 0.0)


def is_proved(result: Result) -> bool:
    """No other start can change a verdict that has a proof."""
    return result.certificate is not None or (
        result.status is Status.INFEASIBLE and result.message.startswith("proved")
    )


class Rest:
    """A callback that stops a solve whose violation has come to rest in elastic mode.

    The solver would go on from there with one restart after another, for hundreds of iterations. In a batch the
    cold solve is such a restart, and a more distant one.
    """

    def __init__(self, options: Options, is_patient: bool, only_at: float | None = None) -> None:
        self.least = float("inf") if is_patient else CLEARLY_VIOLATED * options.feasibility_tolerance
        self.only_at = only_at
        self.violations: deque[float] = deque(maxlen=RESTING_ITERATIONS)
        self.level: float | None = None  # the violation at which the solve was stopped

    def __call__(self, iteration: Iteration) -> bool:
        violation = iteration.feasibility_residual
        self.violations.append(violation)
        if not (iteration.elastic and violation > self.least and len(self.violations) == RESTING_ITERATIONS):
            return False
        others = [*self.violations, violation if self.only_at is None else self.only_at]
        if all(abs(other - violation) <= SAME_VIOLATION * violation for other in others):
            self.level = violation
        return self.level is not None
