"""Runs the cases that a batch's folder still lacks."""

import dataclasses
import math
import os
import queue
import sys
import time
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..errors import InputError
from ..io.script import check_parameters
from ..options import FIELDS, Options, merged
from .cases import Case, checked_cases, coordinates
from .cases_file import read_cases
from .chains import parents
from .executors import Collect, DaskExecutor, Executor, LocalExecutor
from .model import Build, model_of
from .results import BatchResult
from .store import Store
from .work import CRASHED, TIMEOUT, Outcome, Task

CASE_TIMEOUT = 3600.0
SUMMARY_SECONDS = 30.0  # between rewrites of summary.csv during a run


def run(
    model: Build | str | os.PathLike[str],
    cases: Iterable[Mapping[str, Any]] | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    options: Options | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    case_timeout: float | None = None,
    warm: bool = True,
    retry_failed: bool = False,
    progress: bool = False,
    **keywords: Any,
) -> BatchResult:
    """Solve `model(**case)` for each case, and store everything in the folder `out`. The same call resumes.

    `model` is a function, or a Python file that defines `build`. Cases run in `workers` local processes,
    by default one a core, or on the Dask cluster whose address or client is `scheduler`. A case that has
    not answered after `case_timeout` seconds is killed. Keywords are fields of `Options`, as for `solve`.
    """
    options = merged(options, keywords)
    timeout = checked_timeout(case_timeout, options)
    if workers is not None and (scheduler is not None or not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, and cannot go with a scheduler; got {workers!r}")
    listed = checked_cases(read_cases(cases) if isinstance(cases, str | os.PathLike) else cases)
    sent, build = model_of(model)
    for names in dict.fromkeys(tuple(case) for case in listed):
        check_parameters(build, names)
    store = Store(Path(out))
    with store.opened({"model": sent.fingerprint, "cases": listed, "options": chosen(options)}):
        sweep = Sweep(store, listed, Task({}, options, None, timeout), warm, retry_failed)
        try:
            if sweep.open_cases:
                executor = (
                    LocalExecutor(sent, workers or cores()) if scheduler is None else DaskExecutor(sent, scheduler)
                )
                sweep.run(executor, progress)
        finally:
            store.write_summary(listed)
    return BatchResult(store.folder)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_timeout(given: float | None, options: Options) -> float:
    """Return the seconds that a case may take. The default lets a warm and a cold solve both reach the time limit."""
    if given is None:
        return CASE_TIMEOUT if math.isinf(options.time_limit) else 3 * options.time_limit + 30
    if isinstance(given, bool) or not isinstance(given, int | float) or not given > 0:
        raise InputError(f"case_timeout must be a positive number of seconds, not {given!r}")
    return given


def chosen(options: Options) -> dict[str, Any]:
    """Return the options that a resumed batch must keep. Limits only end a solve, so they may change."""
    names = [name for name in FIELDS if name not in ("verbose", "time_limit", "major_iterations", "minor_iterations")]
    return {name: getattr(options, name) for name in names if getattr(options, name) != FIELDS[name].default}


class Sweep:
    """A case is ready when its parent has ended, and starts from its nearest ancestor that is optimal."""

    def __init__(self, store: Store, cases: list[Case], blank: Task, warm: bool, retry_failed: bool) -> None:
        self.store, self.cases, self.blank = store, cases, blank
        self.parents = parents(coordinates(cases)).tolist() if warm else [-1] * len(cases)
        self.statuses = [(store.record(number) or {}).get("status") for number in range(len(cases))]
        if retry_failed:
            self.statuses = [status if status == "optimal" else None for status in self.statuses]
        self.open_cases = self.statuses.count(None)
        self.waiting: dict[int, list[int]] = {}
        self.ready: deque[tuple[int, bool]] = deque()  # each case's number, and whether it may start warm
        for number, parent in enumerate(self.parents):
            if self.statuses[number] is None and parent >= 0 and self.statuses[parent] is None:
                self.waiting.setdefault(parent, []).append(number)
            elif self.statuses[number] is None:
                self.ready.append((number, True))

    def run(self, executor: Executor, progress: bool) -> None:
        done: queue.SimpleQueue[tuple[int, bool, Collect]] = queue.SimpleQueue()
        counts, under_way, summarised = Counter(filter(None, self.statuses)), 0, time.monotonic()
        bar = tqdm(
            total=len(self.cases),
            initial=counts.total(),
            unit="case",
            disable=not progress,
            mininterval=0.2 if sys.stderr.isatty() else 10,
        )
        try:
            while self.open_cases:
                while self.ready and under_way < executor.width():
                    self.submit(executor, *self.ready.popleft(), done)
                    under_way += 1
                number, was_warm, collect = done.get()
                under_way -= 1
                if (status := self.finish(number, was_warm, collect())) is not None:
                    counts[status] += 1
                    bar.set_postfix(counts, refresh=False)
                    bar.update()
                if time.monotonic() > summarised + SUMMARY_SECONDS + len(self.cases) / 500:
                    self.store.write_summary(self.cases)
                    summarised = time.monotonic()
        finally:
            bar.close()
            executor.close()

    def submit(self, executor: Executor, number: int, may_be_warm: bool, done: "queue.SimpleQueue[Any]") -> None:
        source = self.parents[number] if may_be_warm else -1
        while source >= 0 and self.statuses[source] != "optimal":
            source = self.parents[source]
        warm_start = self.store.path(source, ".npz").read_bytes() if source >= 0 else None
        task = dataclasses.replace(self.blank, case=self.cases[number], warm_start=warm_start)
        executor.submit(task, lambda collect: done.put((number, source >= 0, collect)))

    def finish(self, number: int, was_warm: bool, outcome: Outcome) -> str | None:
        """Store the outcome and return its status. If a warm start hung or crashed, queue it cold and return None."""
        if was_warm and outcome.record["status"] in (TIMEOUT, CRASHED):
            self.ready.append((number, False))
            return None
        status = self.statuses[number] = self.store.put(number, outcome)["status"]
        self.open_cases -= 1
        self.ready.extend((child, True) for child in self.waiting.pop(number, []))
        return status
