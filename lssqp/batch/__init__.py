"""Many cases of one model: warm-started from each other, spread over processes or a Dask cluster, and stored.

To read the source, begin with runner. cases and cases_file give the cases, and chains their warm-start tree.
executors hand each to a child process or a Dask worker, which loads the model and does the work. store is the folder
on disk, and results and plots read it.
"""

from .cases import grid
from .cases_file import read_cases
from .results import BatchResult, load
from .runner import run

__all__ = ["BatchResult", "grid", "load", "read_cases", "run"]
