"""What one call of `solve` shares with the method that does the work."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._kernels.core.clock import Clock
from .arrays import Vector
from .log import Log
from .options import Options
from .problem import LinearPart
from .result import Iteration, Result, Status

Callback = Callable[[Iteration], object]
Verdict = tuple[Status, str]

OPTIMAL: Verdict = Status.OPTIMAL, "the optimality conditions hold"
OUT_OF_TIME: Verdict = Status.TIME_LIMIT, "the time limit was reached"
OUT_OF_MINOR_ITERATIONS: Verdict = Status.ITERATION_LIMIT, "the limit on minor iterations was reached"
OUT_OF_REACH: Verdict = Status.STALLED, "the iterates have run away"
STOPPED_BY_CALLBACK: Verdict = Status.INTERRUPTED, "the callback stopped the solve"
STOPPED_BY_KEYBOARD: Verdict = Status.INTERRUPTED, "stopped by Ctrl-C"


class Stop(Exception):
    """Ends a solve from any depth."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


@dataclass(frozen=True)
class Run:
    options: Options
    clock: Clock
    warm_start: Result | None = None
    callback: Callback | None = None
    log: Log | None = None
    is_guided: bool = False  # whether the start is a trajectory's guess, from which SQP usually needs few steps
    is_brief: bool = False  # whether the caller has other starts to try, so that a failure needs no restart
    prefers_barrier: bool = False  # whether the subproblems are known to be dear, so that SQP need not find out
    starts_in_conflict: bool = False  # whether the start is where a coarser mesh had its least violation
    reach: float = np.inf  # the largest |x| that is worth following, when the caller has a cure for a runaway
    needs_basis: bool = True  # in the result; a trajectory is never written out, and a working set serves a warm start

    @property
    def is_watched(self) -> bool:
        return self.callback is not None or self.log is not None

    def note(self, text: str) -> None:
        """Put a line of words in the log, if there is one."""
        if self.log is not None:
            self.log.note(text)

    def report(self, iteration: Iteration) -> bool:
        """Return whether the callback asks to stop."""
        if self.log is not None:
            self.log(iteration)
        try:
            answer = self.callback is not None and self.callback(iteration)
        except StopIteration:
            return True
        return answer is True or answer is np.True_


def worst_rows(problem: LinearPart, sizes: Vector, with_sizes: bool = True) -> str:
    """Name the rows with the largest positive sizes."""
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-9 * sizes.max(initial=0.0))]
    names = [problem.row_names[row] if problem.row_names else f"row {row}" for row in order[:5]]
    if with_sizes:
        names = [f"{name} by {sizes[row]:.3g}" for name, row in zip(names, order, strict=False)]
    return ", ".join(names) + (f" and {len(order) - 5} more" if len(order) > 5 else "")
