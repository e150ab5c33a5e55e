"""What a worker does with one case: it builds the problem, solves it, and computes the outputs."""

import dataclasses
import functools
import importlib
import time
import traceback
from dataclasses import dataclass
from typing import Any

from ..io.stored.results import encode
from ..result import Result
from .cases import Case
from .model import Build
from .outputs import Outputs
from .records import ERROR, PENDING, Record, failure
from .solving import solve_case
from .starts import START_NUMBER, guess_digest, has_same_start, is_maximised, with_start
from .tasks import DamagedSolution, Earlier, Outcome, Task, Terms, remember

LONGEST_TEXT = 10_000  # characters of an error's message or traceback that are stored


@dataclass
class Work:
    build: Build
    outputs: Outputs | None
    terms: Terms

    def perform(self, task: Task) -> Outcome:
        """An exception from the model becomes the case's record, and the process goes on."""
        started = time.perf_counter()
        try:
            if task.solved is not None:
                return self.with_outputs(Outcome(Record(PENDING)), task.solved.result, task.case)
            return self.solve(task)
        except DamagedSolution as error:
            return Outcome(Record(PENDING), fault=str(error))
        except (Exception, SystemExit) as error:
            importlib.invalidate_caches()  # A module that was missing may be sent with the next task.
            message, details = f"{type(error).__name__}: {error}", traceback.format_exc()
            record = failure(ERROR, message[:LONGEST_TEXT], time.perf_counter() - started, details[-LONGEST_TEXT:])
            return Outcome(record, may_lack_files=may_lack_files(error))

    def solve(self, task: Task) -> Outcome:
        problem, options = self.problem(task.case), self.terms.options
        if task.is_glance:
            options = dataclasses.replace(options, major_iterations=0, minor_iterations=0, verbose=False)
        guess = guess_digest(problem)
        chain = [earlier for earlier in task.chain if self.suits(problem, guess, earlier)]
        infeasible = task.infeasible if task.infeasible and self.suits(problem, guess, task.infeasible) else None
        result, start = solve_case(problem, task.case, chain, infeasible, options, self.terms.is_patient)
        record = Record(str(result.status), result.objective, result.major_iterations, result.seconds, start)
        record.message, record.guess, record.maximize = result.message, guess, is_maximised(problem) or None
        content = encode(result)
        if result.success and not task.is_glance:
            remember(task.number, result, len(content))
        return self.with_outputs(Outcome(record, content), result, task.case)

    def problem(self, case: Case) -> Any:
        """Return the problem as it is solved: changed as a SPECS file's options ask, and with the case's start."""
        parameters = dict(case)
        start_number = parameters.pop(START_NUMBER, 0) if self.terms.draws_starts else 0
        return with_start(self.terms.options._posed(self.build(**parameters)), start_number)

    def suits(self, problem: Any, guess: str, earlier: Earlier) -> bool:
        """Tell whether the earlier case's result may replace this problem's own start."""
        build_earlier = functools.partial(self.problem, earlier.case)
        return self.terms.is_always_warm or has_same_start(problem, guess, earlier.guess, build_earlier)

    def with_outputs(self, outcome: Outcome, result: Result, case: Case) -> Outcome:
        if self.outputs is not None:
            outcome.record.outputs, outcome.warning = self.outputs(result, case)
        return outcome


def may_lack_files(error: BaseException) -> bool:
    causes = (error, error.__cause__, error.__context__)
    return any(isinstance(cause, ImportError | OSError) for cause in causes)
