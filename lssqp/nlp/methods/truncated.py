"""`truncated`: Algorithm TSQP of Chauvier, Fuduli and Gilbert (2001). Equation numbers are theirs.

The step is d = -A⁻c + Z u, where conjugate gradients solve the reduced system ZᵀMZ u = v inexactly.
"""

import math

import numpy as np

from ..._kernels.core.norms import largest
from ...arrays import Vector
from ...model.form import Linearisation
from ...run import Verdict
from ..sqp.line_search import SUFFICIENT_DECREASE
from ..sqp.penalty import ExactPenalty
from ..verdict import NO_STEP
from .decomposition import decomposition_for
from .equality import LONGEST_STEP, EqualityLoop
from .inverse_bfgs import InverseBfgs
from .products import Product

LEAST_CURVATURE = 1e-14  # ν of (2.12)
LOOSEST, TIGHTEST = 1e-1, 1e-7  # ε of Nash's rule
MARGIN = 0.3  # σ̄ of (3.26), relative to the gradient
REACH = 4.0  # the growth of the longest tangent step, from one iteration to the next
MARATOS_RATIO = 1.0  # C_ME: a correction is tried if the restoration step is no longer than the tangent one


class Truncated(EqualityLoop):
    def prepare(self) -> None:
        self.space = decomposition_for(self.form, self.run.clock)
        self.penalty, self.precision = ExactPenalty(self.form), LOOSEST
        self.preconditioner, self.reach = InverseBfgs(-1), math.inf

    def estimate_multipliers(self) -> Vector:
        if not self.space.move_to(self.point) or self.preconditioner.size != self.space.size:
            self.preconditioner = InverseBfgs(self.space.size)
        return self.space.multipliers(self.point.gradient)

    def take_step(self) -> Verdict | None:
        point, space, hessian = self.point, self.space, self.hessian()
        restoration = -space.right_inverse(self.residual(point))
        gradient = space.reduced(point.gradient)
        right_side = -gradient - space.reduced(hessian(restoration)) if space.size else gradient  # (2.11)
        solution, for_gradient = self.conjugate_gradients(hessian, right_side, gradient)
        direction, tangent = restoration + space.tangent(solution), space.tangent(for_gradient)
        multipliers = space.multipliers(point.gradient + hessian(tangent))  # (2.23)
        self.penalty.require(largest(multipliers) + MARGIN * self.gradient_size())
        new, self.length = self.search(direction, tangent)
        if new is None:
            return NO_STEP
        self.point = new
        self.reach = REACH * self.reach if self.length == 1 else max(REACH * self.length * largest(solution), 1e-3)
        self.precision = min(max(self.precision * (0.5 if self.length == 1 else 2.0), TIGHTEST), LOOSEST)
        return None

    def conjugate_gradients(self, hessian: Product, right_side: Vector, gradient: Vector) -> tuple[Vector, Vector]:
        """Algorithm TCG2, preconditioned: u for H u = v and, from the same directions, ũ for H ũ = -g."""
        space, preconditioned = self.space, self.preconditioner.times
        solution, other = np.zeros(space.size), np.zeros(space.size)
        residual, other_residual = right_side, -gradient
        direction = preconditioned(residual)
        size = first_size = float(residual @ direction)
        pairs: list[tuple[Vector, Vector]] = []
        model = 0.0  # the decrease of the quadratic model
        while size > 1e-24 * first_size and len(pairs) < 10 * space.size:
            self.count_minor_iteration()
            image = space.reduced(hessian(space.tangent(direction)))
            curvature = float(direction @ image)
            if not curvature > LEAST_CURVATURE * (direction @ direction):
                break
            length, other_length = size / curvature, other_residual @ direction / curvature
            if largest(solution + length * direction) > self.reach:  # so flat that it counts as negative curvature
                break
            pairs.append((direction, image))
            solution, residual = solution + length * direction, residual - length * image
            other, other_residual = other + other_length * direction, other_residual - other_length * image
            model += 0.5 * length * size
            if len(pairs) * 0.5 * length * size <= self.precision * model:  # Nash's rule
                break
            downhill = preconditioned(residual)
            size, last_size = float(residual @ downhill), size
            direction = downhill + size / last_size * direction
        if not pairs:
            shrink = min(1.0, self.reach / largest(direction)) if size > 0 else 1.0
            return shrink * direction, shrink * preconditioned(-gradient)
        for pair in pairs if self.run.options.preconditioning else ():
            self.preconditioner.update(*pair)
        return solution, other

    def search(self, direction: Vector, tangent: Vector) -> tuple[Linearisation | None, float]:
        """Along the line, or along the arc α d + α² e if the second-order correction e improves a failed unit step."""
        point, penalty, correction = self.point, self.penalty, np.zeros(self.form.size)
        slope = self.penalty_slope(penalty, point, direction)
        is_tangential = np.linalg.norm(direction - tangent) <= MARATOS_RATIO * np.linalg.norm(tangent)
        if is_tangential and largest(direction) <= LONGEST_STEP * self.form.extent(point.x):
            unit = self.form.evaluate(point.x + direction)
            if penalty.value(unit) > penalty.value(point) + SUFFICIENT_DECREASE * slope:
                candidate = -self.space.right_inverse(self.residual(unit))
                if largest(candidate) <= largest(direction):
                    corrected = self.form.evaluate(point.x + (direction + candidate))
                    correction = candidate if penalty.value(corrected) <= penalty.value(unit) else correction
        return self.backtrack(penalty, point, lambda length: length * (direction + length * correction), slope)
