"""Derivatives from differences that stay inside the bounds."""

from collections.abc import Callable

import numpy as np

from .._kernels.core.colouring import colour_columns
from ..arrays import Indices, Vector
from ..sparsity import Sparsity

EPSILON = float(np.finfo(float).eps)


def split_by(labels: Indices, count: int) -> list[Indices]:
    """The places of each label."""
    order = np.argsort(labels, kind="stable").astype(np.intc)
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))


def offsets(x: Vector, steps: Vector, lower: Vector, upper: Vector, second_order: bool) -> list[Vector]:
    """One offset a variable, or two. Near a bound they go inward; a fixed variable gets zero."""
    above, below = upper - x, x - lower
    reach = 2.0 if second_order else 1.0
    inward = np.where((above >= reach * steps) | (above >= below), 1.0, -1.0)
    near = inward * np.minimum(steps, np.where(inward > 0, above, below) / reach)
    wanted = [near]
    if second_order:
        central = np.minimum(above, below) >= steps
        wanted = [np.where(central, steps, near), np.where(central, -steps, 2.0 * near)]
    return [np.clip(x + offset, lower, upper) - x for offset in wanted]


class Differences:
    """The Jacobian of a function with a known pattern, one group of columns at a time."""

    def __init__(self, function: Callable[[Vector], Vector], sparsity: Sparsity, bounds: tuple[Vector, Vector]) -> None:
        self.function, self.sparsity, self.bounds = function, sparsity, bounds
        rows, size = sparsity.shape
        is_full = len(sparsity.rows) == rows * size
        colours = np.arange(size, dtype=np.intc) if is_full else colour_columns(sparsity.pattern)
        colours[np.diff(sparsity.pattern.starts) == 0] = -1
        count = int(colours.max()) + 2
        self.groups = list(
            zip(split_by(colours + 1, count)[1:], split_by(colours[sparsity.columns] + 1, count)[1:], strict=True)
        )

    def __call__(self, x: Vector, value: Vector, steps: Vector, second_order: bool) -> Vector:
        """Where the function is undefined on one side, the other is tried as if x were on a bound."""
        lower, upper = self.bounds
        result = self.estimate(x, value, offsets(x, steps, lower, upper, second_order))
        for sides in ((lower, x), (x, upper)):
            undefined = ~np.isfinite(result)
            if undefined.any():
                moves = np.zeros(x.size, bool)
                moves[self.sparsity.columns[undefined]] = True
                retry = [offset * moves for offset in offsets(x, steps, *sides, second_order)]
                undefined &= retry[0][self.sparsity.columns] != 0
                result[undefined] = self.estimate(x, value, retry)[undefined]
        return result

    def estimate(self, x: Vector, value: Vector, moves: list[Vector]) -> Vector:
        """With two offsets, the slope at x of the parabola through the three points."""
        near, near_slope = self.secants(x, value, moves[0])
        if len(moves) == 1:
            return near_slope
        far, far_slope = self.secants(x, value, moves[1])
        return np.where((far == near) | (near == 0), far_slope, (far * near_slope - near * far_slope) / (far - near))

    def secants(self, x: Vector, value: Vector, offset: Vector) -> tuple[Vector, Vector]:
        rises = np.zeros(len(self.sparsity.rows))
        shifted = np.clip(x + offset, *self.bounds)
        for columns, entries in self.groups:
            if offset[columns].any():
                point, rows = x.copy(), self.sparsity.rows[entries]
                point[columns] = shifted[columns]
                rises[entries] = self.function(point)[rows] - value[rows]
        runs = offset[self.sparsity.columns]
        return runs, np.where(runs == 0, 0.0, rises / runs)
