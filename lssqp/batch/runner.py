"""The entry points, `run` and `multistart`, and the checks of their arguments."""

import dataclasses
import inspect
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from ..errors import InputError, suggestion
from ..io.minos.specs import changes_in
from ..io.script import check_parameters
from ..options import FIELDS, Options, merged
from ..problem import LinearPart
from ..solve import Formulation
from .backlog import Means, Redo, fill_in, survey
from .cases import Case, check_count, checked_cases, crossed, parameter_names
from .cases_file import read_cases
from .folder.store import without_collection
from .folder.writer import opened
from .interrupts import termination_as_interrupt
from .model import Build, Model, PathLike
from .outputs import OutputsLike
from .results import BatchResult
from .sampling import whole
from .starts import START_NUMBER
from .study import IfChanged, Request, take_up
from .tasks import Terms

CASE_TIMEOUT = 3600.0  # seconds, for a case without a time limit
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

    Return a `BatchResult`. A case that raises, hangs or crashes is recorded as such, and the rest go on. Ctrl-C and
    SIGTERM store what is finished, and then raise `KeyboardInterrupt`.

    What to solve:

    - `model`: a function that returns a problem or a trajectory, or a Python file that defines one named `build`.
    - `cases`: a list of dicts, such as `grid` and `sample` give, a DataFrame, or the path of a CSV file.
    - `options`, and further keywords: the solver's options, as for `solve`.
    - `starts`: solve each case from this many starts. See `multistart`.
    - `warm`: by default a case starts from a solved neighbour, unless it has a start of its own. `"always"`
      overrides such a start, and `False` solves every case cold.
    - `neighbours`: the names of the parameters that make two cases near.

    Where to solve it:

    - `workers`: the number of local processes, by default one for each core.
    - `scheduler`: a Dask cluster, its address or its client, to use instead.
    - `case_timeout`: the seconds after which a case is killed. The default is an hour or, under a `time_limit`,
      three times that limit and 30 seconds more.
    - `progress`: show a progress bar.

    What to store:

    - `outputs`: more columns for the summary, as a dict from names to functions of a result, or as one function
      that returns a dict. A function also gets the parameters that it names.
    - `logs`: keep each case's iteration log, and whatever else it prints.

    If the folder holds results already:

    - `add`: put these cases after the folder's. A list that has all of the folder's cases extends it without this.
    - `retry_failed`: solve the stored cases that are not optimal again.
    - `if_changed`: what to do if the options, the model or a file that it reads have changed. `"refuse"` raises
      `InputError`, `"rerun"` discards the stored results, and `"keep"` keeps them beside the new ones.
    - `depends_on`: more files and folders to watch for changes, such as those that compiled code reads.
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
        if has_drawn_starts(writer.store.cases, loaded.build):
            terms = dataclasses.replace(terms, draws_starts=True)
        try:
            if is_migrated:
                survey(writer, loaded, terms)
            redo = Redo(failed=bool(retry_failed), warm=not warm and if_changed != "keep")
            fill_in(writer, loaded, terms, numbers, redo, Means(workers, scheduler, bool(warm), bool(progress)))
        finally:
            writer.finish()
    return BatchResult._of(writer.store, numbers)


def multistart(problem: Any, starts: int, out: PathLike, **keywords: Any) -> BatchResult:
    """Solve one problem from `starts` starts, its own among them. `minima()` of the result lists the optima found.

    `problem` is a problem, a trajectory, or a model as for `run`. The keywords are those of `run`, and so is the
    folder `out`. The other starts are a Sobol sequence between the bounds. Of a trajectory, only the guesses of the
    controls and the parameters are drawn.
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


def has_drawn_starts(stored: list[Case], build: Build) -> bool:
    """Tell whether `starts` made some of the folder's cases. A later call without it may have to build them too."""
    parameters = inspect.signature(build).parameters.values()
    takes_it = any(given.name == START_NUMBER or given.kind is given.VAR_KEYWORD for given in parameters)
    return not takes_it and any(START_NUMBER in case for case in stored)


def settings_of(terms: Terms, neighbours: Iterable[str] | None, cases: list[Case]) -> dict[str, Any]:
    """Return the options and arguments that a resumed batch must keep, since they decide its results."""
    values = {name: getattr(terms.options, name) for name in FIELDS if name not in LIMITS}
    settings = {name: value for name, value in values.items() if value != FIELDS[name].default}
    settings |= changes_in(terms.options).by_keyword()
    if terms.is_always_warm:
        settings["warm"] = "always"
    if neighbours is not None:
        chosen, known = [neighbours] if isinstance(neighbours, str) else list(neighbours), parameter_names(cases)
        for name in chosen:
            if name not in known:
                raise InputError(f"neighbours: the cases have no parameter {name!r}.{suggestion(str(name), known)}")
        settings["neighbours"] = sorted(chosen)
    return settings
