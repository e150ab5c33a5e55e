"""`lssqp solve`."""

import argparse
import contextlib
import dataclasses
import json
import math
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.mps import DROP_TOLERANCE
from ..log import summary
from ..result import Result
from ..solve import Formulation, solve
from ..storage import load, save
from .models import add_model_arguments, load_model

SHOWN_VARIABLES = 20


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "solve",
        help="solve one model",
        description="Solve one model. Exit 0 for an optimal result, 1 for any other, and 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, help="an MPS or QPS file, or a Python file that defines build()")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object, and no log")
    parser.add_argument("--quiet", action="store_true", help="print the summary without the log")
    parser.add_argument("--relax", action="store_true", help="treat integer columns as continuous")
    parser.add_argument(
        "--drop-tolerance", type=float, default=DROP_TOLERANCE, metavar="N", help="for tiny entries of an MPS file"
    )
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the result, however the solve ends")
    parser.add_argument("--resume", type=Path, metavar="FILE", help="start warm from a saved result")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a trajectory's values at its nodes")
    add_model_arguments(parser)
    parser.set_defaults(command=run)


def run(arguments: argparse.Namespace) -> int:
    # What a model prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        problem, settings = load_model(arguments)
        check_outputs(problem, arguments.csv, arguments.save)
        earlier = None if arguments.resume is None else load(arguments.resume)
        result = solve(problem, warm_start=earlier, **{"verbose": not (arguments.json or arguments.quiet), **settings})
    if arguments.save is not None:
        save(result, arguments.save)
    if arguments.csv is not None:
        result.write_csv(arguments.csv)
    if arguments.json:
        print(json.dumps(as_record(result), allow_nan=False))
    elif arguments.quiet:
        print(summary(result))
    elif result.x.size <= SHOWN_VARIABLES and not isinstance(problem, Formulation):
        names = problem.variable_names or [f"x[{column}]" for column in range(result.x.size)]
        width = max(map(len, names))
        print("", *(f"{name:<{width}}  {value:16.9g}" for name, value in zip(names, result.x, strict=True)), sep="\n")
    return 0 if result.success else 1


def check_outputs(problem: Any, table: Path | None, *others: Path | None) -> None:
    """Before the solve, so that its result is not lost."""
    if table is not None and not isinstance(problem, Formulation):
        raise InputError("--csv is for trajectories")
    for path in filter(None, (table, *others)):
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")


def as_record(result: Result) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(Result) if field.name != "state"]
    return {name: plain(getattr(result, name)) for name in [*names, "success"]}


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray):
        return [plain(entry) for entry in value.tolist()]
    return None if isinstance(value, float) and not math.isfinite(value) else value
