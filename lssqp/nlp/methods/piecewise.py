"""`piecewise`: Gilbert's reduced BFGS method (1993). Equation numbers are his.

The step is d = -A⁻c + Z u with u = -B⁻¹g. The piecewise line search bends along the constraints until the
reduced gradient satisfies Wolfe's curvature condition, so that B can always be updated.
"""

import math

import numpy as np

from ..._kernels.core.norms import largest
from ...arrays import Vector
from ...model.form import Linearisation
from ...run import Verdict
from ..sqp.penalty import ExactPenalty
from ..verdict import NO_STEP
from .decomposition import decomposition_for
from .equality import EqualityLoop
from .inverse_bfgs import InverseBfgs

CURVATURE = 0.9  # ω₂ of (3.24)
POWELL = 0.2  # His correction keeps at least this part of the curvature that the model had.
MOST_PIECES = 30  # of one search; each costs a linearisation
MARGIN = 1e-2  # σ̄, relative to the gradient


class Piecewise(EqualityLoop):
    def prepare(self) -> None:
        self.space = decomposition_for(self.form, self.run.clock)
        self.penalty = ExactPenalty(self.form, growth=2.0)
        self.inverse = InverseBfgs(-1)  # The first point tells its size.
        self.criterion = math.nan  # μ of the update criterion, which the first step sets
        self.updating_steps = [1.0, 1.0]  # the lengths of the first pieces of the last two updates

    def estimate_multipliers(self) -> Vector:
        if not self.space.move_to(self.point) or self.inverse.size != self.space.size:
            self.inverse = InverseBfgs(self.space.size, self.inverse.scale)
        return self.space.multipliers(self.point.gradient)

    def least_penalty(self, multipliers: Vector) -> float:
        return largest(multipliers) + MARGIN * self.gradient_size()

    def take_step(self) -> Verdict | None:
        point, space = self.point, self.space
        self.penalty.require(self.least_penalty(self.multipliers))
        gradient = space.reduced(point.gradient)
        reduced_step = -self.inverse.times(gradient)
        tangent, restoration = space.tangent(reduced_step), -space.right_inverse(self.residual(point))
        new, self.length = self.piece(point, tangent + restoration)
        if new is None:
            was_new, self.inverse = self.inverse.is_new, InverseBfgs(space.size)
            return NO_STEP if was_new else None
        self.point = new
        if self.run.options.line_search.startswith("armijo"):
            self.update_after_armijo(self.length * reduced_step, gradient)
        elif self.is_worth_updating(tangent, restoration) and self.pursue_curvature(reduced_step, gradient):
            self.updating_steps = [self.updating_steps[1], self.length * float(np.linalg.norm(tangent + restoration))]
        return None

    def piece(self, point: Linearisation, direction: Vector) -> tuple[Linearisation | None, float]:
        """One piece of the path. With ρ = 1 in (3.12), its descent condition is Armijo's from where it begins."""
        slope = self.penalty_slope(self.penalty, point, direction)
        return self.backtrack(self.penalty, point, lambda length: length * direction, slope)

    def reduced_gradient(self) -> Vector | None:
        """At the current point; None if the basis of the null space could not be kept."""
        if self.space.move_to(self.point, may_change=False):
            return self.space.reduced(self.point.gradient)
        self.inverse = InverseBfgs(self.space.size, self.inverse.scale)
        return None

    def is_worth_updating(self, tangent: Vector, restoration: Vector) -> bool:
        """The update criterion of §5, ‖r‖ ≤ μ ‖e‖ ‖t‖, with e the first piece of the last update but one."""
        along, across = float(np.linalg.norm(tangent)), float(np.linalg.norm(restoration))
        if along == 0:
            return False
        if math.isnan(self.criterion):  # equality at the start, unless that would never allow an update
            self.criterion = max(across / along, 1.0)
        return across <= self.criterion * max(self.updating_steps[0], 0.1) * along

    def pursue_curvature(self, reduced_step: Vector, gradient: Vector) -> bool:
        """Add pieces until (3.24) holds, and update from the point where the slope was least: the escape rule."""
        space, travelled, scale, length = self.space, self.length, 1.0, self.length
        for _ in range(MOST_PIECES):
            latest = self.reduced_gradient()
            if latest is None:
                return False
            if latest @ reduced_step >= CURVATURE * (gradient @ reduced_step):
                self.inverse.update(travelled * reduced_step, latest - gradient)
                return True
            if latest @ reduced_step <= gradient @ reduced_step:
                gradient, travelled = latest, 0.0
            if self.penalty.weight < self.least_penalty(space.multipliers(self.point.gradient)):  # (3.16)
                return False
            self.count_minor_iteration()
            scale *= 2.0 if length == 1 else length  # τ
            direction = scale * space.tangent(reduced_step) - space.right_inverse(self.residual(self.point))
            new, length = self.piece(self.point, direction)
            if new is None:
                return False
            self.point, travelled = new, travelled + scale * length
        return False

    def update_after_armijo(self, step: Vector, gradient: Vector) -> None:
        """The paper's baselines: skip a pair without positive curvature, or correct it as Powell does."""
        latest = self.reduced_gradient()
        if latest is None:
            return
        change = latest - gradient
        if self.run.options.line_search == "armijo-powell" and not self.inverse.is_new:
            image = self.inverse.times(change)
            modelled, found = change @ image, change @ step
            if found < POWELL * modelled:
                step = image + (1.0 - POWELL) * modelled / (modelled - found) * (step - image)
        self.inverse.update(step, change)
