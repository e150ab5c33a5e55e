"""Predicts the solution of a case along the tangent of its sweep, from the cases before it.

The tangent is the slope of the polynomial through their solutions. Unlike `Sensitivities` it costs no call of the
model, and with three cases it follows the curvature too.
"""

import dataclasses
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Vector, are_same
from ..result import Result, State
from .cases import Case
from .tasks import Earlier

ON_LINE = 1e-6  # of a step: an earlier case further from its line tells nothing about the slope along it
LEAST_GAP = 0.3  # of the step; over a shorter gap, the errors of two solutions would be magnified


def predicted(case: Case, chain: Sequence[Earlier]) -> Result:
    """The first of the chain is the parent. What a solve leaves in memory alone is dropped, so that bits repeat."""
    parent = chain[0].result
    places, results = [0.0], [parent]
    for earlier in chain[1:]:
        place = place_on_line(chain[0].case, case, earlier.case)
        if place is None or place > places[-1] - LEAST_GAP or not is_comparable(parent, earlier.result):
            break
        places.append(place)
        results.append(earlier.result)
    weights = [np.prod([(1 - other) / (place - other) for other in places if other != place]) for place in places]

    def continued(name: str) -> Vector:
        """Of the differences from the parent, so that what has not moved keeps its very value."""
        own = getattr(parent, name)
        return own + sum(
            weight * (getattr(result, name) - own) for weight, result in zip(weights, results, strict=True)
        )

    changes: dict[str, Any] = {name: continued(name) for name in ("x", "multipliers")} if len(results) > 1 else {}
    return dataclasses.replace(parent, state=State(parent.state.places, parent.state.memory), **changes)


def place_on_line(parent: Case, case: Case, earlier: Case) -> float | None:
    """Where an earlier case is on the line from the parent, at 0, to the case, at 1; or None if it is off that."""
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
    """An LP or a QP starts from its basis alone, and a trajectory's x depends on its mesh and scales."""
    ours, theirs = parent.state.memory, other.state.memory
    if "column_scales" not in ours or (parent.x.size, parent.multipliers.size) != (
        other.x.size,
        other.multipliers.size,
    ):
        return False
    keys = [key for key in ("trajectory/signature", "trajectory/scales") if key in ours]
    return all(key in theirs and are_same(ours[key], theirs[key]) for key in keys)
