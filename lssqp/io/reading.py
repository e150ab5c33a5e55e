"""Reads a model file of any format."""

import os
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError, InputWarning
from ..problem import Problem, QuadraticProblem
from .mps.builder import Builder
from .source import StandardInput


def read(
    path: str | os.PathLike[str], *, relax: bool = False, drop_tolerance: float = 0.0
) -> Problem | QuadraticProblem:
    """Read an MPS, QPS or AMPL .nl file, in any of their forms, compressed or not. The path "-" is standard input.

    Integer and semicontinuous columns are refused unless `relax` asks for their continuous relaxation.
    Every entry is kept by default. A positive `drop_tolerance` drops, with a warning, the entries of an MPS file's
    rows that are at most that size and also tiny beside the rest of their row.
    A nonlinear .nl file needs the casadi extra.
    """
    from .nl.reader import NlReader  # here, so that the command line starts quickly
    from .nl.tokens import is_nl

    if not isinstance(drop_tolerance, int | float) or not drop_tolerance >= 0:
        raise InputError(f"drop_tolerance must be a number from 0 up, not {drop_tolerance!r}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of a file, not {type(path).__name__}")
    source = StandardInput() if path == "-" else Path(path)
    reader = NlReader(source, relax) if is_nl(source) else Builder(source, relax, drop_tolerance)
    with np.errstate(over="ignore"):  # the results are checked
        problem = reader.problem()
    for doubt in reader.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return problem
