"""The heat map of a quantity over two parameters. Each pixel shows the nearest case, so a grid gives its cells."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Vector
from ...errors import require_extra
from ..records import INFEASIBLE, OPTIMAL, PENDING
from .view import Axis, View, escaped

PIXELS = 300
GREY, PINK, RED = "#c8c8c8", "#f2a0c8", "red"


class Map:
    """The case behind each pixel. Where several cases share a point, the pixel shows the mean of the optimal ones."""

    def __init__(self, view: View, across: Axis, up: Axis) -> None:
        self.view, self.axes = view, (across, up)
        (x, self.x_edges), (y, self.y_edges) = layout_of(across), layout_of(up)
        points, self.point_of_case = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
        middles = (np.arange(PIXELS) + 0.5) / PIXELS
        self.point_of_pixel = KDTree(points).query(np.stack(np.meshgrid(middles, middles), axis=-1))[1]

    def summed(self, values: Any) -> Any:
        return np.bincount(self.point_of_case.ravel(), values)[self.point_of_pixel]

    def draw(self, panel: Any, name: str) -> None:
        values = self.view.column(name)
        counts = self.summed(np.isfinite(values))
        means = np.ma.masked_where(counts == 0, self.summed(np.nan_to_num(values)) / np.maximum(counts, 1))
        panel.grid(False)
        mesh = panel.pcolormesh(self.x_edges, self.y_edges, means, rasterized=True)
        is_mean = counts.max() > 1
        panel.figure.colorbar(mesh, ax=panel, label=("mean " if is_mean else "") + escaped(name))
        for axis, side in zip(self.axes, "xy", strict=True):
            axis.dress(panel, side)
        self.draw_failures(panel)

    def draw_failures(self, panel: Any) -> None:
        colors, patches, lines = (
            require_extra(f"matplotlib.{part}", "plot") for part in ("colors", "patches", "lines")
        )
        statuses = self.view.statuses
        solved = self.summed(statuses == OPTIMAL) > 0
        infeasible = ~solved & (self.summed(statuses == INFEASIBLE) > 0)
        failed = ~solved & ~infeasible & (self.summed(statuses != PENDING) > 0)
        keys = []
        for region, colour, label in ((infeasible, GREY, "infeasible"), (failed, PINK, "not solved")):
            if region.any():
                shade = np.ma.masked_where(~region, np.ones(region.shape))
                panel.pcolormesh(
                    self.x_edges, self.y_edges, shade, cmap=colors.ListedColormap([colour]), rasterized=True
                )
                keys.append(patches.Patch(color=colour, label=label))
        if solved.any() and infeasible.any():
            # The boundary is drawn only where an optimal case meets an infeasible one.
            sides = np.ma.masked_where(~(solved | infeasible), solved.astype(float))
            middles = (0.5 * (edges[1:] + edges[:-1]) for edges in (self.x_edges, self.y_edges))
            panel.contour(*middles, sides, [0.5], colors=RED, linewidths=1.5)
            keys.append(lines.Line2D([], [], color=RED, label="feasible boundary"))
        if keys and not panel.figure.legends:
            panel.figure.legend(handles=keys, loc="outside lower center", ncols=3, fontsize="small", frameon=False)


def layout_of(axis: Axis) -> tuple[Vector, Vector]:
    """Return the cases' places between 0 and 1, and the pixels' edges. Half a cell is left beyond the outer cases."""
    values, distinct = (np.log(part) if axis.is_logarithmic else part for part in (axis.values, axis.distinct))
    gaps = np.diff(distinct) if distinct.size > 1 else np.ones(1)
    low, high = distinct[0] - 0.5 * gaps[0], distinct[-1] + 0.5 * gaps[-1]
    edges = np.linspace(low, high, PIXELS + 1)
    return (values - low) / (high - low), np.exp(edges) if axis.is_logarithmic else edges
