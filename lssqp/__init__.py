"""A sparse, large-scale, active-set SQP solver."""

import importlib
from types import ModuleType

from .errors import InputError, InputWarning
from .io.mps import read
from .options import Options
from .problem import Problem, QuadraticProblem
from .result import Iteration, Result, Status
from .solve import solve
from .storage import load, save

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
    "load",
    "read",
    "save",
    "solve",
]


def __getattr__(name: str) -> ModuleType:
    """`lssqp.trajectory` and `lssqp.batch` are imported on first use."""
    if name in ("batch", "trajectory"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
