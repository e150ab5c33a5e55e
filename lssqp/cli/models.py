"""Loads the model that a command names."""

import argparse
import inspect
from typing import Any

from ..errors import InputError
from ..io.minos.specs import changes_in
from ..io.reading import read
from ..io.script import check_parameters, load_build, source_of
from ..options import FIELDS, Options, merged
from .settings import add_option_flags, assignments, chosen_options


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter of build(), or a solver option"
    )
    add_option_flags(parser)


def load_model(arguments: argparse.Namespace, specs: Options | None = None) -> tuple[Any, dict[str, Any]]:
    """Return the problem and the solver's options. A name in --set means a parameter of build() if it has one."""
    settings = assignments(arguments.set)
    if arguments.file.suffix.lower() == ".py":
        build = load_build(arguments.file, source_of(arguments.file))
        declared = inspect.signature(build).parameters
        parameters = {name: settings.pop(name) for name in list(settings) if name in declared or name not in FIELDS}
        check_parameters(build, parameters)
        problem = build(**parameters)
        if problem is None:
            raise InputError(f"{arguments.file}: build() returned nothing")
        problem = changes_in(specs).applied_to(problem)
    else:
        merged(None, settings)
        problem = read(
            str(arguments.file),
            relax=arguments.relax,
            drop_tolerance=arguments.drop_tolerance,
            skip_undeclared=arguments.skip_undeclared,
            specs=specs,
        )
    return problem, settings | chosen_options(arguments)
