"""Reads a model file of any format."""

import os
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError, InputWarning
from ..options import Options
from ..problem import Problem, QuadraticProblem
from .minos.specs import changes_in
from .mps.builder import Builder
from .source import StandardInput


def read(
    path: str | os.PathLike[str],
    *,
    relax: bool = False,
    drop_tolerance: float = 0.0,
    skip_undeclared: bool = False,
    specs: str | os.PathLike[str] | Options | None = None,
) -> Problem | QuadraticProblem:
    """Read an MPS, QPS, CPLEX LP or AMPL .nl file, compressed or not. The path "-" is standard input.

    Integer and semicontinuous columns are refused unless `relax` asks for their continuous relaxation.
    Every entry is kept by default. A positive `drop_tolerance` drops, with a warning, the entries of an MPS file's
    rows that are at most that size and also tiny beside the rest of their row.
    An MPS file's entry in a row or column that it does not declare is an error, or with `skip_undeclared` a warning.
    `specs` is a SPECS file, or what `read_specs` made of one. Its keywords that change the problem are applied.
    A nonlinear .nl file needs the casadi extra.
    """
    from .formats import foreign_format, is_lp  # here, so that the command line starts quickly
    from .lp.reader import LpReader
    from .nl.reader import NlReader
    from .nl.tokens import is_nl

    if not isinstance(drop_tolerance, int | float) or not drop_tolerance >= 0:
        raise InputError(f"drop_tolerance must be a number from 0 up, not {drop_tolerance!r}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of a file, not {type(path).__name__}")
    changes, source = changes_in(specs), StandardInput() if path == "-" else Path(path)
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
