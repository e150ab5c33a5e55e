"""A batch as its plots see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Vector
from ..cases import is_number
from ..coordinates import is_label
from ..records import OPTIMAL

LONGEST_LABEL = 20
MOST_TICKS = 12
LOGARITHMIC_RANGE = 100.0  # An axis is logarithmic if it spans this factor, and its values are more even that way.


@dataclass
class Axis:
    """One parameter. If its values are not all numbers, `values` counts its `categories`."""

    name: str
    values: Vector
    categories: list[str] | None = None

    @cached_property
    def distinct(self) -> Vector:
        return np.unique(self.values)

    @cached_property
    def is_logarithmic(self) -> bool:
        low, middle, high = np.quantile(self.distinct, [0, 0.5, 1])
        return bool(self.categories is None and 0 < LOGARITHMIC_RANGE * low <= high and middle < 0.2 * high)

    @property
    def is_drawn(self) -> bool:
        """Whether the values look like random draws: fractions that never repeat, unevenly spaced and in no order."""
        if self.distinct.size < max(self.values.size, 4) or not (self.values % 1).any():
            return False
        steps, gaps = np.diff(self.values), np.diff(np.log(self.distinct) if self.is_logarithmic else self.distinct)
        return bool((steps > 0).any() and (steps < 0).any() and gaps.max() > 4 * gaps.min())

    def dress(self, panel: Any, side: str) -> None:
        settings: dict[str, Any] = {"label": escaped(self.name)}
        if self.is_logarithmic:
            settings["scale"] = "log"
        if self.categories is not None:
            step = -(-len(self.categories) // MOST_TICKS)
            settings |= {"ticks": range(0, len(self.categories), step), "ticklabels": self.categories[::step]}
        panel.set(**{side + name: value for name, value in settings.items()})


@dataclass
class View:
    rows: list[dict[str, Any]]
    parameters: list[str]
    outputs: list[str]
    result: Callable[[int], Any]  # gives the full result of a row

    @cached_property
    def statuses(self) -> Any:
        return np.array([row["status"] for row in self.rows])

    @cached_property
    def solved(self) -> Any:
        return self.statuses == OPTIMAL

    def column(self, name: str) -> Vector:
        """Return a quantity, which is NaN for the cases that are not optimal."""
        values = [row[name] if is_number(row[name]) or isinstance(row[name], bool) else np.nan for row in self.rows]
        return np.where(self.solved, np.array(values, float), np.nan)

    def axis(self, name: str) -> Axis:
        values = [row[name] for row in self.rows]
        if all(map(is_number, values)):
            return Axis(name, np.array(values, float))
        texts = ["default" if value is None else str(value) for value in values]
        codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        return Axis(name, np.array([codes[text] for text in texts], float), [escaped(t[:LONGEST_LABEL]) for t in codes])

    @cached_property
    def varied(self) -> list[Axis]:
        """The parameters that vary, without those that only label the cases or only keep step with the first."""
        axes = [axis for axis in map(self.axis, self.parameters) if axis.distinct.size > 1]
        axes = [axis for axis in axes if not is_label(axis.name, [row[axis.name] for row in self.rows])] or axes
        return axes[:1] + [axis for axis in axes[1:] if not keeps_step(axis, axes[0])]


def keeps_step(one: Axis, other: Axis) -> bool:
    ranks, others = (np.searchsorted(axis.distinct, axis.values) for axis in (one, other))
    return np.array_equal(ranks, others) or np.array_equal(ranks, others.max() - others)


def escaped(text: str) -> str:
    """Matplotlib takes what is between two dollar signs for a formula."""
    return text.replace("$", r"\$")
