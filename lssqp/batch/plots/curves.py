"""A quantity against one parameter, and its histogram."""

from typing import Any

import numpy as np

from ...arrays import Vector
from ..records import INFEASIBLE, OPTIMAL, PENDING
from .view import Axis, View, escaped

MANY_POINTS = 2000  # More are drawn small, and as an image within a vector file.
PERCENTILES = (5, 50, 95)


def draw_curve(panel: Any, view: View, name: str, axis: Axis) -> None:
    values = view.column(name)
    order = np.argsort(axis.values)
    is_curve = axis.categories is None and axis.distinct.size == values.size and len(view.varied) == 1
    is_dense = values.size > MANY_POINTS
    style = {"markersize": 1 if is_dense else 3, "rasterized": is_dense, "linestyle": "-" if is_curve else ""}
    panel.plot(axis.values[order], values[order], marker="o", linewidth=1, **style)
    failures = [status for status in dict.fromkeys(view.statuses.tolist()) if status not in (OPTIMAL, PENDING)]
    for place, status in enumerate(failures):
        missed, colour = axis.values[view.statuses == status], "C3" if status == INFEASIBLE else f"C{4 + place}"
        heights = np.full(missed.size, 0.03)
        panel.plot(missed, heights, "x", color=colour, transform=panel.get_xaxis_transform(), label=status)
    if failures:
        panel.legend(fontsize="small")
    axis.dress(panel, "x")
    panel.set(ylabel=escaped(name))


def draw_histogram(panel: Any, view: View, name: str) -> None:
    values = finite(view.column(name))
    panel.set(xlabel=escaped(name), ylabel="cases")
    if values.size == 0:
        return
    margin = max(1e-6 * np.abs(values).max(), 1e-12)  # Values that differ only by rounding share a bar.
    ends = values.min() - margin, values.max() + margin
    panel.hist(values, bins=int(np.clip(np.sqrt(values.size), 10, 60)), range=ends, edgecolor="white", linewidth=0.3)
    low, middle, high = np.percentile(values, PERCENTILES)
    for value, style in ((low, ":"), (middle, "-"), (high, ":")):
        panel.axvline(value, color="black", linestyle=style, linewidth=1)
    panel.set_title(f"median {middle:.5g}, 5% to 95%: {low:.5g} to {high:.5g}", fontsize="small")


def finite(values: Vector) -> Vector:
    return values[np.isfinite(values)]


def by_influence(axes: list[Axis], values: Vector) -> list[Axis]:
    """Sort the parameters by how much of the quantity's variance lies between bands of each."""
    known = np.isfinite(values)
    if not known.any():
        return axes
    deviations = values[known] - values[known].mean()

    def influence(axis: Axis) -> float:
        ranks = np.searchsorted(axis.distinct, axis.values[known])
        bands = ranks * int(np.clip(deviations.size // 8, 2, 8)) // axis.distinct.size
        return float((np.bincount(bands, deviations) ** 2 / np.maximum(np.bincount(bands), 1)).sum())

    return sorted(axes, key=influence, reverse=True)
