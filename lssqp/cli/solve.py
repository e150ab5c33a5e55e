"""The `lssqp solve` command, which solves one model."""

import argparse
import contextlib
import dataclasses
import json
import os
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.atomic import is_stream
from ..io.minos.basis_file import read_basis
from ..io.minos.basis_writer import write_basis
from ..io.minos.specs import Specs, changes_in, read_specs
from ..io.report import write_report
from ..io.tables import as_json
from ..io.writing import write
from ..log import summary
from ..options import FIELDS, Options
from ..problem import is_linear
from ..qp.ranging import ranging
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
    parser.add_argument(
        "file", type=Path, help="an MPS, QPS, LP or .nl file, - for standard input, or a Python file with build()"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object, and no log")
    parser.add_argument("--quiet", action="store_true", help="print the summary without the log")
    parser.add_argument("--maximize", action="store_true", help="maximise the objective, whatever the files say")
    parser.add_argument("--refine", type=float, metavar="TOLERANCE", help="refine a trajectory's mesh to this error")
    parser.add_argument(
        "--skip-undeclared", action="store_true", help="skip an MPS file's entries in undeclared rows and columns"
    )
    parser.add_argument("--relax", action="store_true", help="treat integer columns as continuous")
    parser.add_argument(
        "--drop-tolerance", type=float, default=0.0, metavar="N", help="drop an MPS file's tiny entries, up to N"
    )
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the result, however the solve ends")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--resume", type=Path, metavar="FILE", help="start warm from a saved result")
    start.add_argument("--read-basis", type=Path, metavar="FILE", help="start from a basis in the MPS basis format")
    parser.add_argument("--write-basis", type=Path, metavar="FILE", help="write the last basis in that format")
    parser.add_argument(
        "--write-model", type=Path, metavar="FILE", help="write an LP or QP as MPS, or as LP if FILE ends in .lp"
    )
    parser.add_argument("--specs", type=Path, metavar="FILE", help="apply a MINOS or SNOPT SPECS file")
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write the solution by name, as .csv, .json or text; - prints it"
    )
    parser.add_argument("--ranging", action="store_true", help="add an LP's cost and bound ranges to the report")
    add_model_arguments(parser)
    parser.set_defaults(command=run)


def run(arguments: argparse.Namespace) -> int:
    # What a model prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        options = specs_of(arguments)
        problem, settings = load_model(arguments, options)
        if arguments.refine is not None:
            ask_for_refinement(problem, arguments.refine)
        check_files(problem, arguments)
        if arguments.write_model is not None:
            write(problem, arguments.write_model)
        earlier = arguments.resume and load(arguments.resume)
        earlier = read_basis(problem, arguments.read_basis) if arguments.read_basis else earlier
        verbose = not (arguments.json or arguments.quiet)
        result = solve(problem, options, warm_start=earlier, **{"verbose": verbose, **settings})
        write_files(problem, result, arguments)
    if arguments.json:
        print(json.dumps(as_record(result), allow_nan=False))
    elif arguments.quiet:
        print(summary(result))
    elif result.x.size <= SHOWN_VARIABLES and not isinstance(problem, Formulation) and not arguments.report:
        names = problem.variable_names or [f"x[{column}]" for column in range(result.x.size)]
        width = max(map(len, names))
        print("", *(f"{name:<{width}}  {value:16.9g}" for name, value in zip(names, result.x, strict=True)), sep="\n")
    return 0 if result.success else 1


def specs_of(arguments: argparse.Namespace) -> Options | None:
    """Return the options of the SPECS file. --maximize is that keyword, added as its last line."""
    options = None if arguments.specs is None else read_specs(arguments.specs)
    if not arguments.maximize:
        return options
    settings = {} if options is None else {name: getattr(options, name) for name in FIELDS}
    return Specs(_changes=dataclasses.replace(changes_in(options), goal="maximize"), **settings)


def ask_for_refinement(problem: Any, tolerance: float) -> None:
    if not hasattr(problem, "refine_mesh"):
        raise InputError("--refine is for trajectories")
    problem.refine_mesh(tolerance)


def check_files(problem: Any, arguments: argparse.Namespace) -> None:
    """Refuse output that cannot be written. This runs before the solve, so that no result is lost."""
    if isinstance(problem, Formulation) and (arguments.read_basis or arguments.write_basis):
        raise InputError("a trajectory has no basis file: use --save and --resume")
    if isinstance(problem, Formulation) and arguments.report and arguments.report.suffix.lower() != ".csv":
        raise InputError("the report of a trajectory is a table: name a .csv file")
    if arguments.ranging and not is_linear(problem):
        raise InputError("--ranging is for linear programs")
    # --save may replace the file of --resume, and --write-basis that of --read-basis, so those are not listed.
    taken = {arguments.file.resolve(): "the model"}
    if arguments.specs is not None:
        taken[arguments.specs.resolve()] = "the SPECS file"
    for flag in ("--save", "--write-basis", "--write-model", "--report"):
        path = getattr(arguments, flag[2:].replace("-", "_"))
        if path is None or str(path) == "-" or is_stream(path):
            continue
        if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
            raise InputError(f"cannot write {path}: it is a folder, or its folder is missing or read-only")
        if path.resolve() in taken:
            raise InputError(f"writing {path} would overwrite {taken[path.resolve()]}")
        taken[path.resolve()] = f"the file of {flag}"


def write_files(problem: Any, result: Any, arguments: argparse.Namespace) -> None:
    if arguments.save is not None:
        save(result, arguments.save)
    if arguments.write_basis is not None:
        write_basis(problem, result, arguments.write_basis)
    if arguments.report is not None and isinstance(problem, Formulation):
        result.write_csv(arguments.report)
    elif arguments.report is not None or arguments.ranging:
        ranges = ranging(problem, result) if arguments.ranging and result.success else None
        write_report(problem, result, str(arguments.report or "-"), ranges=ranges)


def as_record(result: Result) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(Result) if field.name != "state"]
    return {name: as_json(getattr(result, name)) for name in [*names, "success"]}
