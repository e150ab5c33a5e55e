"""Reads a model file of any format."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError, InputWarning
from ..options import Options
from ..problem import Problem, QuadraticProblem
from .minos.specs import changes_in
from .mps.builder import Builder
from .source import Spooled, source_at


def read(
    path: str | os.PathLike[str],
    *,
    relax: bool = False,
    drop_tolerance: float = 0.0,
    skip_undeclared: bool = False,
    specs: str | os.PathLike[str] | Options | None = None,
) -> Problem | QuadraticProblem:
    """Read an MPS, QPS, CPLEX LP or AMPL .nl file, compressed or not. The path "-" is standard input.

    Return a `QuadraticProblem`, or a `Problem` if the model has nonlinear functions or quadratic rows. A nonlinear
    .nl file needs the `casadi` extra. A fault raises `InputError`, and what solvers read in different ways gives an
    `InputWarning`. Both name the line.

    - `relax`: treat integer and semicontinuous columns as continuous. Without it they are refused.
    - `drop_tolerance`: drop, with a warning, the entries of an MPS file's rows that are at most this size and also
      tiny beside the rest of their row. By default every entry is kept.
    - `skip_undeclared`: skip, with a warning, an MPS file's entries in rows and columns that it does not declare.
    - `specs`: a SPECS file, or what `read_specs` made of one. Its keywords that change the problem are applied.
    """
    from .formats import foreign_format, is_lp  # here, so that the command line starts quickly
    from .lp.reader import LpReader
    from .nl.reader import NlReader
    from .nl.tokens import is_nl

    if not isinstance(drop_tolerance, int | float) or not drop_tolerance >= 0:
        raise InputError(f"drop_tolerance must be a number from 0 up, not {drop_tolerance!r}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of a file, not {type(path).__name__}")
    changes = changes_in(specs)
    source = Spooled(sys.stdin.buffer, "standard input") if path == "-" else source_at(Path(path))
    reader: NlReader | LpReader | Builder
    try:
        if is_nl(source):
            reader = NlReader(source, relax)
        elif is_lp(source):
            reader = LpReader(source, relax)
        else:
            reader = Builder(source, relax, drop_tolerance, skip_undeclared, changes.choices)
    except InputError as error:
        if (name := foreign_format(source)) is None:
            raise
        raise InputError(
            f"{source} seems to be {name}. lssqp reads models in the MPS, CPLEX LP and .nl formats. ({error})"
        ) from None
    with np.errstate(over="ignore"):  # the results are checked
        problem = reader.problem()
    for doubt in reader.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return changes.applied_to(problem)
