"""The part of the nonlinear program that comes from one function of the phases' initial and final values."""

import numpy as np

from ..arrays import Vector
from .block import Coordinates
from .calls import EndCall
from .elements import Element


class EndBlock:
    """Its rows are the function's values divided by `units`. Its methods are those of a phase's Block."""

    def __init__(self, call: EndCall, bounds: Vector, scales: Vector, units: Vector) -> None:
        self.call, self.columns, self.units, self.row_count = call, np.array(call.read, int), units, call.size
        self.scales = scales[self.columns]
        self.element = Element(call, (bounds[0, self.columns], bounds[1, self.columns]), self.scales)
        self.pairs = np.tril_indices(self.columns.size)

    def move_to(self, physical: Vector) -> None:
        self.element.move_to(physical[self.columns, None])

    def rows(self) -> Vector:
        return self.element.values[:, 0] / self.units

    def structure(self) -> object:
        return self.row_count, self.call.read

    def jacobian_pattern(self) -> Coordinates:
        return np.tile(np.arange(self.row_count), self.columns.size), np.repeat(self.columns, self.row_count)

    def jacobian(self) -> list[Vector]:
        return [(self.element.first_derivatives()[:, :, 0] * self.scales[:, None] / self.units).ravel()]

    def hessian_pattern(self) -> Coordinates:
        return self.columns[self.pairs[0]], self.columns[self.pairs[1]]

    def hessian(self, row_weights: Vector, objective_weight: float) -> Vector:
        bends = self.element.second_derivatives((row_weights / self.units)[:, None])[:, :, 0]
        return (bends * np.outer(self.scales, self.scales))[self.pairs]
