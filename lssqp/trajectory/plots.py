"""Plots of a solved trajectory."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..figures import finish, panels
from .phase_solution import BEFORE, KINDS, PhaseSolution
from .variables import whole_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DOTS = 45  # nodes of a phase; more would hide the line
LINE_POINTS = 400  # in a phase, besides its nodes; about one for each pixel of a panel
NEAR_BOUND = 0.05  # of a curve's range; a bound farther away is not drawn, since it would flatten the curve


def plot_phases(
    phases: list[PhaseSolution],
    title: str,
    path: str | os.PathLike[str] | None,
    names: list[str],
    against: str,
    units: dict[str, str],
) -> "Figure":
    usual = dict.fromkeys(name for kind in KINDS for phase in phases for name in shown_names(phase, kind))
    names = names or [name for name in usual if name != against] or [against]
    figure, axes = panels(len(names))
    for name, panel in zip(names, axes, strict=True):
        for number, phase in enumerate(phases):
            draw(panel, phase, name, against, f"C{number % 10}")
        panel.set(xlabel=label(against, units), ylabel=label(name, units))
        if panel is not axes[0]:
            panel.sharex(axes[0])
    if len(phases) > 1:
        lines = {line.get_label(): line for panel in axes for line in panel.lines if line.get_label()[0] != "_"}
        figure.legend(
            lines.values(),
            list(map(str, lines)),
            loc="outside lower center",
            ncols=min(len(lines), 6),
            fontsize="small",
        )
    return finish(figure, title, path)


def label(name: str, units: dict[str, str]) -> str:
    unit = units.get(whole_name(name))
    return f"{name} ({unit})" if unit else name


def shown_names(phase: PhaseSolution, kind: str) -> list[str]:
    """Return the names to plot by default: all states and controls, and the outputs that an inequality limits."""
    bounds = phase._arrays[f"{kind}_bounds"]
    is_limited = np.isfinite(bounds).any(axis=1) & (bounds[:, 0] < bounds[:, 1])
    return [name for name, limited in zip(phase._names[kind], is_limited, strict=True) if limited or kind != "outputs"]


def draw(panel: Any, phase: PhaseSolution, name: str, against: str, colour: str) -> None:
    """Draw one quantity's polynomials, their nodes if the mesh is coarse, and any bound that they come close to."""
    kind, across_kind = phase._kind_of(name), phase._kind_of(against)
    if kind is None or (across_kind is None and against != "t"):
        return
    mesh = phase._mesh
    fractions = np.unique(np.concatenate([np.linspace(0, 1, LINE_POINTS), mesh.nodes, mesh.ends[1:] - BEFORE]))
    values = phase._evaluate(kind, fractions)[name]
    if across_kind is None:
        across, nodes = phase.time[0] + phase._duration * fractions, phase.time
    else:
        across, nodes = phase._evaluate(across_kind, fractions)[against], phase._at_nodes(across_kind)[against]
    panel.plot(across, values, color=colour, label=phase.name)
    if phase.time.size <= MOST_DOTS:
        panel.plot(nodes, phase._at_nodes(kind)[name], ".", color=colour)
    margin = NEAR_BOUND * np.ptp(values)
    for bound in phase._arrays[f"{kind}_bounds"][phase._names[kind].index(name)]:
        if values.min() - margin <= bound <= values.max() + margin:
            panel.plot([across.min(), across.max()], [bound, bound], ":", color="grey")
