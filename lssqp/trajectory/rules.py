"""The collocation schemes on one segment of length 1, and the polynomials that go with them.

Hermite-Simpson has a node at each end and in the middle, and all are collocation points. The middle states are
variables, so that every function depends on one node alone. Radau has `degree` Legendre-Gauss-Radau points, the first
on the start of the segment; the node at its end is not one.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Vector

HERMITE_SIMPSON, RADAU = SCHEMES = ("hermite-simpson", "radau")


@dataclass(frozen=True)
class Rule:
    """`nodes` starts with the collocation points, and its last entry is 1. mesh.py says how the matrices are used."""

    nodes: Vector
    differences: Vector
    sums: Vector
    weights: Vector

    @property
    def points(self) -> Vector:
        return self.nodes[: self.weights.size]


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
def gauss_rule(count: int) -> tuple[Vector, Vector]:
    """Points and weights on [0, 1]."""
    points, weights = legendre.leggauss(count)
    return 0.5 * (points + 1), 0.5 * weights


@cache
def gauss_powers(points: int, count: int, slope: bool) -> Vector:
    return powers(gauss_rule(points)[0], count, slope).T.copy()


@cache
def rule_of(scheme: str, degree: int) -> Rule:
    if scheme == HERMITE_SIMPSON:
        weights = np.array([1, 4, 1]) / 6
        differences = np.array([[-0.5, 1, -0.5], [-1, 0, 1]])
        return Rule(np.array([0, 0.5, 1]), differences, np.array([[1 / 8, 0, -1 / 8], weights]), weights)
    points = 0.5 * (1 + np.sort(legendre.legroots([0] * (degree - 1) + [1, 1])))
    points[0] = 0.0
    nodes = np.append(points, 1.0)
    weights = np.linalg.inv(powers(points, degree))[0]
    slopes = powers(points, degree + 1, slope=True) @ np.linalg.inv(powers(nodes, degree + 1))
    return Rule(nodes, weights[:, None] * slopes, np.diag(weights), weights)


def end_weights(rule: Rule) -> Vector:
    """Those of the values at the points in their polynomial's value at 1, where each Legendre polynomial is 1."""
    return np.eye(3)[2] if rule.points[-1] == 1.0 else fit(tuple(rule.points)).sum(axis=1)


@dataclass(frozen=True)
class Curve:
    """Piecewise polynomials, with Legendre coefficients by quantity, segment and degree."""

    ends: Vector
    coefficients: Vector

    def __call__(self, fractions: Vector) -> Vector:
        segments = np.searchsorted(self.ends[1:-1], fractions, side="right")
        lengths = self.ends[segments + 1] - self.ends[segments]
        basis = powers((fractions - self.ends[segments]) / lengths, self.coefficients.shape[2])
        return np.einsum("qpd,pd->qp", self.coefficients[:, segments], basis)

    def at_gauss_points(self, count: int, slope: bool = False) -> Any:
        """By quantity, segment and point. A slope takes the length of its segment as 1."""
        return self.coefficients @ gauss_powers(count, self.coefficients.shape[2], slope)
