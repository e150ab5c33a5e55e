"""The definition of one phase: its dynamics, its variables and its mesh."""

import dataclasses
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
    Interval,
    Limits,
    Variable,
    checked_name,
    checked_output,
    components,
    guesses,
    inside,
    intersection,
    interval,
    intervals,
    is_bounded,
    members,
    sized_guess,
    whole_name,
)

DynamicsFunction: TypeAlias = Callable[[Any], Mapping[str, Any]]

DERIVATIVES = ("differences", "jax", "casadi")
SAME_TIME = 1e-14  # of their size: times this close differ only by rounding, as 0.1 + 0.2 and 0.3 do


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
        self._times, self._duration = checked_times(name, *times)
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
                values = [inside(end) for end in (first, last) if is_bounded(end)] or inside(limits)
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
        checked_output("add_path_constraint", output)
        if output in self._paths or output in map(whole_name, self._states):
            raise InputError(f"{output!r} is constrained already, or is a state; give a state its own bounds")
        label = f"the bounds of {output!r}"
        sides = bound_sides(label, bounds if isinstance(bounds, tuple) else (bounds, bounds))
        if not any(side.ndim for side in sides):
            interval(label, bounds)  # Lists are checked later, when the dynamics have shown the output's size.
        self._paths[output] = bounds

    def set_guess(self, times: ArrayLike, /, **series: ArrayLike) -> None:
        """Guess states and controls by their values at rising times, as in `set_guess(t, h=heights, u=angles)`.

        The first and last times become the guess of the phase's times, as far as their limits allow.
        """
        times = finite_vector("the times of a guess", times)
        if times.size < 2 or (np.diff(times) < 0).any() or times[0] == times[-1]:
            raise InputError("the times of a guess must rise, and there must be two at least")
        known = members(self._states | self._controls)
        rows: dict[str, Any] = {}
        for name, values in series.items():
            if name not in known:
                raise InputError(f"phase {self.name!r} has no state or control {name!r}.{suggestion(name, known)}")
            parts = known[name]
            rows |= zip(parts, [values] if parts == [name] else sized_guess(name, values, len(parts)), strict=True)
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

    def _fixed_times(self) -> Interval | None:
        """The initial and the final time, if any two of them and the duration are fixed."""
        (earliest, latest), (soonest, last), (shortest, longest) = *self._times, self._duration
        if earliest == latest and soonest == last:
            return earliest, last
        if shortest == longest and earliest == latest:
            return earliest, earliest + longest
        if shortest == longest and soonest == last:
            return last - longest, last
        return None

    def _middle_times(self) -> list[float]:
        """The guess of the two times, if the user gives none: each is in the middle of the range that is left to it."""
        initial, final = self._times
        if is_bounded(self._duration):
            shortest, longest = self._duration
            initial = max(initial[0], final[0] - longest), min(initial[1], final[1] - shortest)
            final = max(final[0], inside(initial) + shortest), min(final[1], inside(initial) + longest)
        if not (is_bounded(initial) and is_bounded(final)):
            raise InputError(f"phase {self.name!r} has an unlimited time, so it needs time_guess=(initial, final)")
        return [inside(initial), inside(final)]

    def _guess_times(self, given: ArrayLike) -> None:
        times = finite_vector("time_guess", given)
        if times.size != 2 or times[1] <= times[0]:
            raise InputError(f"phase {self.name!r} needs a time_guess=(initial, final) that rises, not {times}")
        self._time_guess = times


def checked_times(phase: str, *given: Limits) -> tuple[tuple[Interval, Interval], Interval]:
    """Return the limits of a phase's two times, and of its duration."""
    initial, final, duration = map(interval, ("initial_time", "final_time", "duration"), given)
    (earliest, latest), (soonest, last), (shortest, longest) = initial, final, duration
    if longest <= 0:
        raise InputError(f"the duration of phase {phase!r} must be positive, not {longest:g}")
    if last <= earliest:
        raise InputError(f"phase {phase!r} cannot end after it starts: its times are {initial, final}")
    rounding = SAME_TIME * max((abs(time) for time in (*initial, *final) if time not in FREE), default=0.0)
    if shortest > last - earliest + rounding or longest < soonest - latest - rounding:
        raise InputError(f"the duration of phase {phase!r}, {duration}, does not fit its times, {initial, final}")
    return (initial, final), duration
