"""States, controls and parameters as checked data. A vector is kept as its components, named like `r[0]`."""

import keyword
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import INFINITE_BOUND, Vector, checked_bounds, finite_vector, real_array
from ..errors import InputError

Interval: TypeAlias = tuple[float, float]
Limits: TypeAlias = ArrayLike | tuple[ArrayLike | None, ArrayLike | None] | None  # a fixed value, a range, or free
Guess: TypeAlias = ArrayLike | Callable[[Vector], ArrayLike] | None

FREE: Interval = (-math.inf, math.inf)
SHAPES = ("smooth", "linear", "constant")


@dataclass(frozen=True)
class Variable:
    name: str
    bounds: Interval
    guess: Guess
    # Only a state has these.
    initial: Interval = FREE
    final: Interval = FREE
    # Only a control has these. An algebraic variable is a control with an equality along the path.
    shape: str = "smooth"
    rate: Interval = FREE
    is_continuous: bool = False
    is_algebraic: bool = False

    def guess_at(self, fractions: Vector) -> Vector:
        """Evaluate the guess at fractions of the phase. Listed values are spread evenly and joined by lines."""
        label = f"the guess for {self.name!r}"
        values = finite_vector(label, self.guess(fractions) if callable(self.guess) else self.guess)  # type: ignore[arg-type]
        if values.size == 0 or (callable(self.guess) and values.size not in (1, fractions.size)):
            raise InputError(f"{label} has {values.size} values")
        if not callable(self.guess) or values.size == 1:
            values = np.interp(fractions, np.arange(values.size) / max(values.size - 1, 1), values)
        return np.minimum(np.maximum(values, self.bounds[0]), self.bounds[1])


def interval(name: str, given: Any) -> Interval:
    """Check the limits of one number. Plain pairs skip the array checks, since a control loop builds them often."""
    pair = (given, given) if isinstance(given, numbers.Real) else given
    if pair is None:
        return FREE
    if type(pair) is tuple and len(pair) == 2 and all(map(is_plain, pair)):
        lower, upper = (float(free if side is None else side) for side, free in zip(pair, FREE, strict=True))
        if lower <= upper:
            return lower, upper
    lowers, uppers = checked_bounds(name, pair, 1)
    return float(lowers[0]), float(uppers[0])


def is_plain(side: Any) -> bool:
    return side is None or (isinstance(side, int | float) and abs(side) < INFINITE_BOUND)


def is_bounded(limits: Interval) -> bool:
    return math.isfinite(sum(limits))


def intervals(name: str, given: Any, size: int | None) -> list[Interval]:
    """Return the limits of each component. For a vector, only a tuple is a range, and a list fixes its values."""
    if size is None:
        return [interval(name, given)]
    lower, upper = checked_bounds(name, given if isinstance(given, tuple) else (given, given), size)
    return list(zip(lower.tolist(), upper.tolist(), strict=True))


def guesses(name: str, given: Guess, size: int | None) -> Sequence[Guess]:
    """Return the guess of each component."""
    if size is None or given is None or isinstance(given, numbers.Real) or getattr(given, "ndim", None) == 0:
        return [given] * (size or 1)
    if callable(given):
        return [partial(component_of, name, given, size, index) for index in range(size)]
    return sized_guess(name, given, size)


def sized_guess(name: str, given: Any, size: int) -> list[Any]:
    rows = list(given) if np.iterable(given) else []
    if len(rows) != size:
        raise InputError(f"the guess for {name!r} needs one entry, or one row, for each of its {size} components")
    return [real_array(f"the guess for {name!r}", row) for row in rows]


def component_of(name: str, guess: Callable[[Vector], Any], size: int, index: int, fractions: Vector) -> Any:
    return sized_guess(name, guess(fractions), size)[index]


def components(name: str, size: int | None) -> list[str]:
    if size is not None and (not isinstance(size, numbers.Integral) or isinstance(size, bool) or size < 1):
        raise InputError(f"the size of {name!r} must be a whole number from 1 up, not {size!r}")
    return [name] if size is None else [f"{name}[{index}]" for index in range(size)]


def whole_name(name: str) -> str:
    """Return the vector's name for one of its components, and any other name as it is."""
    return name[: name.index("[")] if name.endswith("]") and "[" in name else name


def grouped(names: Iterable[str]) -> dict[str, int | slice]:
    """Where each number or vector is in a list of components."""
    places: dict[str, Any] = {}
    for place, name in enumerate(names):
        whole = whole_name(name)
        earlier = places.get(whole)
        places[whole] = place if whole == name else slice(getattr(earlier, "start", place), place + 1)
    return places


def members(names: Iterable[str]) -> dict[str, list[str]]:
    """The components of each number or vector in a list of components. A number is its own only one."""
    parts: dict[str, list[str]] = {}
    for name in names:
        parts.setdefault(whole_name(name), []).append(name)
    return parts


def intersection(name: str, first: Interval, second: Interval) -> Interval:
    if first[0] > second[1] or second[0] > first[1]:
        raise InputError(f"{name}, {first}, lies outside its bounds, {second}")
    return max(first[0], second[0]), min(first[1], second[1])


def inside(limits: Interval, default: float = 0.0) -> float:
    """Return the middle of a finite range, or else the point of the range that is nearest to the default."""
    return 0.5 * sum(limits) if is_bounded(limits) else min(max(default, limits[0]), limits[1])


def checked_output(taker: str, name: Any) -> None:
    if not isinstance(name, str):
        raise InputError(f"{taker} takes the name of an output that the dynamics return, not {type(name).__name__}")


def checked_name(name: Any, taken: Iterable[str]) -> str:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"{name!r} cannot be a name: functions read names as attributes, so use a Python identifier")
    if name == "t" or name in map(whole_name, taken):
        raise InputError(f"the name {name!r} is taken" + (" by time" if name == "t" else ""))
    return name
