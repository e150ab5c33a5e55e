"""A sparse, large-scale, active-set SQP solver."""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import InputError, InputWarning
from .io.basis_file import read_basis, write_basis
from .io.mps_writer import write
from .io.reading import read
from .io.report import write_report
from .io.specs import read_specs
from .model.extension import extend
from .options import Options
from .problem import Problem, QuadraticProblem
from .qp.ranging import Ranges, ranging
from .result import Iteration, Result, Status
from .solve import solve
from .storage import load, save

if TYPE_CHECKING:
    from .bridges.casadi_problem import from_casadi
    from .bridges.openmdao_driver import OpenMDAODriver as OpenMDAODriver
    from .bridges.scipy_minimize import minimize, scipy_method

__version__ = "0.1.0"

# OpenMDAODriver is left out, so that `import *` needs no extra.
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
    "from_casadi",
    "load",
    "minimize",
    "ranging",
    "read",
    "read_basis",
    "read_specs",
    "save",
    "scipy_method",
    "solve",
    "write",
    "write_basis",
    "write_report",
]

_BRIDGES = {
    "OpenMDAODriver": "openmdao_driver",
    "from_casadi": "casadi_problem",
    "minimize": "scipy_minimize",
    "scipy_method": "scipy_minimize",
}


def __getattr__(name: str) -> Any:
    """`lssqp.trajectory`, `lssqp.batch` and the bridges are imported on first use."""
    if name in ("batch", "trajectory"):
        return importlib.import_module(f"{__name__}.{name}")
    if name in _BRIDGES:
        return getattr(importlib.import_module(f"{__name__}.bridges.{_BRIDGES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
