"""`lssqp STUB -AMPL`, the call by which AMPL and Pyomo run a solver."""

import argparse
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, InputWarning
from ..options import FIELDS, merged
from ..solve import solve
from .settings import literal

FLAG = "-AMPL"
VARIABLE = "lssqp_options"
SWITCHES = {"relax", *(name for name, option in FIELDS.items() if option.type is bool)}
WORDS = {"yes": True, "no": False, 1: True, 0: False}


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """Parse AMPL's command line, in which the model's name without .nl (the stub) comes before the options."""
    stub, *options = [word for word in words if word != FLAG] or [""]
    return argparse.Namespace(command=run, stub=stub, options=" ".join(options))


def run(arguments: argparse.Namespace) -> int:
    """Exit 0 whenever the .sol file is written: the caller takes the status from there."""
    from ..io.nl.reader import NlReader
    from ..io.nl.sol import write_sol
    from ..io.nl.tokens import NL_ENDING

    if not arguments.stub:
        raise InputError(f"usage: lssqp STUB {FLAG} [NAME=VALUE ...]")
    settings = settings_in(os.environ.get(VARIABLE, "")) | settings_in(arguments.options)
    relax = settings.pop("relax", False)
    options, stub = merged(None, settings), NL_ENDING.sub("", arguments.stub)
    reader = NlReader(Path(f"{stub}.nl" if stub == arguments.stub else arguments.stub), relax)
    for doubt in reader.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=1)
    result = solve(reader.problem(), options)
    message = (
        f"lssqp {__version__}: {result.status}; {result.message}\n"
        f"objective {result.objective:.12g}; {result.major_iterations} major and "
        f"{result.minor_iterations} minor iterations"
    )
    write_sol(Path(f"{stub}.sol"), reader.header, result, message)
    return 0


def settings_in(text: str) -> dict[str, Any]:
    """Parse options that are written as NAME=VALUE or as NAME VALUE."""
    words = re.findall(r"""[^\s="']+""", text)
    if len(words) % 2:
        raise InputError(f"each option needs a name and a value, unlike in {text.strip()!r}")
    return {name: value_of(name, word) for name, word in zip(words[::2], words[1::2], strict=True)}


def value_of(name: str, word: str) -> Any:
    value = literal(word)
    if name not in SWITCHES:
        return value
    if not isinstance(value, str | int) or value not in WORDS:
        raise InputError(f"option {name} must be 1 or 0, not {word!r}")
    return WORDS[value]
