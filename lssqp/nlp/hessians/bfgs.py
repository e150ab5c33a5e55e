"""`bfgs`: a full-space quasi-Newton Hessian, dense for few variables and of limited memory for many."""

import numpy as np

from ..._kernels.hessians.hessian import Hessian
from ..._kernels.hessians.quasi_newton import QuasiNewton
from ..._kernels.hessians.secant import Secants
from ...arrays import Vector
from ...model.form import Linearisation, StandardForm
from .. import tuning
from ..sqp.hessian_model import HessianModel

LINEAR_CURVATURES = 1e-8, 1e-4  # the least and the most


def pairs_to_keep(size: int, is_dense: bool) -> int:
    """A dense matrix fixes its first scale when it begins to fold pairs, by when it should have seen every direction.

    In limited memory each pair costs the sparse KKT solver two solves a factorisation.
    """
    if is_dense:
        return min(max(3 * size // 2, 30), 100)
    return 30 if size <= 500 else 10


class Bfgs(HessianModel):
    def __init__(self, form: StandardForm, must_be_sparse: bool) -> None:
        is_dense = form.size <= tuning.LARGEST_DENSE and not must_be_sparse
        self.secants = Secants(form.size, form.rows, pairs_to_keep(form.size, is_dense))
        self.builder = QuasiNewton(self.secants, is_dense)
        self.builder.linear_curvature, self.multipliers = LINEAR_CURVATURES[1], np.zeros(form.rows)
        self.builder.build(self.multipliers)

    def operator(self, point: Linearisation) -> Hessian:
        return self.builder.operator

    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        self.multipliers = multipliers
        self.builder.fold_oldest(multipliers)
        if new.pattern is old.pattern:
            self.secants.add(new.x - old.x, new.gradient - old.gradient, new.pattern, new.jacobian - old.jacobian)
        else:
            self.secants.add(new.x - old.x, new.lagrangian_gradient(multipliers) - old.lagrangian_gradient(multipliers))
        self.builder.learn_shape(multipliers)
        self.follow_step_length(length)
        self.builder.build(multipliers)

    def follow_step_length(self, length: float) -> None:
        """The curvature given to linear variables only restrains the steps. On a fine mesh there are thousands
        of such variables, and together they would outweigh the true curvature. So unit steps wear it down.
        """
        least, most = LINEAR_CURVATURES
        wanted = self.builder.linear_curvature * (0.5 if length == 1 else 4.0)
        self.builder.linear_curvature = min(max(wanted, least), most)

    def reset(self, scale: float) -> None:
        self.secants.clear()
        self.builder.set_base(None)
        self.builder.linear_curvature = LINEAR_CURVATURES[1]
        self.builder.scale = scale or self.builder.scale
        self.builder.build(self.multipliers)

    def rescale(self, row_factors: Vector) -> None:
        self.secants.rescale(row_factors)
        self.multipliers = self.multipliers / row_factors

    def memory(self) -> dict[str, Vector]:
        steps, changes = self.secants.pairs(self.multipliers)
        return {"secant_steps": steps, "secant_changes": changes}

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:
        for step, change in zip(memory.get("secant_steps", ()), memory.get("secant_changes", ()), strict=True):
            self.secants.add(step, change)
            self.builder.learn_shape(multipliers)
        self.multipliers = multipliers
        self.builder.build(multipliers)
