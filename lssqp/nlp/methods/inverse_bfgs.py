"""A BFGS approximation to the inverse of a reduced Hessian."""

from collections import deque

import numpy as np

from ...arrays import Vector

LARGEST_DENSE = 1000  # the largest order at which the matrix is stored whole
PAIRS = 30  # A larger matrix is kept as this many of its latest updates.


class InverseBfgs:
    """It is `scale` times I until the first update, which first sets that scale to γᵀδ / γᵀγ."""

    def __init__(self, size: int, scale: float = 1.0) -> None:
        self.size, self.scale = size, scale
        self.matrix: Vector | None = None
        self.pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=PAIRS)

    @property
    def is_new(self) -> bool:
        return self.matrix is None and not self.pairs

    def times(self, vector: Vector) -> Vector:
        if self.matrix is not None:
            return self.matrix @ vector
        result, weights = vector.copy(), []
        for step, change, curvature in reversed(self.pairs):
            weights.append(step @ result / curvature)
            result -= weights[-1] * change
        result *= self.scale
        for (step, change, curvature), weight in zip(self.pairs, reversed(weights), strict=True):
            result += (weight - change @ result / curvature) * step
        return result

    def update(self, step: Vector, change: Vector) -> None:
        """Make the matrix map `change` to `step`. A pair without positive curvature is skipped."""
        curvature = float(step @ change)
        if not curvature > 1e-12 * np.linalg.norm(step) * np.linalg.norm(change):
            return
        if self.matrix is None:
            self.scale = curvature / float(change @ change)
        if self.size > LARGEST_DENSE:
            self.pairs.append((step, change, curvature))
            return
        if self.matrix is None:
            self.matrix = self.scale * np.eye(self.size)
        image = self.matrix @ change
        term = np.outer(step / curvature, 0.5 * (1.0 + change @ image / curvature) * step - image)
        self.matrix += term + term.T
