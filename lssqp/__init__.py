"""A sparse, large-scale, active-set SQP solver."""

from .errors import InputError, InputWarning
from .io.mps import read
from .options import Options
from .problem import Problem, QuadraticProblem
from .result import Iteration, Result, Status
from .solve import solve

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "InputWarning",
    "Iteration",
    "Options",
    "Problem",
    "QuadraticProblem",
    "Result",
    "Status",
    "read",
    "solve",
]
