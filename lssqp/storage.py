"""Saving and loading results of any kind."""

import os
from pathlib import Path

from .errors import InputError
from .io.atomic import replacing
from .io.stored.results import encode, read_result
from .result import Result


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result to a file, so that `load` gives it back whole and fit for a warm start.

    The file is a NumPy .npz archive without pickles, whatever its name. It is written atomically, and later releases
    can read it.
    """
    if not isinstance(result, Result):
        raise InputError(f"save takes a Result, not {type(result).__name__}")
    with replacing(Path(path)) as file:
        file.write(encode(result))


def load(path: str | os.PathLike[str]) -> Result:
    """Read a file that `save` wrote, or one that the `solution` column of a batch's summary names.

    The result of a trajectory comes back as a `TrajectoryResult`. A damaged file raises `InputError`.
    """
    return specialised(read_result(Path(path)))


def specialised(result: Result) -> Result:
    """Return a stored result in its own class."""
    if "trajectory/phases" not in result.state.memory:
        return result
    from .trajectory.solution import TrajectoryResult

    return TrajectoryResult._of(result)
