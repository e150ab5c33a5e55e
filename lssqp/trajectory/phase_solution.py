"""The solution on one phase: its values at the nodes, and the polynomials between them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Vector
from .mesh import Curve, Mesh

KINDS = ("states", "controls", "outputs")


class PhaseSolution:
    """`time` lists the nodes. `states`, `controls`, `outputs` and `costates` map names to values there."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self.name, self._arrays = str(arrays["name"]), arrays
        self._mesh = Mesh(str(arrays["scheme"]), int(arrays["degree"]), arrays["ends"])
        start, end = arrays["times"]
        self.time: Vector = np.append(start + (end - start) * self._mesh.nodes[:-1], end)
        self._names: dict[str, list[str]] = {kind: arrays[f"{kind}_names"].tolist() for kind in KINDS}
        self._names["costates"] = self._names["states"]
        self._curves: dict[str, Curve] = {}

    def _curve(self, kind: str) -> Curve:
        if kind not in self._curves:
            values, rates = self._arrays[kind], self._arrays["rates"] * np.ptp(self.time)
            self._curves[kind] = (
                self._mesh.state_curve(values, rates) if kind == "states" else self._mesh.point_curve(values)
            )
        return self._curves[kind]

    def _evaluate(self, kind: str, fractions: Vector) -> dict[str, Vector]:
        """Between its points a polynomial may overshoot, so states and controls are held to their bounds."""
        values = self._curve(kind)(fractions)
        if kind in ("states", "controls"):
            values = np.clip(values, *self._arrays[f"{kind}_bounds"].T[:, :, None])
        return dict(zip(self._names[kind], values, strict=True))

    def _at_fractions(self, fractions: Vector) -> dict[str, Vector]:
        return self._evaluate("states", fractions) | self._evaluate("controls", fractions)

    def _at_nodes(self, kind: str) -> dict[str, Vector]:
        """Radau's last node is not a collocation point, so it gets the end of the last polynomial."""
        known = dict(zip(self._names[kind], self._arrays[kind], strict=True))
        if self._arrays[kind].shape[1] == self.time.size:
            return known
        return {name: np.append(known[name], last) for name, last in self._evaluate(kind, np.ones(1)).items()}

    @property
    def states(self) -> dict[str, Vector]:
        return self._at_nodes("states")

    @property
    def controls(self) -> dict[str, Vector]:
        return self._at_nodes("controls")

    @property
    def outputs(self) -> dict[str, Vector]:
        return self._at_nodes("outputs")

    @property
    def costates(self) -> dict[str, Vector]:
        return self._at_nodes("costates")

    def _kind_of(self, name: str) -> str | None:
        return next((kind for kind in KINDS if name in self._names[kind]), None)
