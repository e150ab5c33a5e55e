"""A sparse, large-scale, active-set SQP solver."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _compiled  # noqa: F401  (first, since it finds the Cython modules)
from .errors import InputError, InputWarning
from .options import Options
from .problem import Problem, QuadraticProblem
from .result import Iteration, Result, Status
from .solve import solve

if TYPE_CHECKING:
    from .bridges.casadi_problem import from_casadi
    from .bridges.openmdao_driver import OpenMDAODriver as OpenMDAODriver
    from .bridges.scipy_minimize import minimize, scipy_method
    from .io.minos.basis_file import read_basis
    from .io.minos.basis_writer import write_basis
    from .io.minos.specs import read_specs
    from .io.reading import read
    from .io.report import write_report
    from .io.writing import write
    from .model.extension import extend
    from .qp.ranging import Ranges, ranging
    from .sensitivity.derivatives import Sensitivities, Sensitivity
    from .storage import load, save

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
    "Sensitivities",
    "Sensitivity",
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

_HOMES = {
    "OpenMDAODriver": "bridges.openmdao_driver",
    "Ranges": "qp.ranging",
    "Sensitivities": "sensitivity.derivatives",
    "Sensitivity": "sensitivity.derivatives",
    "extend": "model.extension",
    "from_casadi": "bridges.casadi_problem",
    "load": "storage",
    "minimize": "bridges.scipy_minimize",
    "ranging": "qp.ranging",
    "read": "io.reading",
    "read_basis": "io.minos.basis_file",
    "read_specs": "io.minos.specs",
    "save": "storage",
    "scipy_method": "bridges.scipy_minimize",
    "write": "io.writing",
    "write_basis": "io.minos.basis_writer",
    "write_report": "io.report",
}


def __getattr__(name: str) -> Any:
    """What a solve does not need is imported on first use."""
    if name in ("batch", "trajectory"):
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
