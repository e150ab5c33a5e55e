from typing import Any

from .._kernels.core.clock import Clock
from ..arrays import Vector
from ..problem import Problem
from ..sparsity import Sparsity
from .functions import VectorFunction

class Evaluator:
    problem: Problem
    clock: Clock
    size: int
    rows: int
    objective: VectorFunction
    constraints: VectorFunction
    sparsity: Sparsity
    hessian_sparsity: Sparsity
    differenced: bool
    second_order: bool
    origin: Vector | None
    typical: Vector
    def __init__(self, problem: Problem, clock: Clock) -> None: ...
    def fit_differences(self, x: Vector) -> bool: ...
    def counts(self) -> dict[str, Any]: ...
    def sizes(self, x: Vector) -> Vector: ...
    def gradient(self, x: Vector) -> Vector: ...
    def jacobian(self, x: Vector) -> Vector: ...
    def lagrangian_gradient(self, x: Vector, weights: Vector, objective_weight: float) -> Vector: ...
    def hessian(self, x: Vector, weights: Vector, objective_weight: float) -> Vector: ...
    def hessian_product(self, x: Vector, weights: Vector, objective_weight: float, vector: Vector) -> Vector: ...
