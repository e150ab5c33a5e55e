"""Many cases of one model: warm-started from each other, spread over processes or a Dask cluster, and stored.

To read the source, begin with runner, and follow a run:

- cases, cases_file and sampling give the cases. coordinates places them in space, and chains decides from that
  which case starts from which.
- model holds the user's model and outputs for the workers, and tracking tells one version of a model from another.
- study compares the call with what the folder holds, and backlog finds the cases that are still to do.
- sweep hands those to the workers as tasks, and stores their records. progress shows the bar, and interrupts makes
  SIGTERM act as Ctrl-C.
- In a worker, work does one case. starts says which earlier cases it may start from, prediction makes a start of
  them, and solving tries it warm and cold. resting ends a solve that looks infeasible.
- results reads a folder. minima sorts its optima, and plots draws it.
"""

from .cases import grid
from .cases_file import read_cases
from .minima import Minimum
from .results import BatchResult, load
from .runner import multistart, run
from .sampling import sample

__all__ = ["BatchResult", "Minimum", "grid", "load", "multistart", "read_cases", "run", "sample"]
