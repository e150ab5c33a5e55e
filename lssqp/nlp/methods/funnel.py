"""`funnel`: Gould and Toint's trust funnel (2007), which has neither a penalty function nor a filter.

A normal step n lowers θ = ½‖c‖² within one radius, and a tangential step t the model of f within both.
An f-step must keep θ under a bound, and each successful c-step lowers that bound. The slides give no
constants, so these are ours.
"""

import math

import numpy as np

from ...arrays import Vector
from ...model.form import Linearisation, Point
from ...run import Verdict
from ..sqp.penalty import ROUNDING
from ..verdict import INFEASIBLE, NO_STEP
from .equality import EqualityLoop
from .products import Product
from .projection import Projection
from .radius import ACCEPTED, new_radius

NORMAL_SHARE = 0.8  # κ_B: the part of a radius that the normal step may use
OBJECTIVE_SHARE = 0.1  # κ_δ: an f-step keeps at least this part of the decrease that its tangential step predicts
NARROWING = 0.9, 0.5  # κ_tx1 and κ_tx2: after a c-step, θ's bound keeps these parts of itself or of the gain
STATIONARY = 1e-7  # With ‖Jᵀc‖ below this times ‖c‖, no step lowers the violation.
SMALLEST_RADIUS = 1e-14  # relative to 1 + ‖x‖∞; a shorter step is lost in rounding


class Funnel(EqualityLoop):
    def prepare(self) -> None:
        self.objective_radius = self.constraint_radius = self.form.extent(self.point.x)
        self.most_infeasibility = max(1.0, 4.0 * self.infeasibility(self.point))
        self.product: Product | None = None
        self.projected_at: Linearisation | None = None

    def infeasibility(self, point: Point) -> float:
        return 0.5 * float(self.residual(point) @ self.residual(point))

    def estimate_multipliers(self) -> Vector:
        if self.projected_at is not self.point:
            self.projection = Projection(self.point, (self.form.x_lower < self.form.x_upper).astype(float))
            self.projected_at, self.product = self.point, None
        return self.projection.split(self.point.gradient)[1]

    def take_step(self) -> Verdict | None:
        point, residual = self.point, self.residual(self.point)
        steepest = self.projection.transposed_times(residual)
        is_stationary = not self.judge.is_feasible and norm(steepest) <= STATIONARY * norm(residual)
        radius = min(self.objective_radius, self.constraint_radius)
        if is_stationary or not radius > SMALLEST_RADIUS * self.form.extent(point.x):
            return INFEASIBLE if is_stationary else NO_STEP
        hessian = self.product = self.product or self.hessian()
        normal = self.normal_step(residual, steepest)
        if norm(normal) <= 1.0001 * NORMAL_SHARE * radius:
            gradient = point.gradient + hessian(normal)
            tangent, tangent_gain = self.tangential_step(hessian, gradient, math.sqrt(radius**2 - normal @ normal))
            gain = tangent_gain - 0.5 * float((point.gradient + gradient) @ normal)
            if tangent_gain > 0 and gain >= OBJECTIVE_SHARE * tangent_gain and self.try_f_step(normal + tangent, gain):
                return None
            normal = normal + tangent
        self.try_c_step(normal)
        return None

    def normal_step(self, residual: Vector, steepest: Vector) -> Vector:
        """The Gauss-Newton step for the shifted rows J n + θ c = 0, or the dogleg if that lowers ‖c + J n‖ more."""
        image, radius = self.projection.times, NORMAL_SHARE * self.constraint_radius
        newton = self.projection.least_squares(residual)
        if norm(newton) <= radius:
            return newton
        cauchy = -steepest * min((norm(steepest) / norm(image(steepest))) ** 2, radius / norm(steepest))
        dogleg = cauchy + to_boundary(cauchy, newton - cauchy, radius) * (newton - cauchy)
        return min(newton * (radius / norm(newton)), dogleg, key=lambda step: norm(residual + image(step)))

    def tangential_step(self, hessian: Product, gradient: Vector, radius: float) -> tuple[Vector, float]:
        """Projected conjugate gradients, stopped at the boundary. Return t, with J t = 0, and the model's decrease."""
        step, gain, residual = np.zeros(self.form.size), 0.0, self.projection.split(gradient)[0]
        direction, size = -residual, float(residual @ residual)
        enough = max(min(1e-4, size) * size, (1e-13 * norm(gradient)) ** 2)
        for _ in range(5 * self.form.size):
            if not size > enough:
                break
            self.count_minor_iteration()
            image = hessian(direction)
            curvature, room = float(direction @ image), to_boundary(step, direction, radius)
            length = min(size / curvature, room) if curvature > 0 else room
            step, gain = step + length * direction, gain + length * (size - 0.5 * length * curvature)
            if length == room:
                break
            residual = self.projection.split(residual + length * image)[0]
            size, last_size = float(residual @ residual), size
            direction = size / last_size * direction - residual
        return step, gain

    def try_f_step(self, step: Vector, gain: float) -> bool:
        """Return False if the step leaves the funnel. One that the rows' curvature spoils is corrected first."""
        point, noise = self.point, ROUNDING * (1.0 + abs(self.point.objective))
        trial = self.form.evaluate(point.x + step)
        if not self.infeasibility(trial) <= self.most_infeasibility or point.objective - trial.objective < 0.5 * gain:
            correction = self.projection.least_squares(trial.rows - point.rows - self.projection.times(step))
            if 1e-8 * norm(step) < norm(correction) < norm(step):
                trial = self.form.evaluate(trial.x + correction)
        if not self.infeasibility(trial) <= self.most_infeasibility:
            return False
        ratio = self.accept(trial, (point.objective - trial.objective + noise) / (gain + noise))
        self.objective_radius = new_radius(self.objective_radius, norm(step), ratio)
        if ratio >= ACCEPTED and self.infeasibility(trial) <= 0.5 * self.most_infeasibility:
            self.constraint_radius = max(self.constraint_radius, min(2.0 * norm(step), self.objective_radius))
        return True

    def try_c_step(self, step: Vector) -> None:
        """Judge the step by the decrease of θ alone, and narrow the funnel if it succeeds."""
        trial, before = self.form.evaluate(self.point.x + step), self.infeasibility(self.point)
        gain = before - 0.5 * norm(self.residual(self.point) + self.projection.times(step)) ** 2
        after = self.infeasibility(trial)
        ratio = self.accept(trial, (before - after) / gain if gain > 0 else 0.0)
        self.constraint_radius = new_radius(self.constraint_radius, norm(step), ratio)
        if ratio >= ACCEPTED:
            narrowed = NARROWING[0] * self.most_infeasibility, after + NARROWING[1] * (before - after)
            self.most_infeasibility = max(narrowed)

    def accept(self, trial: Point, ratio: float) -> float:
        """Move if the ratio is good enough, and return it; zero if the point is not defined."""
        new = self.form.linearise(trial) if ratio >= ACCEPTED else None
        self.point, self.length = new or self.point, float(new is not None)
        return 0.0 if new is None else ratio


def norm(vector: Vector) -> float:
    return math.sqrt(vector @ vector)


def to_boundary(start: Vector, direction: Vector, radius: float) -> float:
    """The τ ≥ 0 with ‖start + τ direction‖ = radius, from inside."""
    along, size, room = float(start @ direction), float(direction @ direction), max(radius**2 - norm(start) ** 2, 0.0)
    return (math.sqrt(along * along + size * room) - along) / size if size > 0 else 0.0
