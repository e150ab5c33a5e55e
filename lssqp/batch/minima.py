"""Sorts the results of a multistart into distinct minima."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Vector
from ..result import Result

FRACTIONS = np.linspace(0, 1, 21)  # of a phase, where two trajectories are compared


@dataclass(frozen=True)
class Minimum:
    """A local optimum, as `BatchResult.minima` lists them.

    - `objective`: its value.
    - `cases`: the indices of the cases that found it, in the batch or the slice that was asked.
    - `result`: the best of their results.
    """

    objective: float
    cases: list[int]
    result: Result = field(repr=False)


def distinct_minima(results: Iterable[tuple[int, Result]], tolerance: float) -> list[Minimum]:
    """The results come with their places, the best first. So only the last few minima can have the same objective."""
    minima: list[tuple[Minimum, Vector, Vector]] = []
    for place, result in results:
        point, sizes = point_of(result)
        same = None
        for minimum, other, other_sizes in reversed(minima):
            if abs(result.objective - minimum.objective) > tolerance * max(abs(result.objective), 1.0):
                break
            if point.shape == other.shape and (np.abs(point - other) <= tolerance * (sizes + other_sizes)).all():
                same = minimum
        if same is None:
            minima.append((Minimum(result.objective, [place], result), point, sizes))
        else:
            same.cases.append(place)
    for minimum, _, _ in minima:
        minimum.cases.sort()
    return [minimum for minimum, _, _ in minima]


def point_of(result: Result) -> tuple[Vector, Vector]:
    """Return the numbers to compare, and the size of each. A trajectory's x is no use: its guess scales it."""
    if not (phases := getattr(result, "phases", None)):
        return result.x, np.maximum(np.abs(result.x), 1.0)
    curves = [np.array([value]) for value in getattr(result, "parameters", {}).values()]
    for phase in phases.values():
        times = phase.time[0] + np.ptp(phase.time) * FRACTIONS
        curves += [times, *(np.interp(times, phase.time, values) for values in phase.states.values())]
    return np.concatenate(curves), np.concatenate([np.full(c.size, max(np.abs(c).max(), 1.0)) for c in curves])
