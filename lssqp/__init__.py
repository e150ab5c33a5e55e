"""A sparse, large-scale, active-set SQP solver."""

import importlib
from types import ModuleType

from .errors import InputError, InputWarning
from .io.basis_file import read_basis, write_basis
from .io.mps import read
from .io.mps_writer import write
from .io.report import write_report
from .io.specs import read_specs
from .model.extension import extend
from .options import Options
from .problem import Problem, QuadraticProblem
from .qp.ranging import Ranges, ranging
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
    "Ranges",
    "Result",
    "Status",
    "extend",
    "load",
    "ranging",
    "read",
    "read_basis",
    "read_specs",
    "save",
    "solve",
    "write",
    "write_basis",
    "write_report",
]


def __getattr__(name: str) -> ModuleType:
    """`lssqp.trajectory` and `lssqp.batch` are imported on first use."""
    if name in ("batch", "trajectory"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
