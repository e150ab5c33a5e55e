"""The `lssqp batch` command, which solves many cases of one model."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import InputError
from .settings import add_option_flags, assignments, chosen_options, literal


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "batch",
        help="solve many cases of one model",
        description="Solve many cases of one model. The same command resumes. Exit 0 if all are optimal, else 1.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, help="a Python file that defines build()")
    parser.add_argument("--cases", type=Path, metavar="CSV", help="a table with a column for each parameter of build()")
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="A,B,C or FIRST:LAST:COUNT; all combinations are run",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter that all cases share"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="local processes; by default one a core")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--case-timeout", type=float, metavar="SECONDS", help="kill a case that takes longer")
    parser.add_argument("--cold", action="store_true", help="start every case from the model's own guess")
    parser.add_argument("--retry-failed", action="store_true", help="run again the stored cases that are not optimal")
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    add_option_flags(parser)
    parser.set_defaults(command=run)


def run(arguments: argparse.Namespace) -> int:
    from .. import batch

    try:
        result = batch.run(
            arguments.file,
            cases_of(arguments),
            arguments.out,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            case_timeout=arguments.case_timeout,
            warm=not arguments.cold,
            retry_failed=arguments.retry_failed,
            progress=not arguments.quiet,
            **chosen_options(arguments),
        )
    except KeyboardInterrupt:
        print("lssqp: interrupted; the finished cases are stored, and the same command resumes", file=sys.stderr)
        return 1
    counts = ", ".join(f"{count} {status}" for status, count in Counter(row["status"] for row in result.rows).items())
    print(f"{len(result)} cases: {counts}. See {result.folder / 'summary.csv'}")
    return 0 if result.success else 1


def cases_of(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    """Combine each row of the --cases table with each point of the --grid, and add the values of --set."""
    from ..batch import grid, read_cases

    if arguments.cases is None and not arguments.grid:
        raise InputError("give the cases with --cases or --grid")
    rows = [{}] if arguments.cases is None else read_cases(arguments.cases)
    axes = {name: [value] for name, value in assignments(arguments.set).items()}
    for name, values in assignments(arguments.grid, grid_values).items():
        axes[name] = [*axes.pop(name, []), *values]
    for name in axes:
        if any(name in row for row in rows):
            raise InputError(f"{name!r} is a column of {arguments.cases}, and is given on the command line too")
    return [row | point for row in rows for point in grid(**axes)]


def grid_values(text: str) -> list[Any]:
    if ":" not in text:
        return [literal(part.strip()) for part in text.split(",")]
    parts = [literal(part.strip()) for part in text.split(":")]
    if (
        len(parts) != 3
        or not all(isinstance(part, int | float) for part in parts)
        or not isinstance(parts[2], int)
        or parts[2] < 2
    ):
        raise InputError(f"a range is FIRST:LAST:COUNT with a count of at least 2, not {text!r}")
    first, last, count = parts
    values = [float(f"{first + (last - first) * step / (count - 1):.15g}") for step in range(count)]
    is_whole = isinstance(first, int) and isinstance(last, int) and (last - first) % (count - 1) == 0
    return [int(value) for value in values] if is_whole else values
