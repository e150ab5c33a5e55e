"""The `lssqp plot` command, which draws a trajectory or a sweep."""

import argparse
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..result import Result
from ..solve import solve
from ..storage import load
from .models import add_model_arguments, load_model
from .settings import assignments


def add_command(commands: Any) -> None:
    parser = commands.add_parser("plot", help="plot a trajectory or a sweep", allow_abbrev=False)
    parser.add_argument("file", type=Path, help="a result file, a batch's folder, or a Python file to solve first")
    parser.add_argument(
        "--out", type=Path, metavar="IMAGE", help="a .png, .svg or .pdf; by default FILE's name with .png"
    )
    parser.add_argument(
        "--names", nargs="+", metavar="NAME", help="the states, controls and outputs to show, or a batch's columns"
    )
    parser.add_argument("--against", nargs="+", metavar="NAME", help="one or two parameters, for the axes of a batch")
    parser.add_argument(
        "--where", action="append", default=[], metavar="NAME=VALUE", help="plot only these cases of a batch"
    )
    add_model_arguments(parser)
    parser.set_defaults(command=run)


def run(arguments: argparse.Namespace) -> int:
    from .. import batch
    from ..trajectory import TrajectoryResult

    if arguments.file.is_dir():
        image = arguments.out or arguments.file / "sweep.png"
        cases = batch.load(arguments.file).where(**assignments(arguments.where))
        cases.plot(image, names=arguments.names, against=arguments.against)
    elif arguments.against or arguments.where:
        raise InputError(f"--against and --where are for the folder of a batch, and {arguments.file} is not one")
    else:
        image, result = arguments.out or Path(f"{arguments.file.stem}.png"), result_of(arguments)
        if not isinstance(result, TrajectoryResult):
            raise InputError(f"{arguments.file} is not a trajectory, so there is nothing to plot")
        result.plot(image, names=arguments.names)
    print(f"wrote {image}")
    return 0


def result_of(arguments: argparse.Namespace) -> Result:
    if arguments.file.suffix.lower() != ".py":
        return load(arguments.file)
    problem, settings = load_model(arguments)
    return solve(problem, **settings)
