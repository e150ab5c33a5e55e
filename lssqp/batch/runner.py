"""The entry points: they check the call, and run the cases that a batch's folder still lacks."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from ..errors import InputError, suggestion
from ..io.script import check_parameters
from ..options import FIELDS, Options, merged
from ..problem import LinearPart
from ..solve import Formulation
from . import chains
from .cases import Case, check_count, checked_cases, crossed, parameter_names
from .cases_file import read_cases
from .coordinates import coordinates
from .folder.store import Store, without_collection
from .folder.writer import Writer, opened
from .interrupts import termination_as_interrupt
from .model import Build, Model, PathLike
from .outputs import OutputsLike
from .records import OPTIMAL, Record
from .results import BatchResult
from .sampling import whole
from .starts import START_NUMBER
from .study import IfChanged, Request, take_up
from .sweep import Sweep, revised
from .tasks import Task, Terms
from .tracking.values import unused_parameters
from .workers.child import Child
from .workers.cluster import DaskExecutor
from .workers.local import LocalExecutor

CASE_TIMEOUT = 3600.0
LIMITS = ("verbose", "time_limit", "major_iterations", "minor_iterations")  # options that a resumed batch may change


def run(
    model: Build | PathLike,
    cases: Iterable[Mapping[str, Any]] | PathLike,
    out: PathLike,
    *,
    options: Options | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    case_timeout: float | None = None,
    warm: bool | Literal["always"] = True,
    retry_failed: bool = False,
    progress: bool = False,
    outputs: OutputsLike | None = None,
    logs: bool = False,
    starts: int | None = None,
    neighbours: Iterable[str] | None = None,
    add: bool = False,
    depends_on: Iterable[PathLike] | PathLike = (),
    if_changed: IfChanged = "refuse",
    **keywords: Any,
) -> BatchResult:
    """Solve `model(**case)` for each case, and store everything in the folder `out`. The same call resumes.

    `model` is a function, or a Python file that defines `build`. Cases run in `workers` local processes,
    by default one a core, or on the Dask cluster whose address or client is `scheduler`. A case that has
    not answered after `case_timeout` seconds is killed. Keywords are fields of `Options`, as for `solve`.

    A case starts from a solved neighbour, nearest in the parameters `neighbours`, unless it has a start of its own.
    `warm="always"` overrides such a start, and `warm=False` solves every case cold. `starts` solves each case from
    that many starts.

    `outputs` maps the names of further columns to functions of a result. `logs` keeps what each case prints.

    A longer list of cases extends the batch, and with `add` so does any other. If the model, a file that it reads or
    one in `depends_on` has changed, `if_changed` says whether to "refuse", to "rerun" all, or to "keep" the results.
    """
    options = merged(options, keywords)
    check_choices(workers, scheduler, warm, if_changed)
    terms = Terms(
        dataclasses.replace(options, verbose=True) if logs else options,
        checked_timeout(case_timeout, options),
        keeps_logs=bool(logs),
        is_patient=bool(retry_failed),
        is_always_warm=warm == "always" and starts is None,
        draws_starts=starts is not None,
    )
    with without_collection():
        listed = checked_cases(read_cases(cases) if isinstance(cases, str | os.PathLike) else cases)
    loaded = Model(model, depends_on)
    loaded.check_folder(Path(out))
    for names in dict.fromkeys(map(tuple, listed)):
        check_parameters(loaded.build, names)
    if outputs is not None:
        loaded.add_outputs(outputs, parameter_names(listed))
    listed = listed if starts is None else with_starts(listed, starts)
    request = Request(loaded, listed, settings_of(terms, neighbours, listed), if_changed, bool(add))
    with termination_as_interrupt(), opened(Path(out), thorough=bool(retry_failed)) as writer:
        is_migrated = writer.store.version1_model is not None
        numbers = take_up(writer, request)
        try:
            if is_migrated:
                survey(writer, loaded, terms)
            redo = Redo(failed=bool(retry_failed), warm=not warm and if_changed != "keep")
            fill_in(writer, loaded, terms, numbers, redo, Means(workers, scheduler, bool(warm), bool(progress)))
        finally:
            writer.finish()
    return BatchResult._of(writer.store, numbers)


def multistart(problem: Any, starts: int, out: PathLike, **keywords: Any) -> BatchResult:
    """Solve one problem from its own start and from others, `starts` in all. `minima()` of the result lists the ends.

    `problem` is a problem, a trajectory, or a model as for `run`, whose other arguments this takes too. The starts are
    a Sobol sequence between the bounds; for a trajectory, those of its controls and parameters.
    """
    model = (lambda: problem) if isinstance(problem, LinearPart | Formulation) else problem
    return run(model, [{}], out, starts=whole("starts", starts, 1), **keywords)


def check_choices(workers: Any, scheduler: Any, warm: Any, if_changed: Any) -> None:
    if workers is not None and (scheduler is not None or not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers must be a whole number from 1 up, and cannot go with a scheduler; got {workers!r}")
    if isinstance(warm, str) and warm != "always":
        raise InputError(f"warm must be True, False or 'always', not {warm!r}")
    if if_changed not in get_args(IfChanged):
        raise InputError(f"if_changed must be one of {', '.join(get_args(IfChanged))}, not {if_changed!r}")


def checked_timeout(given: float | None, options: Options) -> float:
    """Return the seconds that a case may take. The default leaves ample room beyond the time limit."""
    if given is None:
        return CASE_TIMEOUT if math.isinf(options.time_limit) else 3 * options.time_limit + 30
    if isinstance(given, bool) or not isinstance(given, int | float) or not given > 0:
        raise InputError(f"case_timeout must be a positive number of seconds, not {given!r}")
    return given


def with_starts(cases: list[Case], starts: int) -> list[Case]:
    check_count(whole("starts", starts, 1), "the multistart")
    if START_NUMBER in parameter_names(cases):
        raise InputError(f"starts adds the parameter {START_NUMBER!r} to each case, and the cases have it already")
    return crossed(cases, [{START_NUMBER: number} for number in range(starts)])


def settings_of(terms: Terms, neighbours: Iterable[str] | None, cases: list[Case]) -> dict[str, Any]:
    """Return the options and arguments that a resumed batch must keep, since they decide its results."""
    values = {name: getattr(terms.options, name) for name in FIELDS if name not in LIMITS}
    settings = {name: value for name, value in values.items() if value != FIELDS[name].default}
    if terms.is_always_warm:
        settings["warm"] = "always"
    if neighbours is not None:
        chosen, known = [neighbours] if isinstance(neighbours, str) else list(neighbours), parameter_names(cases)
        for name in chosen:
            if name not in known:
                raise InputError(f"neighbours: the cases have no parameter {name!r}.{suggestion(str(name), known)}")
        settings["neighbours"] = sorted(chosen)
    return settings


@dataclasses.dataclass
class Redo:
    """Which finished cases are solved again."""

    failed: bool
    warm: bool

    def covers(self, record: Record) -> bool:
        return (self.failed and record.status != OPTIMAL) or (self.warm and "warm" in (record.start or ""))


@dataclasses.dataclass
class Means:
    workers: int | None
    scheduler: Any
    is_warm: bool
    shows_progress: bool


def fill_in(writer: Writer, model: Model, terms: Terms, numbers: list[int], redo: Redo, means: Means) -> None:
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
            cases = [case | {START_NUMBER: str(case.get(START_NUMBER))} for case in cases]
        points = coordinates(cases, store.settings.get("neighbours"), unused_parameters(model.build))
        store.parents = store.parents + chains.parents(points, len(store.parents)).tolist()
        writer.write_manifest()
    return store.parents


def survey(writer: Writer, model: Model, terms: Terms) -> None:
    """A folder of version 1 does not say which files its model reads, so a glance at one case finds them."""
    with contextlib.closing(Child(model.parcel(writer.folder), terms)) as child:
        uses = child.perform(Task(0, writer.store.cases[0], is_glance=True)).uses
    writer.note({"uses": uses | writer.store.journal.uses})


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
