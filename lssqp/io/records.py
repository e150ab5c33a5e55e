"""What the readers of model files share when they turn records into a problem."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._kernels.text.names import NameTable
from ..arrays import INFINITE_BOUND
from .source import decoded

Records: TypeAlias = NDArray[Any]

# A modelling tool computes its bounds, so equal ones may come out crossed by this share of the larger of 1 and their
# size. It is a few hundred roundings, and far below any usual feasibility tolerance.
ROUNDING = 1e-13


def names_in(table: NameTable) -> list[str]:
    return decoded(table.joined()).split("\n")[:-1]


def discrete_refusal(name: str, kind: str) -> str:
    return (
        f"column {name!r} is {kind}, and lssqp solves continuous problems. "
        "For the relaxation, pass relax=True or --relax."
    )


def uncrossed(lower: Any, upper: Any) -> Any:
    """Return the lower bounds, with each that exceeds its upper bound only by rounding made equal to it."""
    with np.errstate(all="ignore"):
        is_rounding = (lower > upper) & (lower <= upper + ROUNDING * np.maximum(1.0, np.abs(upper)))
    return np.where(is_rounding, upper, lower)


def leaves_no_room(lower: Any, upper: Any) -> Any:
    return (lower > upper) | (lower >= INFINITE_BOUND) | (upper <= -INFINITE_BOUND)
