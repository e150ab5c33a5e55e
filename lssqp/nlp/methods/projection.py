"""Orthogonal projections and least-squares solutions for a sparse Jacobian of any rank."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._kernels.core.norms import largest
from ...arrays import Vector
from ...model.form import Linearisation

REGULARISATION = 1e-11  # δ, for rows of size 1
REFINEMENTS = 3  # solves for one least-squares step, each on the residual of the last


class Projection:
    """Factors (I Jᵀ; J -δI). δ makes dependent rows harmless, and refinement removes its bias from the others."""

    def __init__(self, point: Linearisation, is_free: Vector) -> None:
        from scipy.sparse.linalg import splu

        pattern, self.is_free = point.pattern, is_free
        values = pattern.scaled(point.jacobian, np.ones(pattern.rows), is_free)
        jacobian = sp.csc_array((values, pattern.indices, pattern.starts), shape=(pattern.rows, pattern.columns))
        self.pattern, self.values, self.size = pattern, values, pattern.columns
        corner = np.full(pattern.rows, -REGULARISATION * np.clip(largest(values), 1e-4, 1e2) ** 2)
        blocks: Any = [[sp.eye_array(self.size), jacobian.T], [jacobian, sp.diags_array(corner)]]
        self.factor = splu(sp.block_array(blocks, format="csc"))

    def times(self, step: Vector) -> Vector:
        return self.pattern.times(self.values, step)

    def transposed_times(self, rows: Vector) -> Vector:
        return self.pattern.transposed_times(self.values, rows)

    def split(self, gradient: Vector) -> tuple[Vector, Vector]:
        """r and y with gradient = r + Jᵀy on the free variables, and J r = 0."""
        remainder, multipliers = gradient * self.is_free, np.zeros(self.pattern.rows)
        for _ in range(2):
            change = self.factor.solve(np.concatenate([remainder, 0 * multipliers]))[self.size :]
            remainder, multipliers = remainder - self.transposed_times(change), multipliers + change
        return remainder, multipliers

    def least_squares(self, rows: Vector) -> Vector:
        """The shortest n that minimises ‖rows + J n‖."""
        step = np.zeros(self.size)
        for _ in range(REFINEMENTS):
            step -= self.factor.solve(np.concatenate([np.zeros(self.size), rows + self.times(step)]))[: self.size]
        return step
