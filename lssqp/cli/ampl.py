"""`lssqp STUB -AMPL`, the call by which AMPL and Pyomo run a solver, and the other flags that such solvers have."""

import argparse
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from ..arrays import Vector
from ..errors import InputError, InputWarning
from ..io.nl.sol import Answer, write_sol
from ..io.nl.tokens import NL_ENDING
from ..options import FIELDS, Options
from ..result import Status
from .settings import literal

# The functions import these when they need them, so that the other commands start quickly.
if TYPE_CHECKING:
    from ..bridges.foreign_options import Translation
    from ..io.nl.reader import NlReader

FLAG = "-AMPL"
VARIABLE = "lssqp_options"
COMMANDS = ("solve", "batch", "plot")
FLAGS = {
    "--": "end of the flags",
    "-=": "list the options",
    "-?": "show this usage",
    "-e": "accepted and ignored, since options are not echoed",
    "-s": f"write STUB.sol without {FLAG}",
}
USAGE = f"usage: lssqp [FLAGS] STUB [{FLAG}] [NAME=VALUE ...]"
OWN_OPTIONS = {
    "outlev": "1 prints an iteration log, and 0 does not.",
    "relax": "1 treats integer variables as continuous.",
    "wantsol": f"Without {FLAG}, a sum: 1 writes STUB.sol, 2 prints the variables, 4 the duals, 8 hides the verdict.",
}
WRITES_FILE, PRINTS_VARIABLES, PRINTS_DUALS, HIDES_MESSAGE = 1, 2, 4, 8
SWITCHES = {"relax", *(name for name, option in FIELDS.items() if option.type is bool)}
WORDS = {"yes": True, "no": False, 1: True, 0: False}
OPTION_WORD = re.compile(r""""([^"]*)"|'([^']*)'|([^\s="']+)""")


def is_call(words: Sequence[str]) -> bool:
    """Tell whether the command line is in AMPL's form, and does not start with one of our commands."""
    if FLAG in words:
        return True
    first = words[0] if words else COMMANDS[0]
    return first not in COMMANDS and (first in FLAGS or bool(NL_ENDING.search(first)) or os.path.isfile(f"{first}.nl"))


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """Parse AMPL's command line: flags, the model's name without .nl (the stub), and then the options."""
    stub, *options = [word for word in words if word != FLAG and word not in FLAGS] or [""]
    # The shell has removed the quotes from a value with blanks, such as the path of an option file.
    quoted = [re.sub(r"""^(\w+)=([^"'=]*\s[^"'=]*)$""", r'\1="\2"', word) for word in options]
    command = show_usage if "-?" in words else list_options if "-=" in words else run
    return argparse.Namespace(command=command, stub=stub, options=" ".join(quoted), words=words)


def show_usage(_: argparse.Namespace) -> int:
    flags = (f"  {flag}  {meaning}" for flag, meaning in (FLAGS | {"-v": "show the version"}).items())
    print(USAGE, "", *flags, "", "lssqp --help lists the other commands.", sep="\n")
    return 0


def list_options(_: argparse.Namespace) -> int:
    from ..bridges.foreign_options import TRANSLATED

    meanings = {name: option.metadata["meaning"] for name, option in FIELDS.items()} | OWN_OPTIONS
    meanings |= dict.fromkeys(TRANSLATED, "Another solver's option, which is translated.")
    width = max(map(len, meanings))
    print(*(f"{name:<{width}}  {meaning}" for name, meaning in sorted(meanings.items())), sep="\n")
    return 0


def run(arguments: argparse.Namespace) -> int:
    """Exit 0 whenever the .sol file is written: the caller takes the status from there."""
    from ..bridges.foreign_options import Translation
    from ..io.nl.reader import NlReader

    if not arguments.stub:
        raise InputError(USAGE)
    settings = settings_in(os.environ.get(VARIABLE, "")) | settings_in(arguments.options)
    relax, wanted, level = (settings.pop(name, 0) for name in ("relax", "wantsol", "outlev"))
    wanted = WRITES_FILE | HIDES_MESSAGE if FLAG in arguments.words else wanted | ("-s" in arguments.words)
    translation = Translation(settings, "option", with_snopt=False)
    options, stub = translation.options({"verbose": level > 0}), NL_ENDING.sub("", arguments.stub)
    reader = NlReader(Path(f"{stub}.nl" if stub == arguments.stub else arguments.stub), relax)
    for doubt in filter(None, (translation.warning(), *reader.doubts)):
        warnings.warn(doubt, InputWarning, stacklevel=1)
    answer = answer_to(reader, translation, options)
    if wanted & WRITES_FILE:
        maximize = reader.segments.maximize != translation.turns_objective
        write_sol(Path(f"{stub}.sol"), reader.header, answer, maximize)
    if not wanted & HIDES_MESSAGE:
        print(answer.message)
    if wanted & PRINTS_VARIABLES:
        print_values("variable", reader.variable_names, "_svar", answer.x)
    if wanted & PRINTS_DUALS:
        print_values("constraint", reader.row_names, "_scon", answer.multipliers)
    return 0 if wanted & WRITES_FILE or answer.status is Status.OPTIMAL else 1


def answer_to(reader: "NlReader", translation: "Translation", options: Options) -> Answer:
    """Crossed bounds come from a model's data, so for the caller they are a verdict and no fault in the file."""
    if reader.segments.crossing is not None:
        message = f"lssqp {__version__}: {Status.INFEASIBLE}; {reader.segments.crossing}"
        start = reader.start()
        return Answer(Status.INFEASIBLE, message, start, np.zeros(reader.header.rows), np.zeros_like(start))
    result = translation.solve(reader.problem(), options)
    message = (
        f"lssqp {__version__}: {result.status}; {result.message}\n"
        f"objective {result.objective:.12g}; {result.major_iterations} major and "
        f"{result.minor_iterations} minor iterations"
    )
    return Answer(result.status, message, result.x, result.multipliers, result.reduced_costs)


def print_values(title: str, names: list[str] | None, generic_name: str, values: Vector) -> None:
    names = names or [f"{generic_name}[{index + 1}]" for index in range(values.size)]
    width = max(map(len, [title, *names]))
    lines = (
        f"{name:<{width}}  {value}" for name, value in zip([title, *names], ["value", *values.tolist()], strict=True)
    )
    print("", *lines, sep="\n")


def settings_in(text: str) -> dict[str, Any]:
    """Parse options that are written as NAME=VALUE or as NAME VALUE. A value with blanks is in quotes."""
    words = ["".join(parts) for parts in OPTION_WORD.findall(text)]
    if len(words) % 2:
        raise InputError(f"each option needs a name and a value, unlike in {text.strip()!r}")
    return {name: value_of(name, word) for name, word in zip(words[::2], words[1::2], strict=True)}


def value_of(name: str, word: str) -> Any:
    value = literal(word)
    if name in ("wantsol", "outlev") and not (isinstance(value, int) and value >= 0):
        raise InputError(f"option {name} must be a whole number from 0 up, not {word!r}")
    if name not in SWITCHES:
        return value
    if not isinstance(value, str | int) or value not in WORDS:
        raise InputError(f"option {name} must be 1 or 0, not {word!r}")
    return WORDS[value]
