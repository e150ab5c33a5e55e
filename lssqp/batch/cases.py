"""Cases: each is the keyword arguments of one call of the model's `build`."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Vector
from ..errors import InputError

Case: TypeAlias = dict[str, Any]


def grid(**values: Iterable[Any]) -> list[Case]:
    """Every combination of the parameters' values, the last parameter changing fastest."""
    for name, given in values.items():
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(f"grid takes a sequence of values for {name!r}, not {given!r}")
    return [dict(zip(values, combination, strict=True)) for combination in itertools.product(*values.values())]


def checked_cases(cases: Iterable[Mapping[str, Any]]) -> list[Case]:
    """Return plain copies of the cases that JSON can hold, since the cases are stored with their results."""
    if isinstance(cases, Mapping) or not isinstance(cases, Iterable):
        raise InputError("cases must be a CSV file's path or a sequence of dicts, such as grid() gives")
    result = []
    for number, case in enumerate(cases):
        if not isinstance(case, Mapping) or not all(isinstance(name, str) for name in case):
            raise InputError(f"cases[{number}] must be a dict from parameter names to values, not {case!r}")
        result.append({name: plain(value, f"cases[{number}][{name!r}]") for name, value in case.items()})
    if not result:
        raise InputError("there are no cases")
    return result


def plain(value: Any, place: str) -> Any:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, list | tuple):
        return [plain(entry, place) for entry in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{place} is a {type(value).__name__}; a value must be a number, text, None or a list of those")


def parameter_names(cases: list[Case]) -> list[str]:
    return list(dict.fromkeys(name for case in cases for name in case))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf


def coordinates(cases: list[Case]) -> Vector:
    """Place each case in space, to find neighbours. Numbers are placed by rank, and other values far apart."""
    columns = [np.zeros(len(cases))]
    for name in parameter_names(cases):
        values: list[Any] = [case.get(name) for case in cases]
        numbers = sorted({value for value in values if is_number(value)})
        others = dict.fromkeys(repr(value) for value in values if not is_number(value))
        places = {number: rank / len(numbers) for rank, number in enumerate(numbers)}
        places |= {text: 10.0 * (rank + 1) for rank, text in enumerate(others)}
        columns.append(np.array([places[value if is_number(value) else repr(value)] for value in values]))
    return np.column_stack(columns)
