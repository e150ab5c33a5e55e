"""The trajectories of many cases in one panel."""

from typing import Any

import numpy as np

from ...errors import require_extra
from .view import Axis, View, escaped

MOST_CURVES = 200  # More would only blur, and each has to be read from the disk.
TIMES = 150  # at which the percentiles are taken
FEWEST_FOR_PERCENTILES = 10


class Fan:
    """The optimal trajectories, or an even sample of them. A sweep's are coloured by its parameter."""

    def __init__(self, view: View, colouring: Axis | None) -> None:
        places = np.flatnonzero(view.solved)
        self.total, self.colouring = places.size, colouring
        if colouring is not None:
            places = places[np.argsort(colouring.values[places], kind="stable")]
        places = places[np.linspace(0, places.size - 1, min(places.size, MOST_CURVES)).astype(int)]
        is_trajectory = places.size > 0 and hasattr(view.result(places[0]), "phases")
        results = {place: view.result(place) for place in places.tolist()} if is_trajectory else {}
        self.results = {place: result for place, result in results.items() if hasattr(result, "phases")}

    def names(self, *kinds: str) -> list[str]:
        phases = [phase for result in list(self.results.values())[:1] for phase in result.phases.values()]
        return list(dict.fromkeys(name for kind in kinds for phase in phases for name in phase._names[kind]))

    def draw(self, panel: Any, name: str) -> None:
        curves = {}
        for place, result in self.results.items():
            if any(phase._kind_of(name) for phase in result.phases.values()):
                curves[place] = np.column_stack([result.time, result[name]])
        lines = require_extra("matplotlib.collections", "plot").LineCollection(list(curves.values()), linewidths=0.8)
        panel.add_collection(lines)
        if self.colouring is None:
            lines.set(color="C0", alpha=float(np.clip(10 / len(curves), 0.12, 0.8)))
            draw_percentiles(panel, list(curves.values()))
        else:
            lines.set(array=self.colouring.values[list(curves)], norm="log" if self.colouring.is_logarithmic else None)
            key = panel.figure.colorbar(lines, ax=panel, label=escaped(self.colouring.name))
            if self.colouring.categories is not None:
                self.colouring.dress(key.ax, "y")
        panel.autoscale_view()
        panel.set(xlabel="t", ylabel=name)
        if len(curves) < self.total:
            panel.set_title(f"{len(curves)} of {self.total} trajectories", fontsize="small")


def draw_percentiles(panel: Any, curves: list[Any]) -> None:
    """They span the times that all the curves share, since the cases that last longer are no fair sample."""
    start, end = max(curve[0, 0] for curve in curves), min(curve[-1, 0] for curve in curves)
    if len(curves) < FEWEST_FOR_PERCENTILES or start >= end:
        return
    times = np.linspace(start, end, TIMES)
    low, middle, high = np.percentile([np.interp(times, *curve.T) for curve in curves], (5, 50, 95), axis=0)
    (median,) = panel.plot(times, middle, color="black", linewidth=1, label="median")
    bands = [panel.plot(times, side, ":", color="black", linewidth=1, label="5% and 95%")[0] for side in (low, high)]
    if not panel.figure.legends:
        handles = [median, bands[0]]
        panel.figure.legend(handles=handles, loc="outside lower center", ncols=2, fontsize="small", frameon=False)
