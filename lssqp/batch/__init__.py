"""Many cases of one model: warm-started from each other, spread over processes or a Dask cluster, and stored."""

from .cases import grid
from .cases_file import read_cases
from .results import BatchResult, load
from .runner import run

__all__ = ["BatchResult", "grid", "load", "read_cases", "run"]
