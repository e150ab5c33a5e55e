"""What all plots share. Matplotlib is the `plot` extra, and is imported only when a plot is made."""

import math
import os
from typing import TYPE_CHECKING, Any

from .errors import InputError, require_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def panels(count: int, size: tuple[float, float] = (3.6, 2.4)) -> tuple["Figure", list[Any]]:
    """Make a figure with `count` panels, each of `size` inches. It is not pyplot's, so no window opens."""
    columns = min(count, 2 if count == 4 else 3)
    rows = math.ceil(count / columns)
    module = require_extra("matplotlib.figure", "plot")
    figure = module.Figure(figsize=(max(size[0] * columns, 5.5), size[1] * rows + 0.6), layout="constrained")
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def finish(figure: "Figure", title: str, path: str | os.PathLike[str] | None) -> "Figure":
    figure.suptitle(title)
    if path is not None:
        try:
            figure.savefig(path, dpi=110)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write the plot to {path}: {error}") from None
    return figure
