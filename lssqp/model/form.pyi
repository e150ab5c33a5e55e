from typing import Any

from .._kernels.core.optimality import Residuals, Yardstick
from .._kernels.core.pattern import Pattern
from ..arrays import Vector
from ..problem import Problem
from .evaluator import Evaluator

class Point:
    x: Vector
    objective: float
    rows: Vector

class Linearisation(Point):
    gradient: Vector
    pattern: Pattern
    jacobian: Vector
    def lagrangian_gradient(self, multipliers: Vector) -> Vector: ...

class StandardForm:
    evaluator: Evaluator
    problem: Problem
    size: int
    nonlinear_rows: int
    rows: int
    sign: float
    spare: Any
    column_scales: Vector
    row_scales: Vector
    objective_scale: float
    scales: tuple[Vector, Vector, float]
    gradient_floor: float
    is_scaled: bool
    lower: Vector
    upper: Vector
    x_lower: Vector
    x_upper: Vector
    row_lower: Vector
    row_upper: Vector
    def __init__(self, evaluator: Evaluator) -> None: ...
    def set_scales(self, column_scales: Vector, row_scales: Vector, objective_scale: float) -> None: ...
    def rescale(
        self, point: Linearisation, column_scales: Vector, row_scales: Vector, objective_scale: float
    ) -> Linearisation: ...
    def user_x(self, x: Vector) -> Vector: ...
    def scaled_x(self, x: Vector) -> Vector: ...
    def in_user_units(self, point: Linearisation, multipliers: Vector, residuals: Residuals) -> dict[str, Any]: ...
    def extent(self, x: Vector) -> float: ...
    def clipped(self, x: Vector) -> Vector: ...
    def hessian_arguments(
        self, point: Point, multipliers: Vector, objective_weight: float
    ) -> tuple[Vector, Vector, float]: ...
    def moved(self, point: Point, x: Vector) -> Point: ...
    def evaluate(self, x: Vector) -> Point: ...
    def linearise(self, point: Point) -> Linearisation | None: ...
    def violation(self, rows: Vector) -> tuple[float, float]: ...
    def gain(self, before: Vector, after: Vector) -> float: ...
    def residuals(self, yardstick: Yardstick, point: Linearisation, multipliers: Vector) -> Residuals: ...
    def gradient_size(self, x: Vector, gradient: Vector) -> float: ...
