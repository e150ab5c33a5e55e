"""What the major loop asks of a Hessian model."""

from abc import ABC, abstractmethod

from ..._kernels.hessian import Hessian
from ...arrays import Vector
from ...model.form import Linearisation
from ..subproblem import Step


class HessianModel(ABC):
    """All quantities are in scaled units."""

    was_unshifted = True  # whether the last step came from the model as it is

    @abstractmethod
    def operator(self, point: Linearisation) -> Hessian:
        """The Hessian for the subproblem at this point."""

    @abstractmethod
    def update(self, old: Linearisation, new: Linearisation, multipliers: Vector, length: float) -> None:
        """Learn from a step that was taken with the given length."""

    @abstractmethod
    def reset(self, scale: float | None = None) -> None:
        """Become safe: forget what may mislead. `scale` is a curvature to assume in its place."""

    def revise(self, point: Linearisation, step: Step) -> bool:
        """Judge a subproblem's result. Return True after changing the model, to have it solved again."""
        return False

    def escape_direction(self, point: Linearisation, step: Step) -> tuple[Vector, float] | None:
        """At a stationary point, a feasible direction of negative curvature and that curvature, if known."""
        return None

    def rescale(self, row_factors: Vector) -> None:  # noqa: B027
        """The rows were multiplied by these factors."""

    def memory(self) -> dict[str, Vector]:
        """What a warm start should keep."""
        return {}

    def recall(self, memory: dict[str, Vector], multipliers: Vector) -> None:  # noqa: B027
        """Start warm. The memory may come from another model."""
