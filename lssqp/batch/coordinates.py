"""Places each case in space, by the parameters that matter, so that near cases have like solutions.

A number is placed by its rank, so units and logarithmic spacing make no difference. A list counts as one parameter,
shared among its entries. Other values are categories, which lie far apart.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from ..arrays import Vector
from .cases import Case, is_number, parameter_names

SPAN = 2.0**20  # of a numeric parameter. Coordinates are whole numbers, so that distances are exact on any machine.
CATEGORY_GAP = 4.0  # in spans
MOST_ENTRIES = 32  # A longer list is represented by this many of its entries, evenly spread.
LABEL_NAME = re.compile(r"(.*_)?(id|seed|run|case|trial|index)|.*[a-z](Id|ID)|ID")


def coordinates(cases: list[Case], chosen: Collection[str] | None, unused: Collection[str]) -> Vector:
    """Use the `chosen` parameters, or else all but the `unused` ones and those that only label the cases."""
    parameters: list[Vector] = []
    labels: list[Vector] = []
    for name in parameter_names(cases):
        if name in chosen if chosen is not None else name not in unused:
            values = [case.get(name) for case in cases]
            group = labels if chosen is None and is_label(name, values) else parameters
            group += [axis for axis in axes_of(values) if np.ptp(axis) > 0]
    return np.rint(SPAN * np.column_stack(parameters or labels or [ranks(np.arange(len(cases)))]))


def is_label(name: str, values: list[Any]) -> bool:
    """A label is text that is seldom repeated, or a whole number that counts the cases or is named like an ID."""
    if all(isinstance(value, str) for value in values):
        return 2 * len(set(values)) > max(len(values), 4)
    if not all(type(value) is int for value in values) or len(set(values)) < len(values):
        return False
    return max(values) - min(values) == len(values) - 1 or LABEL_NAME.fullmatch(name) is not None


def axes_of(values: list[Any]) -> list[Vector]:
    kinds = set(map(type, values))
    if kinds == {float}:
        return [ranks(np.array(values))]
    if list in kinds:
        return list_axes([flat(value) for value in values])
    numeric = np.array([is_number(value) for value in values])
    codes: dict[str, int] = {}
    axis = np.zeros(len(values))
    axis[numeric] = ranks(np.array([value for value in values if is_number(value)], float))
    others = [codes.setdefault(repr(value), len(codes) + 1) for value in values if not is_number(value)]
    axis[~numeric] = CATEGORY_GAP * np.array(others)
    return [axis]


def list_axes(lists: list[list[Any]]) -> list[Vector]:
    longest = max(map(len, lists))
    places = np.linspace(0, longest - 1, min(longest, MOST_ENTRIES)).astype(int).tolist()
    axes = [axes_of([entries[place] if place < len(entries) else None for entries in lists])[0] for place in places]
    varied = [axis for axis in axes if np.ptp(axis) > 0]
    return [axis / np.sqrt(len(varied)) for axis in varied]


def flat(value: Any) -> list[Any]:
    return [entry for part in value for entry in flat(part)] if isinstance(value, list) else [value]


def ranks(numbers: Any) -> Vector:
    distinct, places = np.unique(numbers, return_inverse=True)
    return places / max(distinct.size, 1)
