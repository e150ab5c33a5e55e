"""The `partitioned` Hessian model, which keeps a secant approximation for each output at each point."""

import numpy as np

from ..arrays import Vector
from .elements import Element


class PartitionedElement(Element):
    """The blocks do not depend on the multipliers, and may be indefinite, as the true ones are.

    The update is the symmetric rank-one where that is well defined, and Powell's symmetric Broyden elsewhere.
    """

    last: tuple[Vector, Vector] | None = None

    def second_derivatives(self, weights: Vector) -> Vector:
        scales = self.box.scales[:, None]
        inputs, slopes = self.inputs / scales, self.first_derivatives() * scales[:, None]
        if self.last is None:
            self.blocks = np.zeros((len(slopes), *slopes.shape))
        else:
            self.update(inputs - self.last[0], slopes - self.last[1])
        self.last = inputs, slopes
        hessians = np.einsum("ijop,op->ijp", self.blocks, weights) / (scales[:, None] * scales)
        return np.ascontiguousarray(hessians[self.couplings.first, self.couplings.second])

    def update(self, step: Vector, change: Vector) -> None:
        residual = change - np.einsum("ijop,jp->iop", self.blocks, step)
        along, squared_step = np.einsum("iop,ip->op", residual, step), (step * step).sum(axis=0)
        is_safe = along**2 > 0.01 * squared_step * (residual * residual).sum(axis=0)
        # Both updates are r cᵀ + c rᵀ - (rᵀs) c cᵀ, for a vector c with cᵀs = 1.
        carrier = np.where(is_safe, residual / along, (step / squared_step)[:, None])
        carrier = np.where(squared_step > 1e-14, carrier, 0.0)  # a shorter step shows only the differences' noise
        half = (residual - 0.5 * along * carrier)[:, None] * carrier
        self.blocks += half + half.swapaxes(0, 1)
