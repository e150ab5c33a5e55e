"""Many cases of one model: warm-started from each other, spread over processes or a Dask cluster, and stored.

To read the source, begin with runner, and follow a run:

- cases, cases_file and sampling give the cases. coordinates places them in space, and chains makes their
  warm-start tree.
- model holds what the workers need, outputs among it, and tracking tells one version of a model from another.
- study compares the call with what the folder holds. sweep hands the open cases to the workers as tasks, and
  stores their records. interrupts and progress serve it.
- A worker does the work of a case: it asks starts which earlier cases suit it, and calls solving, from the
  prediction that they give. resting ends a solve that looks infeasible.
- results reads a folder, with help from minima and plots.
"""

from .cases import grid
from .cases_file import read_cases
from .minima import Minimum
from .results import BatchResult, load
from .runner import multistart, run
from .sampling import sample

__all__ = ["BatchResult", "Minimum", "grid", "load", "multistart", "read_cases", "run", "sample"]
