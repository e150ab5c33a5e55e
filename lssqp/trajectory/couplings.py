"""Which outputs of a function depend on which inputs, and which pairs of inputs have second derivatives.

Both are found by moving the inputs at a sample of the points. That can miss a branch that the sample never takes. So
every input is still differenced at every point, which shows a missing first derivative at once, and the pairs are
probed again from time to time. The couplings only ever grow.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Vector
from ..model.difference_steps import uneven_fractions

Function = Callable[[Vector], Vector]

SAMPLE = 24  # points; enough to meet each regime of a typical flight, and few enough to cost less than an iteration
MOVE = 1e-3  # of each input's scale: a product of three zeros then shows, and no input leaves its table
ROUNDING = 1e-14  # of an output; a second difference within this is no curvature
FEW_INPUTS = 24  # up to which each pair is tried; more are first tried in blocks
MIXED_UP = 1e-4  # of an output: more than the tolerance of any inner solver that iterates on all the points together


class Box(NamedTuple):
    """The bounds and the typical size of each input."""

    lower: Vector
    upper: Vector
    scales: Vector


class Couplings:
    """`depends` is by output and input. `first` and `second` list the pairs of `bends`, with first >= second."""

    def __init__(self, depends: Any, bends: Any) -> None:
        self.depends, self.bends = np.ascontiguousarray(depends, np.intc), lower_triangle(bends)
        self.first, self.second = np.array(self.bends.nonzero(), np.intc)
        self.is_full = 2 * self.first.size == len(bends) * (len(bends) + 1)  # whether every pair is listed

    @classmethod
    def full(cls, outputs: int, inputs: int) -> "Couplings":
        return cls(np.ones((outputs, inputs)), np.ones((inputs, inputs), bool))

    def including(self, other: "Couplings") -> "Couplings":
        """This very object, if it has all of the other."""
        if (other.depends > self.depends).any() or (other.bends > self.bends).any():
            return Couplings(self.depends | other.depends, self.bends | other.bends)
        return self


def lower_triangle(marks: Any) -> Any:
    places = np.arange(len(marks))
    return np.logical_and(marks, places[:, None] >= places)


def sample_of(box: Box, inputs: Vector) -> tuple[Vector, Vector]:
    """Some of the points, moved unevenly off any special values, and a move that each input can make twice more."""
    count = inputs.shape[1]
    points = inputs[:, np.arange(SAMPLE) * (count - 1) // (SAMPLE - 1)] if count > SAMPLE else inputs
    above, below = box.upper[:, None] - points, points - box.lower[:, None]
    sizes = np.minimum(MOVE * box.scales[:, None], 0.25 * np.maximum(above, below))
    moves = np.where(above >= below, sizes, -sizes)
    return points + moves * uneven_fractions(points.size).reshape(points.shape), moves


def moved_values(function: Function, points: Vector, moves: Vector, counts: Vector) -> Vector:
    """By copy, output and point. Each row of `counts` says how many times each input moves in one copy."""
    size, count = points.shape
    stacked = points[:, None] + counts.T[:, :, None] * moves[:, None]
    return function(stacked.reshape(size, len(counts) * count)).reshape(-1, len(counts), count).swapaxes(0, 1)


def probed_couplings(function: Function, box: Box, inputs: Vector) -> Couplings:
    """A value that is not finite counts as a coupling."""
    (points, moves), size = sample_of(box, inputs), len(inputs)
    values = moved_values(function, points, moves, np.eye(size + 1, size, -1))
    depends, bends = (values[1:] != values[0]).any(axis=2).T, np.zeros((size, size), bool)
    # An output may be a small difference of large terms, and its rounding error is then that of the terms.
    noise = ROUNDING * (np.abs(values[0]) + np.abs(values[1:] - values[0]).sum(axis=0) / MOVE)
    width = 1 if size <= FEW_INPUTS else 1 << (size - 1).bit_length()
    first, second = lower_triangle(depends.T @ depends).nonzero() if width == 1 else np.zeros((2, 1), int)
    while first.size:
        blocks = np.arange(size) // width
        one, other = (1.0 * (blocks == side[:, None]) for side in (first, second))
        if width == 1:
            apart, both = values[first + 1] + values[second + 1], moved_values(function, points, moves, one + other)
        else:  # Uneven shares keep the curvatures in a block from cancelling.
            one, other = one * uneven_fractions(size), other * uneven_fractions(size)[::-1]
            *alone, both = np.split(moved_values(function, points, moves, np.vstack([one, other, one + other])), 3)
            apart = alone[0] + alone[1]
        is_bent = ~(np.abs(both - apart + values[0]) <= noise + ROUNDING * np.abs(both)).all(axis=(1, 2))
        first, second = first[is_bent], second[is_bent]
        if width == 1:
            bends[first, second] = True
            break
        width //= 2
        first, second = (2 * first[:, None] + [0, 1, 1, 0]).ravel(), (2 * second[:, None] + [0, 0, 1, 1]).ravel()
        is_new = (first >= second) & (first * width < size)
        first, second = first[is_new], second[is_new]
    return Couplings(depends, bends)


def couples_points(function: Function, box: Box, inputs: Vector) -> int | None:
    """Return an output that changes when other points are left out or reordered, unless it is merely noisy."""
    points = sample_of(box, inputs)[0]
    some = np.arange(points.shape[1] - 1, 0, -2)
    if some.size < 2:
        return None
    together = function(points.copy())[:, some]
    gaps = np.abs(function(points[:, some]) - together).max(axis=1)
    is_mixed = gaps > MIXED_UP * np.abs(together).max(axis=1)
    if is_mixed.any():
        is_mixed &= gaps > 30 * np.abs(function(points.copy())[:, some] - together).max(axis=1)
    return int(np.argmax(is_mixed)) if is_mixed.any() else None
