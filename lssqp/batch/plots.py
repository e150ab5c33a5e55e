"""The plot of a sweep."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..figures import finish, panels
from .cases import Case, is_number, parameter_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PARAMETERS = 5


def plot_sweep(cases: list[Case], rows: list[dict[str, Any]], path: str | os.PathLike[str] | None) -> "Figure":
    varied = [name for name in parameter_names(cases) if len({repr(case.get(name)) for case in cases}) > 1]
    axes_values = {name: axis_values([case.get(name) for case in cases]) for name in varied[:MOST_PARAMETERS]}
    axes_values = axes_values or {"case": np.arange(len(cases))}
    solved = np.array([row["status"] == "optimal" for row in rows])
    shown = [*(("objective", name) for name in axes_values), ("major_iterations", next(iter(axes_values)))]
    figure, axes = panels(len(shown))
    for panel, (quantity, name) in zip(axes, shown, strict=True):
        values = np.array([row[quantity] for row in rows], float)
        others = [other for other in axes_values if other != name]
        colours = np.unique(axes_values[others[0]], return_inverse=True)[1][solved] if others else "C0"
        panel.scatter(axes_values[name][solved], values[solved], s=12, c=colours)
        if not solved.all():
            missed = axes_values[name][~solved]
            panel.plot(
                missed, np.full(missed.size, 0.03), "rx", transform=panel.get_xaxis_transform(), label="not optimal"
            )
            panel.legend(fontsize="small")
        panel.set(xlabel=name + (f" (colour: {others[0]})" if others else ""), ylabel=quantity.replace("_", " "))
    return finish(figure, f"{solved.sum()} of {len(cases)} cases optimal", path)


def axis_values(values: list[Any]) -> Any:
    """Return the values as numbers, or else as labels, escaping dollar signs so that Matplotlib shows them."""
    if all(map(is_number, values)):
        return np.array(values, float)
    return np.array(["default" if value is None else str(value)[:20].replace("$", r"\$") for value in values])
