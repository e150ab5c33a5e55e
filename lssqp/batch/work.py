"""What a worker does with one case."""

import dataclasses
import time
import traceback
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..io.stored.results import decode, encode
from ..options import Options
from ..result import Result, Status
from ..solve import solve
from ..storage import specialised
from .cases import Case
from .model import Build

ERROR, TIMEOUT, CRASHED = "error", "timeout", "crashed"  # the statuses of a case that has no result
COUNTS = ("major_iterations", "minor_iterations", "seconds")


@dataclass(frozen=True)
class Task:
    case: Case
    options: Options
    warm_start: bytes | None  # an encoded result
    timeout: float


@dataclass(frozen=True)
class Outcome:
    """`record` is the case's line of the summary, and `solution` its encoded result if it has one."""

    record: dict[str, Any]
    solution: bytes | None = None


def failure(status: str, message: str, seconds: float, details: str = "") -> Outcome:
    record = {"status": status, "objective": None, "major_iterations": None, "seconds": seconds, "start": ""}
    return Outcome(record | {"message": message, "traceback": details})


def perform(build: Build, task: Task) -> Outcome:
    started = time.perf_counter()
    try:
        result, start = solve_case(build(**task.case), task)
    except (Exception, SystemExit) as error:
        return failure(ERROR, f"{type(error).__name__}: {error}", time.perf_counter() - started, traceback.format_exc())
    record = {name: getattr(result, name) for name in ("objective", "major_iterations", "seconds", "message")}
    return Outcome(record | {"status": str(result.status), "start": start}, encode(result))


def solve_case(problem: Any, task: Task) -> tuple[Result, str]:
    """Solve from the warm start if there is one, and cold if that fails. The counts include both solves."""
    if task.warm_start is None:
        return solve(problem, task.options), "cold"
    try:
        warm = solve(problem, task.options, warm_start=specialised(decode(task.warm_start, "the warm start")))
    except InputError:  # The warm start has another size. Any other input error is raised again by the cold solve.
        return solve(problem, task.options), "cold"
    except Exception:
        return solve(problem, task.options), "cold after warm"
    if warm.status is Status.OPTIMAL:
        return warm, "warm"
    cold = solve(problem, task.options)
    totals = {name: getattr(warm, name) + getattr(cold, name) for name in COUNTS}
    return dataclasses.replace(cold, **totals), "cold after warm"
