"""A problem's own start: whether a warm start may replace it, and other starts for a multistart.

This is the only part of the package that looks inside a problem or a trajectory.
"""

import copy
import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError
from ..problem import LinearPart
from .sampling import unit_points
from .tracking.sources import digest

START_NUMBER = "start_number"  # the parameter that a multistart adds to each case
FRACTIONS = np.linspace(0, 1, 33)  # of a phase, where guesses are compared
FOLLOWING = 2.0  # A guess follows its limits if it moves at most this many times as far as they do.
KNOTS = 3  # A drawn guess of a control is a broken line through this many points.
MOST_SOBOL = 1000  # variables. Beyond that a Sobol sequence is slow to set up, and no better than random points.
WIDEST = 1e6  # A bound that is this many times further away than the start's own size tells nothing.


def is_trajectory(problem: Any) -> bool:
    return hasattr(problem, "_definition")


def is_maximised(problem: Any) -> bool:
    return bool((problem._definition if is_trajectory(problem) else problem).maximize)


def guess_digest(problem: Any) -> str:
    if is_trajectory(problem):
        return digest(*(guess.tobytes() for guess, _ in guesses(problem).values()))
    x0 = getattr(problem, "x0", None)
    return digest(b"" if x0 is None else (np.asarray(x0, float) + 0.0).tobytes())  # The sum turns -0.0 into 0.0.


def has_same_start(problem: Any, guess: str, earlier_guess: str | None, earlier: Callable[[], Any]) -> bool:
    """Compare a problem's start with that of an earlier case, whose problem is built again only if need be.

    A trajectory's guess usually joins its boundary values, and so moves with them. That is not a start of its own.
    """
    if earlier_guess is not None and (guess == earlier_guess or not is_trajectory(problem)):
        return guess == earlier_guess
    other = earlier()
    if not (is_trajectory(problem) and is_trajectory(other)):
        return guess == guess_digest(other)
    ours, theirs = guesses(problem), guesses(other)
    shared = [(ours[name], theirs[name]) for name in ours if name in theirs]
    return all(distance(one[0], two[0]) <= FOLLOWING * distance(one[1], two[1]) for one, two in shared)


def guesses(trajectory: Any) -> dict[str, tuple[Vector, Vector]]:
    """Return by name the guess of each variable, time among them, and its limits, through all the phases."""
    definition = trajectory._definition
    entries = [(name, [variable.guess], variable.bounds) for name, variable in definition.parameters.items()]
    for phase in definition.phases.values():
        entries.append(("t", phase._time_guess, np.ravel(phase._times)))
        for name, variable in (phase._states | phase._controls).items():
            entries.append((name, sampled(variable), (*variable.bounds, *variable.initial, *variable.final)))
    parts: dict[str, tuple[list[float], list[float]]] = {}
    for name, guess, limits in entries:
        parts.setdefault(name, ([], []))[0].extend(np.ravel(guess).tolist())
        parts[name][1].extend(limits)
    return {name: (np.array(guess, float), np.array(limits, float)) for name, (guess, limits) in parts.items()}


def sampled(variable: Any) -> Any:
    return variable.guess_at(FRACTIONS) if callable(variable.guess) else variable.guess


def distance(one: Vector, other: Vector) -> float:
    """Return the largest difference of two finite entries. Lists of different lengths are infinitely far apart."""
    if one.shape != other.shape:
        return np.inf
    finite = np.isfinite(one) & np.isfinite(other)
    return float(np.abs(one[finite] - other[finite]).max(initial=0.0))


def with_start(problem: Any, number: int) -> Any:
    """Return a copy of the problem with its start of this number. Number 0 is the problem's own."""
    if number == 0:
        return problem
    if is_trajectory(problem):
        return trajectory_with_start(problem, number)
    if not isinstance(problem, LinearPart):
        raise InputError(f"build must return a problem or a trajectory, not {type(problem).__name__}")
    result: Any = copy.copy(problem)
    result.x0 = drawn(np.zeros(problem.linear.shape[1]) if result.x0 is None else result.x0, *problem.bounds, number)
    return result


def trajectory_with_start(trajectory: Any, number: int) -> Any:
    """Draw the guesses of the controls and the parameters. Those of the states and the times stay."""
    result = copy.copy(trajectory)
    phases = {name: copy.copy(phase) for name, phase in trajectory._definition.phases.items()}
    parameters = dict(trajectory._definition.parameters)
    result._definition = dataclasses.replace(trajectory._definition, phases=phases, parameters=parameters)
    slots = [(parameters, name, np.array([variable.guess], float)) for name, variable in parameters.items()]
    for phase in phases.values():
        controls = phase._controls = dict(phase._controls)
        slots += [(controls, name, variable.guess_at(np.linspace(0, 1, KNOTS))) for name, variable in controls.items()]
    if not slots:
        raise InputError("the trajectory has no controls or parameters, so there are no starts to draw")
    bounds = np.array([group[name].bounds for group, name, guess in slots for _ in guess])
    values = iter(drawn(np.concatenate([guess for _, _, guess in slots]), bounds[:, 0], bounds[:, 1], number).tolist())
    for group, name, guess in slots:
        new = next(values) if group is parameters else [next(values) for _ in guess]
        group[name] = dataclasses.replace(group[name], guess=new)
    return result


def drawn(own: Vector, lower: Vector, upper: Vector, number: int) -> Vector:
    """Draw a point between the bounds. A side without one reaches 2 max(|start|, 1) from the problem's own start."""
    own = np.clip(own, lower, upper)
    size = np.maximum(np.abs(own), 1.0)
    low = np.where(own - lower < WIDEST * size, lower, own - 2 * size)
    high = np.where(upper - own < WIDEST * size, upper, own + 2 * size)
    if own.size > MOST_SOBOL:
        return low + (high - low) * np.random.default_rng(number).random(own.size)
    return low + (high - low) * sobol_points(own.size, 2 ** number.bit_length())[number - 1]


@functools.lru_cache(maxsize=32)
def sobol_points(size: int, count: int) -> Vector:
    return unit_points("sobol", size, count, seed=0)
