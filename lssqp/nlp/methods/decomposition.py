"""Splits a step into a tangent part Z u and a restoration part A⁻ c, with A Z = 0 and A A⁻ = I.

Only products with Z, A⁻ and their transposes are needed. They come from the basis manager, or from the user.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..._kernels.basis.manager import Place
from ..._kernels.core.clock import Clock
from ..._kernels.core.matrix import Matrix
from ..._kernels.core.norms import largest
from ..._kernels.qp.active_set import ActiveSet
from ...arrays import Indices, Vector
from ...errors import InputError
from ...model.form import Linearisation, StandardForm

GROWTH = 4.0  # B is chosen anew once Z has grown by this factor since the last choice.


def probe(size: int) -> Vector:
    """A fixed vector without a pattern."""
    return np.cos(2.4 * np.arange(size))


class Decomposition(ABC):
    size: int  # of the null space

    @abstractmethod
    def move_to(self, point: Linearisation, may_change: bool = True) -> bool:
        """Take up a new point, and return whether Z is still the same basis, so that a model in u can be kept.

        Without `may_change`, the basis is kept however ill-conditioned it is, unless it has become singular.
        """

    @abstractmethod
    def tangent(self, reduced: Vector) -> Vector:
        """Z u."""

    @abstractmethod
    def reduced(self, gradient: Vector) -> Vector:
        """Zᵀ g."""

    @abstractmethod
    def right_inverse(self, rows: Vector) -> Vector:
        """A⁻ c."""

    @abstractmethod
    def multipliers(self, gradient: Vector) -> Vector:
        """A⁻ᵀ g."""


class BasisDecomposition(Decomposition):
    """Z = (-B⁻¹S; I) and A⁻ = (B⁻¹; 0). A dependent row's slack is basic, so the steps ignore that row."""

    def __init__(self, form: StandardForm, clock: Clock) -> None:
        self.form, self.clock = form, clock
        self.pattern: object = None
        self.places: Indices = np.zeros(0, np.intc)
        self.is_full_rank = False

    def move_to(self, point: Linearisation, may_change: bool = True) -> bool:
        pattern, before = point.pattern, self.places
        if pattern is not self.pattern:
            self.engine = ActiveSet(Matrix(pattern.rows, pattern.starts, pattern.indices, point.jacobian), self.clock)
            self.engine.lower[:], self.engine.upper[:] = self.form.lower, self.form.upper
            self.pattern, self.is_full_rank = pattern, False
        self.engine.matrix.set_values(point.jacobian)
        if not (self.is_full_rank and self.keeps_basis(may_change)):
            self.engine.places[:] = Place.SUPERBASIC
            self.engine.choose_basis()
            self.adopt_choice()
            self.largest_growth = GROWTH * max(self.growth(), 1.0)
        return np.array_equal(before, self.places)

    def keeps_basis(self, may_change: bool) -> bool:
        """Factor the last B with the new values, and return whether it is still fit to use."""
        self.engine.basis.set_places(self.places)
        self.basics = self.engine.basis.basics()  # factoring may reorder them
        is_repaired = not np.array_equal(self.places, self.engine.places)
        return not is_repaired and not (may_change and self.growth() > self.largest_growth)

    def adopt_choice(self) -> None:
        self.places = self.engine.places.copy()
        self.basics, self.size = self.engine.basis.basics(), self.engine.basis.superbasic_count
        self.is_full_rank = not (self.basics >= self.form.size).any()

    def growth(self) -> float:
        return largest(self.tangent(probe(self.size)))

    def padded(self, gradient: Vector) -> Vector:
        return np.concatenate([gradient, np.zeros(self.form.rows)])

    def tangent(self, reduced: Vector) -> Vector:
        return self.engine.basis.null_product(reduced)[: self.form.size]

    def reduced(self, gradient: Vector) -> Vector:
        return self.engine.basis.null_transpose_product(self.padded(gradient))

    def right_inverse(self, rows: Vector) -> Vector:
        step = np.zeros(self.places.size)
        step[self.basics] = self.engine.basis.solve(rows, False)
        return step[: self.form.size]

    def multipliers(self, gradient: Vector) -> Vector:
        return self.engine.basis.solve(self.padded(gradient)[self.basics], True)


class GivenDecomposition(Decomposition):
    """The user's operators, in scaled units. They are checked against the Jacobian at the first point."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self.size, self.is_checked = form, form.size - form.rows, False

    def move_to(self, point: Linearisation, may_change: bool = True) -> bool:
        self.null_space = self.operator("null_space", point, self.size)
        self.inverse = self.operator("right_inverse", point, self.form.rows)
        if not self.is_checked:
            self.check(point)
        return True

    def operator(self, name: str, point: Linearisation, columns: int) -> Any:
        from scipy.sparse.linalg import aslinearoperator

        returned = getattr(self.form.problem, name)(point.x * self.form.column_scales)
        shape = getattr(returned, "shape", None)
        if shape != (self.form.size, columns):
            found = type(returned).__name__ if shape is None else f"shape {shape}"
            raise InputError(
                f"{name} returned {found}; expected an array, a sparse matrix or a LinearOperator "
                f"of shape {(self.form.size, columns)}"
            )
        return aslinearoperator(returned)

    def check(self, point: Linearisation) -> None:
        rows, self.is_checked = probe(self.form.rows), True
        for name, step, image, rule in (
            ("null_space", self.tangent(probe(self.size)), 0.0, "J @ null_space(x) = 0"),
            ("right_inverse", self.right_inverse(rows), rows, "J @ right_inverse(x) = I"),
        ):
            terms = point.pattern.times(np.abs(point.jacobian), np.abs(step))
            if not largest(point.pattern.times(point.jacobian, step) - image) <= 1e-4 * max(largest(terms), 1e-8):
                raise InputError(f"{name} is wrong at the start: {rule} must hold, for the Jacobian J of all the rows")
        try:
            self.reduced(point.gradient), self.multipliers(point.gradient)
        except NotImplementedError:
            raise InputError("the operators of null_space and right_inverse need rmatvec too") from None

    def tangent(self, reduced: Vector) -> Vector:
        return self.null_space.matvec(reduced) / self.form.column_scales

    def reduced(self, gradient: Vector) -> Vector:
        return self.null_space.rmatvec(gradient / self.form.column_scales)

    def right_inverse(self, rows: Vector) -> Vector:
        return self.inverse.matvec(rows / self.form.row_scales) / self.form.column_scales

    def multipliers(self, gradient: Vector) -> Vector:
        return self.inverse.rmatvec(gradient / self.form.column_scales) / self.form.row_scales


def decomposition_for(form: StandardForm, clock: Clock) -> Decomposition:
    return BasisDecomposition(form, clock) if form.problem.null_space is None else GivenDecomposition(form)
