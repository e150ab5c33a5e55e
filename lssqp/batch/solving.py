"""Solves one case, from the earlier cases of its chain.

The result may depend on the problem, the options and the earlier cases and their results, and on nothing else. An
earlier result is the very object that `solve` returned if this process still has it, and is read from its stored form
if not. Which of the two is a matter of timing, so both must lead to the same bits.
"""

import dataclasses
import time
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..options import Options
from ..result import Result, Status, summed_counts
from ..solve import solve
from .cases import Case
from .prediction import predicted
from .resting import Rest, as_infeasible
from .tasks import Earlier


def solve_case(
    problem: Any, case: Case, chain: Sequence[Earlier], infeasible: Earlier | None, options: Options, is_patient: bool
) -> tuple[Result, str]:
    """Return the result, and how it started.

    `chain` holds the nearest optimal ancestors that share the case's start, the nearest first. `infeasible` is the
    parent, if it is so. Unless `is_patient`, a first try ends where its violation comes to rest.
    """
    if chain:
        return two_tries(problem, (predicted(case, chain), None), options, is_patient, infeasible is not None)
    if infeasible is not None and not is_patient:
        return two_tries(problem, (None, infeasible.result), options, is_patient, is_suspect=True)
    return solve(problem, options), "cold"


def two_tries(
    problem: Any, starts: tuple[Result | None, Result | None], options: Options, is_patient: bool, is_suspect: bool
) -> tuple[Result, str]:
    """One start is warm and the other is None. The two tries share the time limit, and the counts include both.

    The second try runs to the solver's own verdict, unless the case `is_suspect` and comes to rest where the first did.
    """
    names = ["cold" if start is None else "warm" for start in starts]
    deadline = time.perf_counter() + options.time_limit

    def attempt(start: Result | None, rest: Rest | None) -> Result:
        left = max(deadline - time.perf_counter(), 0.0)
        return solve(problem, options, warm_start=start, callback=rest, time_limit=left)

    rest, failure = None if is_patient else Rest(options), None
    try:
        first = attempt(starts[0], rest)
        if first.success or first.status is Status.TIME_LIMIT or is_proved(first):
            return first, names[0]
        level = (rest and rest.level) or first.feasibility_residual
        rest = Rest(options, near=level) if is_suspect and not is_patient else None
        second = attempt(starts[1], rest)
    except Exception as error:  # If the warm start is not to blame, a cold solve raises it again.
        failure = error
    if failure is not None:
        return attempt(None, None), "cold" if isinstance(failure, InputError) else "cold after warm"
    if second.status is Status.TIME_LIMIT and first.status is Status.INFEASIBLE:
        return first, names[0]
    if rest is not None and rest.level is not None:
        second = as_infeasible(second)
    totals: dict[str, Any] = summed_counts(first, second) | {"seconds": first.seconds + second.seconds}
    return dataclasses.replace(second, **totals), f"{names[1]} after {names[0]}"


def is_proved(result: Result) -> bool:
    """No other start can change a verdict that has a proof."""
    return result.certificate is not None or (
        result.status is Status.INFEASIBLE and result.message.startswith("proved")
    )
