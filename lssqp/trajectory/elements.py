"""Derivatives of one small function at many points, all points at once.

Arrays are indexed by input, then output, with the points last. Moving each input by two offsets gives
the first derivatives and the pure second ones. Moving each pair of inputs together gives the mixed ones.
The moved copies of the points are stacked, so there is at most one call for each move, whatever the mesh.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Vector
from ..model.differences import offsets

STEP = 2e-5  # first derivatives are then good to about 1e-10, and second ones to 1e-5
POINTS_A_CALL = 8000  # few enough for the dynamics' temporaries to stay in the cache


class Element:
    def __init__(self, function: Callable[[Vector], Vector], bounds: tuple[Vector, Vector], scales: Vector) -> None:
        self.function, self.scales = function, scales[:, None]
        self.lower, self.upper = bounds[0][:, None], bounds[1][:, None]
        self.pairs = np.tril_indices(scales.size, -1)
        self.inputs: Vector | None = None

    def move_to(self, inputs: Vector) -> None:
        if self.inputs is None or not np.array_equal(inputs, self.inputs):
            self.inputs, self.values = inputs, self.function(inputs.copy())
            self.slopes: Vector | None = None
            self.mixed: Vector | None = None

    def changes(self, moves: list[list[tuple[Any, Vector]]]) -> Vector:
        """Return the change of the outputs under each move. A move lists inputs, each with its new values."""
        assert self.inputs is not None
        size, points = self.inputs.shape
        result, copies = np.empty((len(moves), *self.values.shape)), max(1, POINTS_A_CALL // points)
        for first in range(0, len(moves), copies):
            group = moves[first : first + copies]
            stacked = np.repeat(self.inputs[:, None], len(group), axis=1)
            for copy, move in enumerate(group):
                for place, values in move:
                    stacked[place, copy] = values
            outputs = self.function(stacked.reshape(size, -1)).reshape(-1, len(group), points)
            np.subtract(outputs.swapaxes(0, 1), self.values, out=result[first : first + copies])
        return result

    def first_derivatives(self) -> Vector:
        if self.slopes is None:
            assert self.inputs is not None
            steps = STEP * np.maximum(np.abs(self.inputs), self.scales)
            near, far = offsets(self.inputs, steps, self.lower, self.upper, second_order=True)
            moved = [np.clip(self.inputs + offset, self.lower, self.upper) for offset in (near, far)]
            rises = self.changes([[(place, row)] for values in moved for place, row in enumerate(values)])
            is_fixed = (near == 0) | (near == far)  # The bounds leave no room, so any offsets give slopes of zero.
            self.near, far = np.where(is_fixed, 1.0, near)[:, None], np.where(is_fixed, 2.0, far)[:, None]
            self.moved, self.rises = moved[0], rises[: len(near)]
            secants = self.rises / self.near
            self.bends = (secants - rises[len(near) :] / far) * (2.0 / (self.near - far))
            self.slopes = secants - 0.5 * self.near * self.bends
        return self.slopes

    def second_derivatives(self, weights: Vector) -> Vector:
        """Return the Hessian of the sum of the outputs times `weights`, indexed by input, input and point."""
        self.first_derivatives()
        (first, second), size = self.pairs, len(self.moved)
        if self.mixed is None:
            self.mixed = self.changes(
                [[(i, self.moved[i]), (j, self.moved[j])] for i, j in zip(first, second, strict=True)]
            )
        rises, near = np.einsum("iop,op->ip", self.rises, weights), self.near[:, 0]
        mixed = np.einsum("iop,op->ip", self.mixed, weights) - rises[first] - rises[second]
        result = np.empty((size, size, weights.shape[1]))
        result[first, second] = result[second, first] = mixed / (near[first] * near[second])
        result[range(size), range(size)] = np.einsum("iop,op->ip", self.bends, weights)
        return result


class PartitionedElement(Element):
    """The `partitioned` Hessian model, which keeps a secant approximation for each output at each point.

    The blocks do not depend on the multipliers, and may be indefinite, as the true ones are. The update
    is the symmetric rank-one where that is well defined, and Powell's symmetric Broyden elsewhere.
    """

    last: tuple[Vector, Vector] | None = None

    def second_derivatives(self, weights: Vector) -> Vector:
        assert self.inputs is not None
        inputs, slopes = self.inputs / self.scales, self.first_derivatives() * self.scales[:, None]
        if self.last is None:
            self.blocks = np.zeros((len(slopes), *slopes.shape))
        else:
            self.update(inputs - self.last[0], slopes - self.last[1])
        self.last = inputs, slopes
        return np.einsum("ijop,op->ijp", self.blocks, weights) / (self.scales[:, None] * self.scales)

    def update(self, step: Vector, change: Vector) -> None:
        residual = change - np.einsum("ijop,jp->iop", self.blocks, step)
        along, squared_step = np.einsum("iop,ip->op", residual, step), (step * step).sum(axis=0)
        is_safe = along**2 > 0.01 * squared_step * (residual * residual).sum(axis=0)
        # Both updates are r cᵀ + c rᵀ - (rᵀs) c cᵀ, for a vector c with cᵀs = 1.
        carrier = np.where(is_safe, residual / along, (step / squared_step)[:, None])
        carrier = np.where(squared_step > 1e-14, carrier, 0.0)  # a shorter step shows only the differences' noise
        half = (residual - 0.5 * along * carrier)[:, None] * carrier
        self.blocks += half + half.swapaxes(0, 1)
