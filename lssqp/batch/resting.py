"""Ends the solve of a case that looks infeasible.

Before the solver calls a problem infeasible it tries one restart after another, for hundreds of iterations. In a batch
the other start is such a restart, and a more distant one. But one rest alone proves little: of 440 small feasible
test problems, 21 come to rest on their way to the optimum. So a case is called infeasible early only if its parent is
infeasible, and both of its starts come to rest at a like violation.
"""

import dataclasses
import math

from ..options import Options
from ..result import Iteration, Result, Status

RESTING_ITERATIONS = 20  # A violation is at rest when it has made no progress for this many iterations.
PROGRESS = 0.9  # the factor by which it must fall
LIKE = 2.0  # Two violations are alike within this factor.
CLEARLY_VIOLATED = 100.0  # times the feasibility tolerance
MESSAGE = "locally infeasible, as its neighbour is: from two starts the violation came to rest at a like value"


class Rest:
    """A callback that stops a solve when its violation is at rest. It begins to watch when the rows become elastic.

    With `near`, it stops only at a violation that is like that one.
    """

    def __init__(self, options: Options, near: float | None = None) -> None:
        self.smallest, self.near = CLEARLY_VIOLATED * options.feasibility_tolerance, near
        self.is_watching = False
        self.least = math.inf  # violation so far
        self.mark = math.inf  # the violation at the last progress
        self.idle = 0  # iterations since then
        self.level: float | None = None  # the violation at which the solve was stopped

    def __call__(self, iteration: Iteration) -> bool:
        self.is_watching |= iteration.elastic
        if not self.is_watching:
            return False
        self.least = min(self.least, iteration.feasibility_residual)
        self.idle += 1
        if self.least < PROGRESS * self.mark:
            self.mark, self.idle = self.least, 0
        is_near = self.near is None or self.near / LIKE < self.least < self.near * LIKE
        if self.idle >= RESTING_ITERATIONS and self.smallest < self.least < math.inf and is_near:
            self.level = self.least
        return self.level is not None


def as_infeasible(stopped: Result) -> Result:
    """Relabel a solve that `Rest` stopped. Its message keeps the second sentence, which names the worst rows."""
    if stopped.status is not Status.INTERRUPTED:
        return stopped
    _, mark, rows = stopped.message.partition(". ")
    return dataclasses.replace(stopped, status=Status.INFEASIBLE, message=MESSAGE + mark + rows)
