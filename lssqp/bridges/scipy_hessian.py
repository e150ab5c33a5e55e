"""The Hessian of the Lagrangian from SciPy's `hess`, `hessp` and the constraints' `hess`."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from ..arrays import Vector, real_array
from ..errors import InputError
from .scipy_constraints import Constraints

MOST_PRODUCTS = 500  # variables; a matrix made from `hessp` costs a call for each


def square(name: str, returned: Any, size: int) -> Any:
    if not sp.issparse(returned) and not isinstance(returned, LinearOperator):
        returned = np.atleast_2d(real_array(f"the result of {name}", returned))
    if returned.shape != (size, size):
        raise InputError(f"{name} returned shape {returned.shape}; expected {size, size}")
    return returned


def explicit(matrix: Any) -> Any:
    if not isinstance(matrix, LinearOperator):
        return matrix
    size = matrix.shape[0]
    return sp.vstack([sp.csr_array(np.reshape(matrix @ np.eye(1, size, row)[0], (1, size))) for row in range(size)])


class Lagrangian:
    def __init__(self, hess: Any, hessp: Any, constraints: Constraints) -> None:
        self.hess, self.hessp, self.constraints = hess, hessp, constraints

    def arguments(self, size: int) -> dict[str, Any]:
        """Return Problem's arguments for second derivatives. There are none unless every function has them."""
        if not (self.hess or self.hessp) or not all(block.hessian for block in self.constraints.nonlinear):
            return {}
        if self.hess:
            return {"hessian": self.matrix}
        return {"hessian_product": self.product} | ({"hessian": self.matrix} if size <= MOST_PRODUCTS else {})

    def terms(self, x: Vector, weights: Vector, objective_weight: float) -> list[Any]:
        if self.hess:
            objective = square("hess", self.hess(x.copy()), x.size)
        else:
            objective = LinearOperator((x.size, x.size), lambda vector: self.hessp(x.copy(), vector), dtype=float)
        parts = self.constraints.split(weights)
        return [objective * objective_weight] + [
            square(f"the hess of {block.name}", block.hessian(x.copy(), parts[block.name]), x.size)
            for block in self.constraints.nonlinear
        ]

    def matrix(self, x: Vector, weights: Vector, objective_weight: float) -> Any:
        first, *others = map(explicit, self.terms(x, weights, objective_weight))
        return sum(others, first)

    def product(self, x: Vector, weights: Vector, objective_weight: float, vector: Vector) -> Any:
        return sum(term @ vector for term in self.terms(x, weights, objective_weight))
