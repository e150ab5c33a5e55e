"""`lssqp solve`."""

import argparse
import contextlib
import dataclasses
import inspect
import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.mps import DROP_TOLERANCE, read
from ..io.script import check_parameters, load_build
from ..log import summary
from ..options import FIELDS, merged
from ..result import Result
from ..solve import solve
from .settings import add_option_flags, assignments, chosen_options

SHOWN_VARIABLES = 20


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "solve",
        help="solve one model",
        description="Solve one model. Exit 0 for an optimal result, 1 for any other, and 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", type=Path, help="an MPS or QPS file, or a Python file that defines build()")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of build(), or a solver option"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object, and no log")
    parser.add_argument("--quiet", action="store_true", help="print the summary without the log")
    parser.add_argument("--relax", action="store_true", help="treat integer columns as continuous")
    parser.add_argument(
        "--drop-tolerance", type=float, default=DROP_TOLERANCE, metavar="N", help="for tiny entries of an MPS file"
    )
    add_option_flags(parser)
    parser.set_defaults(command=run)


def run(arguments: argparse.Namespace) -> int:
    # What a model prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        problem, settings = load(arguments)
        verbose = not (arguments.json or arguments.quiet)
        result = solve(problem, merged(None, {"verbose": verbose, **settings, **chosen_options(arguments)}))
    if arguments.json:
        print(json.dumps(as_record(result), allow_nan=False))
    elif arguments.quiet:
        print(summary(result))
    elif result.x.size <= SHOWN_VARIABLES:
        names = problem.variable_names or [f"x[{column}]" for column in range(result.x.size)]
        width = max(map(len, names))
        print("", *(f"{name:<{width}}  {value:16.9g}" for name, value in zip(names, result.x, strict=True)), sep="\n")
    return 0 if result.success else 1


def load(arguments: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """The problem, and the --set values that are solver options. A parameter of build() has first claim to a name."""
    settings = assignments(arguments.set)
    if arguments.file.suffix.lower() != ".py":
        merged(None, settings)
        return read(arguments.file, relax=arguments.relax, drop_tolerance=arguments.drop_tolerance), settings
    build = load_build(arguments.file)
    declared = inspect.signature(build).parameters
    parameters = {name: settings.pop(name) for name in list(settings) if name in declared or name not in FIELDS}
    check_parameters(build, parameters)
    problem = build(**parameters)
    if problem is None:
        raise InputError(f"{arguments.file}: build() returned nothing")
    return problem, settings


def as_record(result: Result) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(Result) if field.name != "state"]
    return {name: plain(getattr(result, name)) for name in [*names, "success"]}


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray):
        return [plain(entry) for entry in value.tolist()]
    return None if isinstance(value, float) and not math.isfinite(value) else value
