"""Collocation meshes on the unit interval. Both schemes come to the same form.

With states X at the nodes, rates F at the collocation points and a duration T, the defects are

    differences @ X - T sums @ F = 0,      and an integral is   T weights @ F.

Hermite-Simpson has a node at each end and middle of a segment, and all are collocation points. The
middle states are variables, so that every function depends on one node alone. Radau has `degree`
Legendre-Gauss-Radau points a segment, the first on its start; the last node of the phase is not one.
Defects are divided by their segment's length, so that a violation is an error in a rate on any mesh.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import legendre

from ..arrays import Vector

SCHEMES = ("hermite-simpson", "radau")


@dataclass(frozen=True)
class Rule:
    """A scheme on one segment of length 1. `nodes` starts with the collocation points, and its last entry is 1."""

    nodes: Vector
    differences: Vector
    sums: Vector
    weights: Vector


def powers(points: Vector, count: int, slope: bool = False) -> Vector:
    """Evaluate the first `count` Legendre polynomials on [0, 1], or their slopes, with a row for each point."""
    if not slope:
        return np.asarray(legendre.legvander(2 * points - 1, count - 1), float)
    return 2 * legendre.legvander(2 * points - 1, max(count - 2, 0)) @ legendre.legder(np.eye(count))


@cache
def fit(places: tuple[float, ...], with_slopes: bool = False) -> Vector:
    """Return the matrix that takes a row of values at the places, and then of slopes, to Legendre coefficients."""
    orders = (False, True) if with_slopes else (False,)
    return np.linalg.inv(np.vstack([powers(np.array(places), len(places) * len(orders), slope) for slope in orders])).T


@cache
def rule_of(scheme: str, degree: int) -> Rule:
    if scheme == "hermite-simpson":
        weights = np.array([1, 4, 1]) / 6
        differences = np.array([[-0.5, 1, -0.5], [-1, 0, 1]])
        return Rule(np.array([0, 0.5, 1]), differences, np.array([[1 / 8, 0, -1 / 8], weights]), weights)
    points = 0.5 * (1 + np.sort(legendre.legroots([0] * (degree - 1) + [1, 1])))
    points[0] = 0.0
    nodes = np.append(points, 1.0)
    weights = np.linalg.inv(powers(points, degree))[0]
    slopes = powers(points, degree + 1, slope=True) @ np.linalg.inv(powers(nodes, degree + 1))
    return Rule(nodes, weights[:, None] * slopes, np.diag(weights), weights)


@dataclass(frozen=True, eq=False)
class Mesh:
    scheme: str
    degree: int
    ends: Vector

    @cached_property
    def rule(self) -> Rule:
        return rule_of(self.scheme, self.degree)

    @cached_property
    def lengths(self) -> Vector:
        return np.diff(self.ends)

    @cached_property
    def nodes(self) -> Vector:
        return np.append(self.ends[:-1, None] + self.lengths[:, None] * self.rule.nodes[:-1], 1.0)

    @cached_property
    def points(self) -> Vector:
        return self.nodes[:-1] if self.scheme == "radau" else self.nodes

    def members(self, count: int) -> Any:
        """Return the indices of the first `count` nodes of each segment, with a row for each segment."""
        return (self.rule.nodes.size - 1) * np.arange(self.lengths.size)[:, None] + np.arange(count)

    def tiled(self, block: Vector, factors: Vector, columns: int) -> "sp.coo_array[np.float64, tuple[int, int]]":
        rows, places = np.nonzero(block)
        values, first = np.outer(factors, block[rows, places]), self.members(1)
        entries = values.ravel(), ((first + rows).ravel(), (first + places).ravel())
        return sp.coo_array(entries, shape=(self.nodes.size - 1, columns))

    @cached_property
    def differences(self) -> "sp.coo_array[np.float64, tuple[int, int]]":
        return self.tiled(self.rule.differences, 1.0 / self.lengths, self.nodes.size)

    @cached_property
    def sums(self) -> "sp.coo_array[np.float64, tuple[int, int]]":
        return self.tiled(self.rule.sums, np.ones(self.lengths.size), self.points.size)

    @cached_property
    def weights(self) -> Vector:
        places = self.members(self.rule.weights.size).ravel()
        return np.bincount(places, np.outer(self.lengths, self.rule.weights).ravel()).astype(float)

    def is_like(self, other: "Mesh") -> bool:
        return (self.scheme, self.degree) == (other.scheme, other.degree) and np.array_equal(self.ends, other.ends)

    def split(self, pieces: Any) -> "Mesh":
        """Cut each segment into equal pieces."""
        return Mesh(
            self.scheme,
            self.degree,
            np.append(0.0, np.interp(np.arange(1, pieces.sum() + 1), np.append(0, np.cumsum(pieces)), self.ends)),
        )

    def state_curve(self, states: Vector, rates: Vector) -> "Curve":
        """Fit the states' polynomials. Each array has a row for each state, and `rates` take the duration as 1."""
        if self.scheme == "radau":
            return self.curve(states, self.rule.nodes)
        ends = self.members(3)[:, ::2]
        data = np.concatenate([states[:, ends], rates[:, ends] * self.lengths[:, None]], axis=2)
        return Curve(self.ends, data @ fit((0.0, 1.0), with_slopes=True))

    def point_curve(self, values: Vector) -> "Curve":
        """Fit polynomials through values at the collocation points."""
        return self.curve(values, self.rule.nodes[: self.rule.weights.size])

    def curve(self, values: Vector, places: Vector) -> "Curve":
        return Curve(self.ends, values[:, self.members(places.size)] @ fit(tuple(places)))


@dataclass(frozen=True)
class Curve:
    """Piecewise polynomials, with Legendre coefficients by quantity, segment and degree."""

    ends: Vector
    coefficients: Vector

    def __call__(self, fractions: Vector, slope: bool = False) -> Vector:
        segments = np.clip(np.searchsorted(self.ends, fractions, side="right") - 1, 0, self.ends.size - 2)
        lengths = self.ends[segments + 1] - self.ends[segments]
        basis = powers((fractions - self.ends[segments]) / lengths, self.coefficients.shape[2], slope)
        return np.einsum("qpd,pd->qp", self.coefficients[:, segments], basis) / (lengths if slope else 1.0)
