"""The `lssqp batch` command, which solves many cases of one model."""

import argparse
import itertools
import math
import sys
import warnings
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning, require_extra
from .settings import add_option_flags, assignments, chosen_options, literal

MINIMA_SHOWN = 20


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "batch",
        help="solve many cases of one model",
        description="Solve many cases of one model. The same command resumes. Exit 0 if all are optimal, else 1.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, help="a Python file that defines build()")
    add_case_flags(parser.add_argument_group("cases"))
    add_folder_flags(parser.add_argument_group("results"))
    add_running_flags(parser.add_argument_group("running"))
    add_option_flags(parser)
    parser.set_defaults(command=run)


def add_repeated(group: Any, flag: str, metavar: str, meaning: str) -> None:
    group.add_argument(flag, action="append", default=[], metavar=metavar, help=meaning)


def add_case_flags(group: Any) -> None:
    group.add_argument("--cases", type=Path, metavar="CSV", help="a table with a column for each parameter of build()")
    add_repeated(group, "--grid", "NAME=VALUES", "A,B,C or FIRST:LAST:COUNT; all combinations are run")
    add_repeated(group, "--sample", "NAME=DISTRIBUTION", "LOW:HIGH, A,B,C, or one of scipy.stats such as norm(100,5)")
    group.add_argument("--count", type=int, metavar="N", help="how many cases to sample")
    group.add_argument("--sampling", choices=("sobol", "latin-hypercube", "monte-carlo"), help="by default sobol")
    group.add_argument("--seed", type=int, metavar="N", help="of the sample; by default 0")
    add_repeated(group, "--set", "NAME=VALUE", "a parameter that all cases share")
    group.add_argument("--starts", type=int, metavar="N", help="solve each case from N starts, and list the minima")


def add_folder_flags(group: Any) -> None:
    group.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add_repeated(group, "--output", "NAME[=EXPRESSION]", "a column, from the file's function NAME or from `result`")
    group.add_argument("--logs", action="store_true", help="keep each case's log")
    group.add_argument("--parquet", action="store_true", help="write summary.parquet too")
    group.add_argument("--add", action="store_true", help="add these cases to those in the folder")
    add_repeated(group, "--depends-on", "PATH", "a file or folder that the model uses, and lssqp cannot see")
    group.add_argument(
        "--if-changed",
        choices=("refuse", "rerun", "keep"),
        default="refuse",
        help="what to do with the stored results if the model or the options have changed",
    )
    group.add_argument("--retry-failed", action="store_true", help="run again the stored cases that are not optimal")


def add_running_flags(group: Any) -> None:
    place = group.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="local processes; by default one a core")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument("--case-timeout", type=float, metavar="SECONDS", help="kill a case that takes longer")
    start = group.add_mutually_exclusive_group()
    start.add_argument("--cold", action="store_true", help="start every case from the model's own guess")
    start.add_argument("--always-warm", action="store_true", help="start from a neighbour even if the guess differs")
    group.add_argument("--neighbours", nargs="+", metavar="NAME", help="the parameters that make two cases near")
    group.add_argument("--quiet", action="store_true", help="show no progress bar")


def run(arguments: argparse.Namespace) -> int:
    from .. import batch

    if arguments.parquet:
        require_extra("pyarrow.parquet", "tables")
    cases = cases_of(arguments)
    try:
        result = batch.run(
            arguments.file,
            cases,
            arguments.out,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            case_timeout=arguments.case_timeout,
            warm="always" if arguments.always_warm else not arguments.cold,
            retry_failed=arguments.retry_failed,
            progress=not arguments.quiet,
            outputs=assignments([text if "=" in text else f"{text}={text}" for text in arguments.output], str) or None,
            logs=arguments.logs,
            starts=arguments.starts,
            neighbours=arguments.neighbours,
            add=arguments.add,
            depends_on=arguments.depends_on,
            if_changed=arguments.if_changed,
            **chosen_options(arguments),
        )
    except KeyboardInterrupt:
        print("lssqp: interrupted; the finished cases are stored, and the same command resumes", file=sys.stderr)
        return 1
    if arguments.parquet:
        batch.load(result.folder).write_parquet(result.folder / "summary.parquet")
    print(f"{result._tally()}. See {result.folder / 'summary.csv'}")
    if arguments.starts and not arguments.add:
        for place, case in enumerate(cases[:MINIMA_SHOWN]):
            print_minima(result[place * arguments.starts : (place + 1) * arguments.starts], case)
    return 0 if result.success else 1


def print_minima(result: Any, case: dict[str, Any]) -> None:
    """Points with the same objective, as a symmetry gives them, share a line."""
    minima = result.minima()
    subject = "".join(f", {name}={value}" for name, value in case.items())
    print(f"\nDistinct minima{subject}: {len(minima)}\n{'objective':>16} {'points':>7} {'starts':>7}  solution")
    groups = [list(group) for _, group in itertools.groupby(minima, lambda minimum: f"{minimum.objective:.6g}")]
    for group in groups[:MINIMA_SHOWN]:
        solution = result.folder / result.rows[group[0].cases[0]]["solution"]
        print(f"{group[0].objective:16.9g} {len(group):7d} {sum(len(one.cases) for one in group):7d}  {solution}")
    if rest := sum(map(len, groups[MINIMA_SHOWN:])):
        print(f"and {rest} more")


def cases_of(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """Combine each row of the --cases table with each point of the --grid and each --sample, and add --set."""
    from ..batch import grid, read_cases
    from ..batch.cases import crossed, parameter_names

    if arguments.cases is None and not (arguments.grid or arguments.sample or arguments.starts is not None):
        raise InputError("give the cases with --cases, --grid, --sample or --starts")
    warn_of_repeats("--grid", arguments.grid)
    warn_of_repeats("--sample", arguments.sample)
    rows = [{}] if arguments.cases is None else read_cases(arguments.cases)
    axes = {name: [value] for name, value in assignments(arguments.set).items()}
    for name, values in assignments(arguments.grid, grid_values).items():
        axes[name] = [*axes.pop(name, []), *values]
    draws, columns = sampled(arguments), parameter_names(rows)
    for name in (*axes, *draws[0]):
        if name in columns:
            raise InputError(f"{name!r} is a column of {arguments.cases}, and is given on the command line too")
        if name in axes and name in draws[0]:
            raise InputError(f"{name!r} is sampled, and is given with --grid or --set too")
    return crossed(rows, grid(**axes), draws)


def warn_of_repeats(flag: str, texts: list[str]) -> None:
    """Someone who gives a name twice may expect the cases of both."""
    names = [text.partition("=")[0].strip() for text in texts]
    for name in dict.fromkeys(name for name in names if names.count(name) > 1):
        warnings.warn(f"{flag} has {name!r} more than once, and only the last counts", InputWarning, stacklevel=1)


def sampled(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    from ..batch import sample

    choices = {name: value for name in ("count", "sampling", "seed") if (value := getattr(arguments, name)) is not None}
    if not arguments.sample:
        if choices:
            raise InputError(f"--{next(iter(choices))} goes with --sample")
        return [{}]
    if "count" not in choices:
        raise InputError("--sample needs --count, the number of cases to draw")
    return sample(assignments(arguments.sample, distribution), **choices)


def distribution(text: str) -> Any:
    """Turn LOW:HIGH into a tuple and A,B,C into a list. Any other text should name a distribution of SciPy."""
    if "(" in text or not ({":", ","} & set(text)):
        return text
    return tuple(literal(part.strip()) for part in text.split(":")) if ":" in text else grid_values(text)


def grid_values(text: str) -> list[Any]:
    """Parse A,B,C or FIRST:LAST:COUNT. A range between whole numbers, in whole steps, gives integers."""
    from ..batch.cases import check_count

    if ":" not in text:
        return [literal(part.strip()) for part in text.split(",")]
    parts = [literal(part.strip()) for part in text.split(":")]
    is_numeric = len(parts) == 3 and all(isinstance(part, int | float) and abs(part) < math.inf for part in parts)
    if not is_numeric or parts[2] % 1 or parts[2] < 2:
        raise InputError(f"a range is FIRST:LAST:COUNT with a count of at least 2, not {text!r}")
    first, last, count = parts[0], parts[1], int(parts[2])
    check_count(count, "the grid")
    values = [float(f"{first + (last - first) * step / (count - 1):.15g}") for step in range(count)]
    is_whole = isinstance(first, int) and isinstance(last, int) and (last - first) % (count - 1) == 0
    return [int(value) for value in values] if is_whole else values
