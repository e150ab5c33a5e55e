"""Collocation meshes on the unit interval. Both schemes come to the same form.

With states X at the nodes, rates F at the collocation points and a duration T, the defects are

    differences @ X - T sums @ F = 0,      and an integral is   T weights @ F.

Defects are divided by their segment's length, so that a violation is an error in a rate on any mesh. Controls live at
the points. Two Hermite-Simpson segments share the point between them, unless the mesh has a *break* there, where
controls may jump. Radau segments share none.
"""

import numbers
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices, Vector, are_same, finite_vector
from ..errors import InputError
from .rules import HERMITE_SIMPSON, RADAU, SCHEMES, Curve, Rule, fit, rule_of

MOST_DEGREE = 12
MOST_KEPT_SEGMENTS = 2000  # An even mesh up to this size is made once, for all the cases of a sweep.


class Entries(NamedTuple):
    """Of a sparse matrix."""

    rows: Any
    columns: Any
    values: Vector


def joined(parts: list[Entries]) -> Entries:
    rows, columns, values = (np.concatenate(side) for side in zip(*parts, strict=True))
    return Entries(rows.astype(np.intc), columns.astype(np.intc), values)


class Group(NamedTuple):
    """The segments of one degree. `nodes` and `points` have a row of indices for each."""

    rule: Rule
    segments: Indices
    nodes: Indices
    points: Indices


@dataclass(frozen=True, eq=False)
class Mesh:
    scheme: str
    degrees: Any  # of each segment
    ends: Vector
    breaks: Vector = field(default_factory=lambda: np.zeros(0))  # those of the inner ends where controls may jump
    is_tamed: bool = False  # whether free controls have less freedom than the points; linear.py says how

    @cached_property
    def lengths(self) -> Vector:
        return np.diff(self.ends)

    @cached_property
    def is_break(self) -> Any:
        """At the start of each segment."""
        marks = np.zeros(self.lengths.size, bool)
        marks[np.searchsorted(self.ends, self.breaks)] = True
        return marks

    @cached_property
    def first_nodes(self) -> Any:
        """Of each segment, and then the last node."""
        return np.append(0, np.cumsum(self.degrees - (self.scheme == HERMITE_SIMPSON)))

    @cached_property
    def first_points(self) -> Any:
        return self.first_nodes[:-1] + (np.cumsum(self.is_break) if self.scheme == HERMITE_SIMPSON else 0)

    @cached_property
    def groups(self) -> list[Group]:
        groups = []
        for degree in sorted(set(self.degrees.tolist())):
            rule, segments = rule_of(self.scheme, degree), np.flatnonzero(self.degrees == degree).astype(np.intc)
            nodes = self.first_nodes[segments, None] + np.arange(rule.nodes.size)
            groups.append(Group(rule, segments, nodes, self.first_points[segments, None] + np.arange(degree)))
        return groups

    @cached_property
    def nodes(self) -> Vector:
        nodes = np.ones(self.first_nodes[-1] + 1)
        for rule, segments, places, _ in self.groups:
            nodes[places[:, :-1]] = self.ends[segments, None] + self.lengths[segments, None] * rule.nodes[:-1]
        return nodes

    @cached_property
    def point_nodes(self) -> Any:
        """The node of each point."""
        nodes = np.zeros(self.first_points[-1] + self.degrees[-1], int)
        for group in self.groups:
            nodes[group.points] = group.nodes[:, : group.points.shape[1]]
        return nodes

    @cached_property
    def node_points(self) -> Any:
        """The last point at or before each node."""
        return np.searchsorted(self.point_nodes, np.arange(self.nodes.size), side="right") - 1

    @cached_property
    def points(self) -> Vector:
        return self.nodes[self.point_nodes]

    @cached_property
    def differences(self) -> Entries:
        return joined([tiled(g.rule.differences, g.nodes, g.nodes, 1 / self.lengths[g.segments]) for g in self.groups])

    @cached_property
    def sums(self) -> Entries:
        return joined([tiled(g.rule.sums, g.nodes, g.points, np.ones(g.segments.size)) for g in self.groups])

    @cached_property
    def weights(self) -> Vector:
        weights = np.zeros(self.points.size)
        for rule, segments, _, points in self.groups:
            weights += np.bincount(points.ravel(), np.outer(self.lengths[segments], rule.weights).ravel(), weights.size)
        return weights

    def is_like(self, other: "Mesh") -> bool:
        if self is other:
            return True
        pairs = (self.ends, other.ends), (self.breaks, other.breaks), (self.nodes, other.nodes)
        return self.scheme == other.scheme and all(are_same(*pair) for pair in pairs)

    def state_curve(self, states: Vector, rates: Vector, is_ringing: Any = None) -> Curve:
        """Fit the states' polynomials. Each array has a row for each state, and `rates` take the duration as 1.

        On a stiff segment the rates of Hermite-Simpson can ring while its nodes are right. A parabola ignores them.
        """
        through_nodes = [(group.nodes, group.rule.nodes) for group in self.groups]
        if self.scheme == RADAU:
            return self.curve(states, through_nodes)
        _, _, nodes, points = self.groups[0]
        data = np.concatenate([states[:, nodes[:, ::2]], rates[:, points[:, ::2]] * self.lengths[:, None]], axis=2)
        cubics = data @ fit((0.0, 1.0), with_slopes=True)
        if is_ringing is not None:
            cubics[:, is_ringing, :3] = self.curve(states, through_nodes).coefficients[:, is_ringing]
            cubics[:, is_ringing, 3] = 0.0
        return Curve(self.ends, cubics)

    def point_curve(self, values: Vector) -> Curve:
        """Fit polynomials through values at the collocation points."""
        return self.curve(values, [(group.points, group.rule.points) for group in self.groups])

    def curve(self, values: Vector, members: list[tuple[Indices, Vector]]) -> Curve:
        coefficients = np.zeros((len(values), self.lengths.size, members[-1][1].size))
        for group, (indices, places) in zip(self.groups, members, strict=True):
            coefficients[:, group.segments, : places.size] = values[:, indices] @ fit(tuple(places))
        return Curve(self.ends, coefficients)


def tiled(block: Vector, nodes: Indices, columns: Indices, factors: Vector) -> Entries:
    """Repeat a segment's matrix for each of a group. A segment's defects are numbered like its nodes."""
    rows, places = np.nonzero(block)
    return Entries(nodes[:, rows].ravel(), columns[:, places].ravel(), np.outer(factors, block[rows, places]).ravel())


def checked_mesh(segments: Any, scheme: str, degree: Any) -> Mesh:
    """Make a mesh. `segments` is the number of segments, or their ends as fractions of the phase."""
    if scheme not in SCHEMES:
        raise InputError(f"scheme must be one of {', '.join(SCHEMES)}, not {scheme!r}")
    is_whole = isinstance(degree, numbers.Integral)
    if not is_whole or not 1 <= int(degree) <= MOST_DEGREE or (scheme != RADAU and degree != 3):
        raise InputError(f"degree must be from 1 to 12 for 'radau', and 3 for 'hermite-simpson', not {degree!r}")
    if isinstance(segments, numbers.Real):
        if not 1 <= float(segments) <= 1e7 or float(segments) % 1:
            raise InputError(f"segments must be a whole number from 1 to 10,000,000, not {segments!r}")
        count = int(float(segments))
        return (kept_even_mesh if count <= MOST_KEPT_SEGMENTS else even_mesh)(scheme, int(degree), count)
    ends = finite_vector("segments", segments)
    if ends.size < 2 or ends[0] != 0 or ends[-1] != 1 or (np.diff(ends) <= 0).any():
        raise InputError("segments must be a number, or fractions that rise from 0 to 1")
    return Mesh(scheme, np.full(ends.size - 1, int(degree)), ends)


def even_mesh(scheme: str, degree: int, count: int) -> Mesh:
    return Mesh(scheme, np.broadcast_to(degree, count), np.linspace(0, 1, count + 1))


kept_even_mesh = lru_cache(16)(even_mesh)
