"""Predicts the solution of a case along the tangent of its sweep, from the cases before it.

The tangent is the slope of the polynomial through their solutions. Unlike `Sensitivities` it costs no call of the
model, and with three cases it follows the curvature too. In the coarse-to-fine order they often lie on both sides.
"""

import dataclasses
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Vector, are_same
from ..result import Result, State
from .cases import Case
from .tasks import Earlier

ON_LINE = 1e-6  # of a step: an earlier case further from its line tells nothing about the slope along it
MOST_GAIN = 8.0  # by which the polynomial may magnify the errors of the solutions; three even steps give 7


def predicted(case: Case, chain: Sequence[Earlier]) -> Result:
    """Return the result of the parent, which is the first of the chain, moved to where the case's should be.

    Only the parts of its state that a result file holds are kept. So the start is the same whether the parent was
    still in memory or had to be read.
    """
    parent = chain[0].result
    places, results = [0.0], [parent]
    for earlier in chain[1:]:
        place = place_on_line(chain[0].case, case, earlier.case)
        if place is None or place in places or np.abs(weights_at_case([*places, place])).sum() > MOST_GAIN:
            continue
        if is_comparable(parent, earlier.result):
            places.append(place)
            results.append(earlier.result)
    weights = weights_at_case(places)

    def continued(name: str) -> Vector:
        """Extrapolate the differences from the parent, so that an entry that has not moved keeps its exact value."""
        own = getattr(parent, name)
        return own + sum(
            weight * (getattr(result, name) - own) for weight, result in zip(weights, results, strict=True)
        )

    changes: dict[str, Any] = {name: continued(name) for name in ("x", "multipliers")} if len(results) > 1 else {}
    return dataclasses.replace(parent, state=State(parent.state.places, parent.state.memory), **changes)


def weights_at_case(places: list[float]) -> list[float]:
    """Lagrange's weights for the value at 1."""
    return [math.prod((1 - other) / (place - other) for other in places if other != place) for place in places]


def place_on_line(parent: Case, case: Case, earlier: Case) -> float | None:
    """Return the earlier case's place on the line from the parent, at 0, to the case, at 1, or None if it is off it."""
    places = []
    for name, value in case.items():
        values = parent.get(name), value, earlier.get(name)
        if all(isinstance(each, numbers.Real) for each in values):
            start, end, other = map(float, values)  # type: ignore[arg-type]
            if start != end:
                places.append((other - start) / (end - start))
            elif other != start:
                return None
    return places[0] if places and np.ptp(places) <= ON_LINE else None


def is_comparable(parent: Result, other: Result) -> bool:
    """Tell whether the vectors of two results can be combined.

    That is of no use to an LP or a QP, which starts from its basis alone and stores no scales. A trajectory's x has
    the same meaning only on the same mesh and in the same scales.
    """
    ours, theirs = parent.state.memory, other.state.memory
    has_same_sizes = parent.x.size == other.x.size and parent.multipliers.size == other.multipliers.size
    if "column_scales" not in ours or not has_same_sizes:
        return False
    keys = [key for key in ("trajectory/signature", "trajectory/scales") if key in ours]
    return all(key in theirs and are_same(ours[key], theirs[key]) for key in keys)
