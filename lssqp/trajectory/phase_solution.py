"""The solution on one phase: its values at the nodes, and the polynomials between them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Vector
from .mesh import Mesh
from .rules import Curve
from .variables import grouped

KINDS = ("states", "controls", "outputs")
BEFORE = 1e-13  # of the phase: a step back into the segment that a point ends, far above the rounding of a fraction


class PhaseSolution:
    """The solution on one phase, from `result.phases[name]`.

    `time` lists the nodes. `states`, `controls`, `outputs` and `costates` map names to values there.

    A vector has a row for each component. Where a control jumps, a node has its value after the jump.
    """

    def __init__(self, arrays: Mapping[str, Any], mesh: Mesh | None = None) -> None:
        self.name, self._arrays, self._mesh = str(arrays["name"]), arrays, mesh or stored_mesh(arrays)
        self._names: dict[str, list[str]] = {kind: arrays[f"{kind}_names"].tolist() for kind in KINDS}
        self._names["costates"] = self._names["states"]
        self._names["multipliers"] = arrays["multipliers_names"].tolist() if "multipliers" in arrays else []
        self._names["hamiltonian"] = ["hamiltonian"] * ("hamiltonian" in arrays)
        self._duration = float(arrays["times"][1] - arrays["times"][0])
        self._curves: dict[str, Curve] = {}

    @cached_property
    def time(self) -> Vector:
        """The times of the nodes."""
        start, end = self._arrays["times"]
        return np.append(start + (end - start) * self._mesh.nodes[:-1], end)

    def _curve(self, kind: str) -> Curve:
        """The polynomials of one kind of quantity. The states are stored at the nodes, and all else at the points."""
        if kind not in self._curves:
            values = self._arrays[kind]
            if kind == "states":
                rates = self._arrays["rates"] * self._duration
                self._curves[kind] = self._mesh.state_curve(values, rates, self._arrays.get("ringing"))
            else:
                self._curves[kind] = self._mesh.point_curve(values)
        return self._curves[kind]

    def _within_bounds(self, kind: str, values: Vector) -> Vector:
        """Between its points a polynomial may overshoot, so states and controls are held to their bounds."""
        if kind not in ("states", "controls"):
            return values
        bounds = self._arrays[f"{kind}_bounds"]
        return np.minimum(np.maximum(values, bounds[:, :1]), bounds[:, 1:])

    def _evaluate(self, kind: str, fractions: Vector) -> dict[str, Vector]:
        return dict(zip(self._names[kind], self._within_bounds(kind, self._curve(kind)(fractions)), strict=True))

    def _on(self, mesh: Mesh, kind: str) -> dict[str, Vector]:
        """The states at the nodes of another mesh, or the controls at its points."""
        values = self._arrays[kind]
        if self._mesh.is_like(mesh) or not len(values):
            return dict(zip(self._names[kind], values, strict=True))
        return dict(zip(self._names[kind], self._resampled(kind, fractions_of(mesh, kind)), strict=True))

    def _resampled(self, kind: str, new: Vector) -> Vector:
        """Return the states or the controls at new fractions, as a start for another solve.

        Next to a point on a bound, a polynomial would wave. So a control follows a straight line there, and between two
        such points a state does too, which keeps it on the bound.
        """
        values, old = self._arrays[kind], fractions_of(self._mesh, kind)
        result = self._within_bounds(kind, self._curve(kind)(new))
        after = np.minimum(np.searchsorted(old, new, side="right"), old.size - 1)
        before, bounds = np.maximum(after - 1, 0), self._arrays[f"{kind}_bounds"]
        is_held = (values == bounds[:, :1]) | (values == bounds[:, 1:])
        is_straight = (np.logical_and if kind == "states" else np.logical_or)(is_held[:, before], is_held[:, after])
        for row in np.flatnonzero(is_straight.any(axis=1)):
            result[row, is_straight[row]] = np.interp(new[is_straight[row]], old, values[row])
        return result

    def _shifted(self, time: float) -> dict[str, Any]:
        """The arrays of the solution as it is this much later. Beyond its end it keeps its last values."""
        arrays, points = dict(self._arrays), sided(self._mesh)
        for kind in ("states", "controls"):
            arrays[kind] = self._resampled(
                kind, np.minimum(fractions_of(self._mesh, kind) + time / self._duration, 1.0)
            )
        for kind in arrays.keys() & {"rates", "outputs", "costates", "multipliers", "hamiltonian"}:
            rows = [np.interp(points + time / self._duration, points, row) for row in arrays[kind]]
            arrays[kind] = np.array(rows).reshape(-1, points.size)
        return arrays

    def _at_fractions(self, fractions: Vector) -> dict[str, Vector]:
        return self._evaluate("states", fractions) | self._evaluate("controls", fractions)

    def _rows_at_nodes(self, kind: str) -> Vector:
        """Radau's last node is not a collocation point, so it gets the end of the last polynomial."""
        mesh, values = self._mesh, self._arrays[kind]
        if kind == "states":
            return values
        values = values[:, mesh.node_points]
        if mesh.points[-1] < 1.0:
            values[:, -1:] = self._within_bounds(kind, self._curve(kind)(np.ones(1)))
        return values

    def _spread(self, name: str, values: Vector) -> Vector:
        """Take one quantity's variables to the nodes."""
        mesh = self._mesh
        if name == "t":
            return np.interp(mesh.nodes, [0, 1], values)
        if name in self._names["states"]:
            return values
        return np.append(values[mesh.node_points[:-1]], mesh.point_curve(values[None])(np.ones(1)))

    def _at_nodes(self, kind: str) -> dict[str, Vector]:
        """By the names of the components."""
        return dict(zip(self._names[kind], self._rows_at_nodes(kind), strict=True))

    def _by_name(self, kind: str) -> dict[str, Vector]:
        values = self._rows_at_nodes(kind)
        return {name: values[place] for name, place in grouped(self._names[kind]).items()}

    @property
    def states(self) -> dict[str, Vector]:
        """Each state at the nodes."""
        return self._by_name("states")

    @property
    def controls(self) -> dict[str, Vector]:
        """Each control and algebraic variable at the nodes."""
        return self._by_name("controls")

    @property
    def outputs(self) -> dict[str, Vector]:
        """Each output of the dynamics at the nodes."""
        return self._by_name("outputs")

    @property
    def costates(self) -> dict[str, Vector]:
        """The derivative of the optimal objective by each state, at the nodes."""
        return self._by_name("costates")

    def _kind_of(self, name: str) -> str | None:
        return next((kind for kind in KINDS if name in self._names[kind]), None)


def sided(mesh: Mesh) -> Vector:
    """The points, with the first of the two at a break moved just before it."""
    return mesh.points - BEFORE * np.append(np.diff(mesh.points) == 0, False)


def fractions_of(mesh: Mesh, kind: str) -> Vector:
    return mesh.nodes if kind == "states" else sided(mesh)


def stored_mesh(arrays: Mapping[str, Any]) -> Mesh:
    """A result file of version 1 has one degree for all the segments, and no breaks."""
    ends, is_tamed = arrays["ends"], bool(arrays.get("tamed", False))
    degrees = arrays["degrees"] if "degrees" in arrays else np.full(ends.size - 1, int(arrays["degree"]))
    return Mesh(str(arrays["scheme"]), degrees, ends, arrays.get("breaks", np.zeros(0)), is_tamed)
