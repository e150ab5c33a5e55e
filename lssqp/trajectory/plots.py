"""Plots of a solved trajectory."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..figures import finish, panels
from .phase_solution import KINDS, PhaseSolution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_phases(
    phases: list[PhaseSolution], title: str, path: str | os.PathLike[str] | None, names: list[str] | None
) -> "Figure":
    names = names or list(dict.fromkeys(n for kind in KINDS for phase in phases for n in shown_names(phase, kind)))
    figure, axes = panels(len(names))
    for name, panel in zip(names, axes, strict=True):
        for number, phase in enumerate(phases):
            draw(panel, phase, name, f"C{number % 10}")
        panel.set(xlabel="t", ylabel=name)
    if len(phases) > 1:
        axes[0].legend(fontsize="small")
    return finish(figure, title, path)


def shown_names(phase: PhaseSolution, kind: str) -> list[str]:
    """Return the names to plot by default: all states and controls, and the outputs that an inequality limits."""
    bounds = phase._arrays[f"{kind}_bounds"]
    is_limited = np.isfinite(bounds).any(axis=1) & (bounds[:, 0] < bounds[:, 1])
    return [name for name, limited in zip(phase._names[kind], is_limited, strict=True) if limited or kind != "outputs"]


def draw(panel: Any, phase: PhaseSolution, name: str, colour: str) -> None:
    """Draw one quantity's polynomials, their nodes if the mesh is coarse, and any bound that they come close to."""
    kind = phase._kind_of(name)
    if kind is None:
        return
    fractions = np.union1d(np.linspace(0, 1, 400), phase._mesh.nodes)
    values = phase._evaluate(kind, fractions)[name]
    panel.plot(phase.time[0] + np.ptp(phase.time) * fractions, values, color=colour, label=phase.name)
    if phase.time.size <= 45:
        panel.plot(phase.time, phase._at_nodes(kind)[name], ".", color=colour)
    margin = 0.05 * np.ptp(values)
    for bound in phase._arrays[f"{kind}_bounds"][phase._names[kind].index(name)]:
        if values.min() - margin <= bound <= values.max() + margin:
            panel.plot(phase.time[[0, -1]], [bound, bound], ":", color="grey")
