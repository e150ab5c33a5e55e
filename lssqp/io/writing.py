"""Writes a model file in the format that its name asks for."""

import importlib
import io
import os
from pathlib import Path

from ..errors import InputError
from ..problem import QuadraticProblem
from .atomic import replacing
from .formats import COMPRESSORS, ending_of
from .lp.writer import LpWriter
from .mps.writer import Writer


def write(problem: QuadraticProblem, path: str | os.PathLike[str]) -> None:
    """Write an LP or a QP atomically: in CPLEX's LP format if the name ends in .lp, and else as an MPS file.

    A further .gz, .bz2 or .xz compresses it. `read` gives every number back bit for bit. `x0` is not written, and
    names that the format cannot hold are changed, with an `InputWarning`.
    """
    if not isinstance(problem, QuadraticProblem):
        raise InputError(f"only a QuadraticProblem can be written as MPS or LP, not a {type(problem).__name__}")
    path = Path(path)
    lines = (LpWriter if ending_of(path) == ".lp" else Writer)(problem._checked()).lines()
    with replacing(path) as file:
        compressor = COMPRESSORS.get(path.suffix.lower())
        stream = importlib.import_module(compressor).open(file, "wb") if compressor else file
        text = io.TextIOWrapper(stream, encoding="utf-8", newline="\n")
        text.writelines(line + "\n" for line in lines)
        text.detach()
        if compressor:
            stream.close()
