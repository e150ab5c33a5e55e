"""What a mesh must respect in a solution: the jumps of its controls, and the junctions of its arcs."""

from typing import NamedTuple

import numpy as np

from ..arrays import Vector
from .phase import Phase
from .phase_solution import PhaseSolution

LEAST_JUMP = 0.1  # of a control's range
SHARPNESS = 8.0  # A jump is this many times the steps beside it. A resolved smooth control changes more evenly.
JUMP_POINTS = 3  # on each side of its largest step, over which a mesh that misses a jump may smear it
LEAST_ARC = 3  # points in a row; fewer are a touch, or chatter
NOISE = 1e-3  # of a control's size; one that varies less has no features


class Feature(NamedTuple):
    """All three are fractions of the phase."""

    place: float
    start: float  # of the stretch over which the solution shows it
    end: float


def varying_controls(solution: PhaseSolution, phase: Phase) -> list[Vector]:
    """Those that are free to jump, each divided by its range."""
    controls = []
    for control, values in zip(phase._controls.values(), solution._arrays["controls"], strict=True):
        is_free = not (control.is_algebraic or control.is_continuous or control.shape == "constant")
        width = control.bounds[1] - control.bounds[0]
        size = max(np.abs(values).max(), width if width < np.inf and width < 1e3 * np.abs(values).max() else 0.0)
        if is_free and (extent := np.ptp(values)) > NOISE * size and extent > 1e-9:
            controls.append(values / extent)
    return controls


def jumps(solution: PhaseSolution, phase: Phase) -> list[Feature]:
    """A jump is placed where a sharp step would have the same integral as the values that smear it."""
    mesh, found = solution._mesh, []
    edges = np.append(0.0, np.cumsum(mesh.weights))
    for values in varying_controls(solution, phase):
        for first, last in jump_spans(values):
            inner = slice(first + 1, last)
            shares = (values[inner] - values[last]) / (values[first] - values[last])
            place = edges[first + 1] + float(shares @ mesh.weights[inner])
            found.append(Feature(place, mesh.points[first], mesh.points[last]))
    return sorted(found)


def jump_spans(values: Vector) -> list[tuple[int, int]]:
    """For each jump, the last point before it and the first one after it. The narrowest span that is sharp counts."""
    steps = np.concatenate([[np.inf], np.abs(np.diff(values)), [np.inf]])  # step k leads to point k
    spans: list[tuple[int, int]] = []
    for peak in (np.flatnonzero(steps[1:-1] > 0.5 * LEAST_JUMP) + 1).tolist():
        if spans and peak <= spans[-1][1]:
            continue
        lowest, best = max(peak - 1 - JUMP_POINTS, spans[-1][1] if spans else 0), None
        for first in range(peak - 1, lowest - 1, -1):
            for last in range(peak, min(peak + JUMP_POINTS, values.size - 1) + 1):
                height, beside = abs(values[last] - values[first]), max(steps[first], steps[last + 1])
                if height > max(LEAST_JUMP, SHARPNESS * beside) and (best is None or beside < 0.25 * best[0]):
                    best = beside, first, last
        if best is not None:
            spans.append(best[1:])
    return spans


def junctions(solution: PhaseSolution) -> list[Feature]:
    """Where a state, a control or an output joins or leaves a bound. Its higher derivatives jump there."""
    mesh, arrays, found = solution._mesh, solution._arrays, []
    held = [(mesh.points, arrays["multipliers"] != 0)]
    for kind, fractions in (("states", mesh.nodes), ("controls", mesh.points)):
        bounds = arrays[f"{kind}_bounds"]
        held.append((fractions, (arrays[kind] == bounds[:, :1]) | (arrays[kind] == bounds[:, 1:])))
    for fractions, rows in held:
        for is_held in rows:
            changes = np.flatnonzero(is_held[1:] != is_held[:-1])
            is_long = np.diff([-1, *changes, is_held.size - 1]) >= LEAST_ARC
            for point in changes[is_long[:-1] & is_long[1:]]:
                found.append(Feature(fractions[point : point + 2].mean(), fractions[point], fractions[point + 1]))
    return sorted(found)
