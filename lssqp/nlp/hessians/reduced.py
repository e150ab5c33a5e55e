"""`reduced`: the thesis's model (§3.5 and chapter 4), which keeps only a Cholesky factor of ZᵀHZ."""

import math

import numpy as np

from ..._kernels.basis.manager import Basis
from ..._kernels.hessians.hessian import Hessian
from ..._kernels.qp.cholesky import Cholesky
from ..._kernels.qp.reduced_hessian import ProjectedHessian, ReducedHessian
from ...arrays import Indices, Vector
from ...memory import require_memory
from ...model.form import Linearisation
from ..sqp.hessian_model import HessianModel
from ..sqp.subproblem import Subproblem

LINE_SEARCH_ETA = 0.9  # of (4.3.12)
SHRINK = 0.7  # of R, where the curvature along a step is not positive


class Reduced(HessianModel):
    """The factor belongs to the partition that the last subproblem ended with, where the next one starts.

    The thesis takes YᵀHY = I. Here it is `scale` times I, with a scale that follows ‖y‖ / ‖s‖.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem, self.factor, self.scale = subproblem, Cholesky(), 1.0
        self.range_basis = subproblem.run.options.range_basis
        self.reset(0.0)

    def adopt(self, triangle: Vector) -> None:
        self.engine = engine = self.subproblem.engine
        self.factor.load(triangle)
        self.triangle, self.superbasics = triangle, engine.basis.superbasics()
        self.places = engine.places.copy()
        self.hessian = ReducedHessian(engine.matrix, self.places, self.superbasics, self.factor, self.scale)

    def operator(self, point: Linearisation) -> Hessian:
        if self.engine is not self.subproblem.engine:
            self.reset(0.0)
        return self.hessian if self.range_basis == "inverse" else self.projected()

    def projected(self) -> Hessian:
        """Y from the identity or orthogonal to Z. If B has become singular, only Y from B⁻¹ still makes sense."""
        basis, inverse_gram = Basis(self.engine.matrix), None
        basis.set_places(self.places)
        count = self.superbasics.size
        if not np.array_equal(basis.superbasics(), np.sort(self.superbasics)):
            return self.hessian
        factor = Cholesky()
        factor.load(in_sorted_order(self.triangle, self.superbasics))
        if self.range_basis == "orthogonal" and count:
            gram = [basis.null_transpose_product(basis.null_product(unit)) for unit in np.eye(count)]
            inverse_gram = np.linalg.pinv(gram, hermitian=True).astype(float).ravel()
        return ProjectedHessian(basis, factor, self.scale, inverse_gram)

    def reset(self, scale: float) -> None:
        self.scale, self.is_new = scale or self.scale, True
        self.subproblem.solver.ensure_basis()
        count = self.subproblem.engine.basis.superbasic_count
        require_memory(48.0 * count**2, f"a reduced Hessian of order {count}", "Use hessian_model='bfgs'.")
        self.adopt(math.sqrt(self.scale) * np.eye(count))

    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        """s is the step in the superbasics (4.2.10), and y the change of the reduced gradient (4.2.7)."""
        basis, triangle = self.engine.basis, self.subproblem.solver.reduced.factor.to_array()
        if len(triangle) != basis.superbasic_count or not self.subproblem.is_solved:
            self.reset(0.0)
            return
        move, change = new.x - old.x, new.lagrangian_gradient(multipliers) - old.lagrangian_gradient(multipliers)
        estimate = float(np.nan_to_num(np.linalg.norm(change) / np.linalg.norm(move)))
        least = 4.0 * self.scale if length < 0.1 else 0.5 * self.scale
        self.scale = min(max(estimate, least, 1e-20), 1e3 * self.scale, 1e20)
        step = np.concatenate([move, old.pattern.times(old.jacobian, move)])[basis.superbasics()]
        reduced_change = basis.null_transpose_product(np.concatenate([change, np.zeros(multipliers.size)]))
        if np.linalg.norm(move) <= 100.0 * np.linalg.norm(step):  # else the step lies in the range space
            triangle = self.updated(triangle, step, reduced_change)
        self.adopt(triangle)

    def updated(self, triangle: Vector, step: Vector, change: Vector) -> Vector:
        """BFGS (4.3.13), self-scaled (4.3.15) the first time and when the curvature is far below the model's."""
        image = triangle @ step
        modelled, found = image @ image, step @ change
        if not 0 < modelled < math.inf:
            return triangle
        if not found > 1e-8 * np.linalg.norm(step) * np.linalg.norm(change):
            return SHRINK * triangle
        ratio = math.sqrt(found / modelled)
        if self.is_new or found < (1 - LINE_SEARCH_ETA) * modelled:
            triangle, self.is_new = ratio * triangle, False
        self.factor.load(triangle)
        self.factor.update(ratio * image, (change - triangle.T @ (ratio * image)) / found)
        return self.factor.to_array()

    def memory(self) -> dict[str, Vector]:
        superbasics = self.superbasics.astype(float)
        return {"reduced_factor": self.triangle, "superbasics": superbasics, "curvature": np.array([self.scale])}

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:
        if "reduced_factor" in memory and np.array_equal(np.sort(memory["superbasics"]), self.superbasics):
            self.scale, self.is_new = float(memory["curvature"][0]), False
            self.adopt(in_sorted_order(memory["reduced_factor"], memory["superbasics"]))


def in_sorted_order(triangle: Vector, superbasics: Indices | Vector) -> Vector:
    """The factor of the same matrix for the superbasics in rising order, as a new basis lists them."""
    return np.ascontiguousarray(np.linalg.qr(triangle[:, np.argsort(superbasics)], mode="r"))
