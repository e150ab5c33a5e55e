"""The definition of one phase: its dynamics, its variables and its mesh."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import bound_sides, finite_vector
from ..errors import InputError, suggestion
from .mesh import Mesh
from .variables import (
    FREE,
    SHAPES,
    Guess,
    Limits,
    Variable,
    checked_name,
    components,
    grouped,
    guesses,
    inside,
    intersection,
    interval,
    intervals,
    sized_guess,
    whole_name,
)

DynamicsFunction: TypeAlias = Callable[[Any], Mapping[str, Any]]

DERIVATIVES = ("differences", "jax", "casadi")


class Phase:
    """A stretch of time with one set of dynamics. `Trajectory.add_phase` makes it.

    A limit is a number, which fixes a value, or `(lower, upper)`, with None for no bound. With `size`, a variable is
    a vector: the dynamics read it as an array with a row for each component, and each side of a limit may be a list.
    A guess is a number, a list of values spread evenly over the phase, or a function of the fraction of the phase.
    """

    def __init__(
        self,
        name: str,
        dynamics: DynamicsFunction,
        times: tuple[Limits, Limits, Limits],
        time_guess: ArrayLike | None,
        mesh: Mesh,
        derivatives: str = "differences",
    ) -> None:
        if not callable(dynamics):
            raise InputError(f"the dynamics of phase {name!r} must be a function, not {type(dynamics).__name__}")
        if derivatives not in DERIVATIVES:
            raise InputError(f"derivatives must be one of {', '.join(DERIVATIVES)}, not {derivatives!r}")
        self.name, self._dynamics, self._mesh, self._derivatives = name, dynamics, mesh, derivatives
        self._times = interval("initial_time", times[0]), interval("final_time", times[1])
        self._duration = interval("duration", times[2])
        (earliest, latest), (soonest, last) = self._times
        if min(last - earliest, self._duration[1]) <= 0:
            raise InputError(f"phase {name!r} cannot end after it starts: its times are {self._times}")
        if self._duration[0] > last - earliest or self._duration[1] < soonest - latest:
            raise InputError(f"the duration of phase {name!r}, {self._duration}, does not fit its times, {self._times}")
        self._guess_times(self._middle_times() if time_guess is None else time_guess)
        self._states: dict[str, Variable] = {}
        self._controls: dict[str, Variable] = {}
        self._paths: dict[str, Limits] = {}
        self._is_flown = False

    def add_state(
        self,
        name: str,
        *,
        initial: Limits = None,
        final: Limits = None,
        bounds: Limits = None,
        guess: Guess = None,
        size: int | None = None,
    ) -> None:
        """Add a state, whose rate the dynamics must return under its name. The default guess is a straight line."""
        parts = zip(
            components(checked_name(name, self._states | self._controls), size),
            intervals(f"the bounds of {name!r}", bounds, size),
            intervals(f"the initial value of {name!r}", initial, size),
            intervals(f"the final value of {name!r}", final, size),
            guesses(name, guess, size),
            strict=True,
        )
        states = {}
        for part, limits, first, last, values in parts:
            if values is None:
                values = [inside(end) for end in (first, last) if math.isfinite(sum(end))] or inside(limits)
            first = intersection(f"the initial value of {part!r}", first, limits)
            last = intersection(f"the final value of {part!r}", last, limits)
            states[part] = Variable(part, limits, values, first, last)
        self._states |= states

    def add_control(
        self,
        name: str,
        *,
        bounds: Limits = None,
        guess: Guess = None,
        size: int | None = None,
        shape: Literal["smooth", "linear", "constant"] = "smooth",
        continuous: bool = False,
        rate: Limits = None,
    ) -> None:
        """Add a control, which has a value at every collocation point.

        `shape` may make it linear or constant on each segment. `continuous` forbids jumps between segments, so a
        constant control then has one value for the phase. `rate` limits its change a unit of time.
        """
        if shape not in SHAPES:
            raise InputError(f"the shape of {name!r} must be one of {', '.join(SHAPES)}, not {shape!r}")
        parts = zip(
            components(checked_name(name, self._states | self._controls), size),
            intervals(f"the bounds of {name!r}", bounds, size),
            intervals(f"the rate of {name!r}", rate, size),
            guesses(name, guess, size),
            strict=True,
        )
        for part, limits, rates, values in parts:
            if rates != FREE and shape == "constant":
                raise InputError(f"the constant control {name!r} changes only by jumps, so it cannot have a rate")
            values = inside(limits) if values is None else values
            is_continuous = bool(continuous) or rates != FREE
            self._controls[part] = Variable(part, limits, values, shape=shape, rate=rates, is_continuous=is_continuous)

    def add_algebraic(self, name: str, *, bounds: Limits = None, guess: Guess = None, size: int | None = None) -> None:
        """Add a variable that an equation determines. The dynamics return the equation's residual under its name."""
        self.add_control(name, bounds=bounds, guess=guess, size=size)
        for part in components(name, size):
            self._controls[part] = dataclasses.replace(self._controls[part], is_algebraic=True)
        self._paths[name] = 0.0

    def add_path_constraint(self, output: str, bounds: Limits) -> None:
        """Keep an output of the dynamics within bounds, or at one value, at every collocation point."""
        if output in self._paths or output in map(whole_name, self._states):
            raise InputError(f"{output!r} is constrained already, or is a state; give a state its own bounds")
        label = f"the bounds of {output!r}"
        sides = bound_sides(label, bounds if isinstance(bounds, tuple) else (bounds, bounds))
        if not any(side.ndim for side in sides):
            interval(label, bounds)
        self._paths[output] = bounds

    def set_guess(self, times: ArrayLike, /, **series: ArrayLike) -> None:
        """Guess states and controls by their values at rising times, as in `set_guess(t, h=heights, u=angles)`.

        The first and last times become the guess of the phase's times, as far as their limits allow.
        """
        times = finite_vector("the times of a guess", times)
        if times.size < 2 or (np.diff(times) < 0).any():
            raise InputError("the times of a guess must rise, and there must be two at least")
        variables = self._states | self._controls
        names, places = list(variables), grouped(variables)
        rows: dict[str, Any] = {}
        for name, values in series.items():
            if name not in places:
                raise InputError(f"phase {self.name!r} has no state or control {name!r}.{suggestion(name, places)}")
            parts = names[place] if isinstance(place := places[name], slice) else None
            rows |= dict(zip(parts, sized_guess(name, values, len(parts)), strict=True)) if parts else {name: values}
        checked = {name: finite_vector(f"the guess for {name!r}", values) for name, values in rows.items()}
        for name, row in checked.items():
            if row.size != times.size:
                raise InputError(f"the guess for {name!r} has {row.size} values for {times.size} times")
        self._guess_times(np.clip(times[[0, -1]], *np.transpose(self._times)))
        fractions = (times - self._time_guess[0]) / np.ptp(self._time_guess)
        for name, row in checked.items():
            own = self._states if name in self._states else self._controls
            own[name] = dataclasses.replace(own[name], guess=partial(np.interp, xp=fractions, fp=row))

    def fly_guess(self) -> None:
        """Guess the states by integrating the dynamics under the guessed controls.

        The flight starts where that of a linked earlier phase ended, or else from the states' own guesses.
        """
        self._is_flown = True

    def _middle_times(self) -> list[float]:
        first, last = (math.isfinite(sum(limits)) for limits in self._times)
        if first and math.isfinite(sum(self._duration)):
            start = inside(self._times[0])
            return [start, min(max(start + inside(self._duration), self._times[1][0]), self._times[1][1])]
        if not (first and last):
            raise InputError(f"phase {self.name!r} has an unlimited time, so it needs time_guess=(initial, final)")
        return list(map(inside, self._times))

    def _guess_times(self, given: ArrayLike) -> None:
        times = finite_vector("time_guess", given)
        if times.size != 2 or times[1] <= times[0]:
            raise InputError(f"phase {self.name!r} needs a time_guess=(initial, final) that rises, not {times}")
        self._time_guess = times
