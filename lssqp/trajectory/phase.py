"""The definition of one phase: its dynamics, its variables and its mesh."""

import keyword
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Vector, checked_bounds, finite_vector
from ..errors import InputError
from .mesh import SCHEMES, Mesh

Interval: TypeAlias = tuple[float, float]
Limits: TypeAlias = float | tuple[float | None, float | None] | None  # a fixed value, a range, or free
Guess: TypeAlias = ArrayLike | Callable[[Vector], ArrayLike] | None
Dynamics: TypeAlias = Callable[[Any], Mapping[str, Any]]


def interval(name: str, given: Any) -> Interval:
    pair = (given, given) if isinstance(given, numbers.Real) else given
    lower, upper = checked_bounds(name, pair, 1)
    return float(lower[0]), float(upper[0])


def intersection(name: str, first: Interval, second: Interval) -> Interval:
    if first[0] > second[1] or second[0] > first[1]:
        raise InputError(f"{name}, {first}, lies outside its bounds, {second}")
    return max(first[0], second[0]), min(first[1], second[1])


def inside(limits: Interval, default: float = 0.0) -> float:
    """Return the middle of a finite range, or else the point of the range that is nearest to the default."""
    return 0.5 * sum(limits) if math.isfinite(sum(limits)) else min(max(default, limits[0]), limits[1])


def checked_name(name: Any, taken: Any) -> str:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
        raise InputError(f"{name!r} cannot be a name: functions read names as attributes, so use a Python identifier")
    if name == "t" or name in taken:
        raise InputError(f"the name {name!r} is taken" + (" by time" if name == "t" else ""))
    return name


@dataclass(frozen=True)
class Variable:
    """A state, a control or a parameter. Only a state has limits at the ends."""

    name: str
    bounds: Interval
    guess: Guess
    initial: Interval = (-math.inf, math.inf)
    final: Interval = (-math.inf, math.inf)

    def guess_at(self, fractions: Vector) -> Vector:
        """Evaluate the guess at fractions of the phase. Listed values are spread evenly and joined by lines."""
        label = f"the guess for {self.name!r}"
        values = finite_vector(label, self.guess(fractions) if callable(self.guess) else self.guess)  # type: ignore[arg-type]
        if values.size == 0 or (callable(self.guess) and values.size not in (1, fractions.size)):
            raise InputError(f"{label} has {values.size} values")
        if not callable(self.guess) or values.size == 1:
            values = np.interp(fractions, np.linspace(0, 1, values.size), values)
        return np.clip(values, *self.bounds)


class Phase:
    """A stretch of time with one set of dynamics. `Trajectory.add_phase` makes it."""

    def __init__(
        self, name: str, dynamics: Dynamics, times: tuple[Limits, Limits], time_guess: ArrayLike | None, mesh: Mesh
    ) -> None:
        if not callable(dynamics):
            raise InputError(f"the dynamics of phase {name!r} must be a function, not {type(dynamics).__name__}")
        self.name, self._dynamics, self._mesh = name, dynamics, mesh
        self._times = interval("initial_time", times[0]), interval("final_time", times[1])
        if self._times[1][1] <= self._times[0][0]:
            raise InputError(f"phase {name!r} cannot end after it starts: its times are {self._times}")
        if time_guess is None and not math.isfinite(sum(map(sum, self._times))):
            raise InputError(f"phase {name!r} has an unlimited time, so it needs time_guess=(initial, final)")
        self._time_guess = finite_vector(
            "time_guess", list(map(inside, self._times)) if time_guess is None else time_guess
        )
        if self._time_guess.size != 2 or self._time_guess[1] <= self._time_guess[0]:
            raise InputError(f"phase {name!r} needs a time_guess=(initial, final) that rises, not {self._time_guess}")
        self._states: dict[str, Variable] = {}
        self._controls: dict[str, Variable] = {}
        self._paths: dict[str, Interval] = {}

    def add_state(
        self, name: str, *, initial: Limits = None, final: Limits = None, bounds: Limits = None, guess: Guess = None
    ) -> None:
        """Add a state, whose rate the dynamics must return under its name. The default guess is a straight line."""
        checked_name(name, self._states | self._controls)
        limits = interval(f"the bounds of {name!r}", bounds)
        given = interval(f"the initial value of {name!r}", initial), interval(f"the final value of {name!r}", final)
        if guess is None:
            known = [inside(end) for end in given if math.isfinite(sum(end))]
            guess = known or inside(limits)
        first = intersection(f"the initial value of {name!r}", given[0], limits)
        last = intersection(f"the final value of {name!r}", given[1], limits)
        self._states[name] = Variable(name, limits, guess, first, last)

    def add_control(self, name: str, *, bounds: Limits = None, guess: Guess = None) -> None:
        checked_name(name, self._states | self._controls)
        limits = interval(f"the bounds of {name!r}", bounds)
        self._controls[name] = Variable(name, limits, inside(limits) if guess is None else guess)

    def add_path_constraint(self, output: str, bounds: Limits) -> None:
        """Keep an output of the dynamics within bounds, or at one value, at every collocation point."""
        if output in self._paths or output in self._states:
            raise InputError(f"{output!r} is constrained already, or is a state; give a state its own bounds")
        self._paths[output] = interval(f"the bounds of {output!r}", bounds)


def checked_mesh(segments: Any, scheme: str, degree: Any) -> Mesh:
    """Make a mesh. `segments` is the number of segments, or their ends as fractions of the phase."""
    if scheme not in SCHEMES:
        raise InputError(f"scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}")
    if not isinstance(degree, numbers.Integral) or not 1 <= int(degree) <= 12 or (scheme != "radau" and degree != 3):
        raise InputError(f"degree must be from 1 to 12 for 'radau', and 3 for 'hermite-simpson', not {degree!r}")
    if isinstance(segments, numbers.Real):
        if not 1 <= float(segments) <= 1e7 or float(segments) % 1:
            raise InputError(f"segments must be a whole number from 1 up, not {segments!r}")
        segments = np.linspace(0, 1, int(float(segments)) + 1)
    ends = finite_vector("segments", segments)
    if ends.size < 2 or ends[0] != 0 or ends[-1] != 1 or (np.diff(ends) <= 0).any():
        raise InputError("segments must be a number, or fractions that rise from 0 to 1")
    return Mesh(scheme, int(degree), ends)
