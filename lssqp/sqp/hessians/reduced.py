"""`reduced`: the thesis's model (§3.5 and chapter 4), which keeps only a Cholesky factor of ZᵀHZ."""

import math

import numpy as np

from ..._kernels.cholesky import Cholesky
from ..._kernels.hessian import Hessian
from ..._kernels.reduced_hessian import ReducedHessian
from ...arrays import Vector
from ...knob import P
from ...memory import require_memory
from ...model.form import Linearisation
from ..subproblem import Subproblem
from .base import HessianModel

LINE_SEARCH_ETA = 0.9  # of (4.3.12)


class Reduced(HessianModel):
    """The factor belongs to the partition that the last subproblem ended with, where the next one starts."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem, self.factor = subproblem, Cholesky()
        self.scale = 1.0
        self.reset()

    def adopt(self, triangle: Vector) -> None:
        self.engine = engine = self.subproblem.engine
        self.factor.load(triangle)
        self.triangle, self.superbasics = triangle, engine.basis.superbasics()
        self.hessian = ReducedHessian(engine.matrix, engine.places.copy(), self.superbasics, self.factor, self.scale * P('RW', 1.0))

    def operator(self, point: Linearisation) -> Hessian:
        if self.engine is not self.subproblem.engine:
            self.reset()
        return self.hessian

    def reset(self, scale: float | None = None) -> None:
        self.scale, self.is_new = scale or self.scale, True
        count = self.subproblem.engine.basis.superbasic_count
        require_memory(48.0 * count**2, f"a reduced Hessian of order {count}", "Use hessian_model='bfgs'.")
        self.adopt(math.sqrt(self.scale) * np.eye(count))

    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        """s is the step in the superbasics (4.2.10), and y the change of the reduced gradient (4.2.7)."""
        basis, triangle = self.engine.basis, self.subproblem.solver.reduced.factor.to_array()
        if len(triangle) != basis.superbasic_count or not self.subproblem.is_solved:
            self.reset()
            return
        move, change = new.x - old.x, new.lagrangian_gradient(multipliers) - old.lagrangian_gradient(multipliers)
        step = np.concatenate([move, old.pattern.times(old.jacobian, move)])[basis.superbasics()]
        reduced_change = basis.null_transpose_product(np.concatenate([change, np.zeros(multipliers.size)]))
        estimate = abs(move @ change) / (move @ move) if P('RS', 0) == 0 else math.sqrt((change @ change) / (move @ move))
        self.scale = min(max(estimate, P('RL', 0.1) * self.scale), P('RU', 1e3) * self.scale)
        tangent = basis.null_product(step)[: move.size]
        if np.linalg.norm(move - tangent) <= P('RT', 3.0) * np.linalg.norm(tangent):
            triangle = self.updated(triangle, step, reduced_change)
        self.adopt(triangle)

    def updated(self, triangle: Vector, step: Vector, change: Vector) -> Vector:
        """BFGS (4.3.13), self-scaled (4.3.15) the first time and when the curvature is far below the model's."""
        image = triangle @ step
        modelled, found = image @ image, step @ change
        if not 0 < modelled < math.inf:
            return triangle
        if not found > 1e-8 * np.linalg.norm(step) * np.linalg.norm(change):
            return triangle * P('RN', 1.0)
        ratio = found / modelled
        shrink = math.sqrt(ratio) if self.is_new else math.sqrt(max(ratio, P('RM', 0.0))) if ratio < P('RE', 1 - LINE_SEARCH_ETA) else 1.0
        self.is_new = False
        triangle, image = shrink * triangle, math.sqrt(ratio) * image
        self.factor.load(triangle)
        self.factor.update(image, (change - triangle.T @ image) / found)
        return self.factor.to_array()

    def memory(self) -> dict[str, Vector]:
        return {"reduced_factor": self.triangle, "superbasics": self.superbasics.astype(float), "curvature": np.array([self.scale])}

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:
        if "reduced_factor" in memory and np.array_equal(np.sort(memory["superbasics"]), self.superbasics):
            self.scale, self.is_new = float(memory["curvature"][0]), False
            columns = memory["reduced_factor"][:, np.argsort(memory["superbasics"])]
            self.adopt(np.ascontiguousarray(np.linalg.qr(columns, mode="r")))
