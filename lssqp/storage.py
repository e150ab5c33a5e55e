"""Saving and loading results of any kind."""

import os
from pathlib import Path

from .errors import InputError
from .io.atomic import replacing
from .io.stored.results import encode, read_result
from .result import Result


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result, atomically, so that `load` gives it back whole and fit for a warm start."""
    if not isinstance(result, Result):
        raise InputError(f"save takes a Result, not {type(result).__name__}")
    with replacing(Path(path)) as file:
        file.write(encode(result))


def load(path: str | os.PathLike[str]) -> Result:
    """Read a file that `save` wrote, or one that the `solution` column of a batch's summary names.

    The result of a trajectory comes back as a TrajectoryResult.
    """
    return specialised(read_result(Path(path)))


def specialised(result: Result) -> Result:
    if "trajectory/phases" not in result.state.memory:
        return result
    from .trajectory.solution import TrajectoryResult

    return TrajectoryResult._of(result)
