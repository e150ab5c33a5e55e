"""Finds the cases that a folder still lacks, gives them their parents, and has an executor run them."""

import contextlib
import dataclasses
import os
from typing import Any

from . import chains
from .coordinates import coordinates
from .folder.store import Store
from .folder.writer import Writer
from .model import Model
from .records import OPTIMAL, Record
from .starts import START_NUMBER
from .sweep import Sweep, revised
from .tasks import Task, Terms
from .tracking.values import unused_parameters
from .workers.child import Child
from .workers.cluster import DaskExecutor
from .workers.local import LocalExecutor


@dataclasses.dataclass
class Redo:
    """Which finished cases are solved again."""

    failed: bool  # those that are not optimal
    warm: bool  # those that had a warm start

    def covers(self, record: Record) -> bool:
        return (self.failed and record.status != OPTIMAL) or (self.warm and "warm" in (record.start or ""))


@dataclasses.dataclass
class Means:
    """Where and how the cases of this run are solved."""

    workers: int | None
    scheduler: Any
    is_warm: bool
    shows_progress: bool


def fill_in(writer: Writer, model: Model, terms: Terms, numbers: list[int], redo: Redo, means: Means) -> None:
    """Solve and store what is lacking of the cases with these numbers."""
    store, parcel = writer.store, model.parcel(writer.folder)
    to_solve, to_measure = lacking(store, model, numbers, redo)
    if not (needed := to_solve + to_measure):
        return
    executor: LocalExecutor | DaskExecutor
    if means.scheduler is None:  # The processes start while the cases are put in order.
        executor = LocalExecutor(parcel, terms, min(means.workers or cores(), len(needed)))
    else:
        executor = DaskExecutor(parcel, terms, means.scheduler)
    with contextlib.closing(executor):
        parents = linked(writer, model, terms) if means.is_warm and to_solve else [-1] * len(store.cases)
        sweep = Sweep(writer, model, parents, to_solve, to_measure)
        with sweep.progress.shown() if means.shows_progress else contextlib.nullcontext():
            executor.run(sweep)


def lacking(store: Store, model: Model, numbers: list[int], redo: Redo) -> tuple[list[int], list[int]]:
    """Return the cases to solve, and those whose stored results lack only the outputs."""
    to_solve, to_measure = [], []
    outputs_digest = revised(model.outputs_digest, store.journal.revision)
    for number in numbers:
        record = store.journal.records[number]
        if record is None or redo.covers(record):
            to_solve.append(number)
        elif model.outputs and record.solution and record.outputs_digest != outputs_digest:
            to_measure.append(number)
    return to_solve, to_measure


def linked(writer: Writer, model: Model, terms: Terms) -> list[int]:
    """Return each case's parent. Once chosen it is stored, so that added cases change nothing for the others."""
    store = writer.store
    if len(store.parents) < len(store.cases):
        cases = store.cases
        if terms.draws_starts:  # As text, the number of a start is a category.
            cases = [case | {START_NUMBER: str(case.get(START_NUMBER, 0))} for case in cases]
        points = coordinates(cases, store.settings.get("neighbours"), unused_parameters(model.build))
        store.parents = store.parents + chains.parents(points, len(store.parents)).tolist()
        writer.write_manifest()
    return store.parents


def survey(writer: Writer, model: Model, terms: Terms) -> None:
    """A folder of version 1 does not say which files its model reads, so one case is built to find them."""
    with contextlib.closing(Child(model.parcel(writer.folder), terms)) as child:
        uses = child.perform(Task(0, writer.store.cases[0], is_glance=True)).uses
    writer.note({"uses": uses | writer.store.journal.uses})


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
