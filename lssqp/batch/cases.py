"""Cases: each is the keyword arguments of one call of the model's `build`."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError

Case: TypeAlias = dict[str, Any]

MOST_CASES = 2_000_000  # The storing process keeps one or two kilobytes of memory for each.
SIMPLE = {int, float, str, bool, type(None)}
SAME_DIGITS = 13  # Two ways of computing one grid point, such as linspace with 11 and 31 points, agree this far.


def check_count(count: int, subject: str) -> None:
    if count > MOST_CASES:
        raise InputError(f"{subject} has {count:,} cases, and the limit for one batch is {MOST_CASES:,}")


def limited(items: Iterable[Any], subject: str) -> list[Any]:
    """Make a list, without first filling the memory if there are far too many items."""
    if isinstance(items, list | tuple | np.ndarray):
        check_count(len(items), subject)
    result = list(itertools.islice(items, MOST_CASES + 1))
    if len(result) > MOST_CASES:
        raise InputError(f"{subject} has more cases than the limit for one batch, which is {MOST_CASES:,}")
    return result


def grid(**values: Iterable[Any]) -> list[Case]:
    """Return a case for every combination of the parameters' values. The last parameter changes fastest.

    `grid(mass=[1, 2], fuel=["solid"])` is `[{"mass": 1, "fuel": "solid"}, {"mass": 2, "fuel": "solid"}]`. A grid of
    more than 2,000,000 cases is refused.
    """
    for name, given in values.items():
        if isinstance(given, str) or not np.iterable(given):
            raise InputError(f"grid takes a sequence of values for {name!r}, not {given!r}")
    axes = [limited(given, "the grid") for given in values.values()]
    check_count(math.prod(map(len, axes)), "the grid")
    return [dict(zip(values, combination, strict=True)) for combination in itertools.product(*axes)]


def crossed(*lists: list[Case]) -> list[Case]:
    """Combine each case of the first list with each of the second, and so on."""
    check_count(math.prod(map(len, lists)), "the batch")
    result = lists[0]
    for others in lists[1:]:
        result = [case | other for case in result for other in others]
    return result


def checked_cases(cases: Any) -> list[Case]:
    """Return plain copies of the cases that JSON can hold, since the cases are stored with their results."""
    if hasattr(cases, "itertuples"):
        cases = rows_of_frame(cases)
    if isinstance(cases, Mapping) or not isinstance(cases, Iterable):
        raise InputError("cases must be a CSV file's path, a DataFrame, or a sequence of dicts such as grid() gives")
    result = []
    for number, case in enumerate(limited(cases, "the batch")):
        if not isinstance(case, dict | Mapping) or not all(map(str.__instancecheck__, case)):
            raise InputError(f"cases[{number}] must be a dict from parameter names to values, not {case!r}")
        if SIMPLE.issuperset(map(type, case.values())):
            result.append(dict(case))
            continue
        try:
            result.append({name: plain(value, name) for name, value in case.items()})
        except InputError as error:
            raise InputError(f"cases[{number}]: {error}") from None
    if not result:
        raise InputError("there are no cases")
    return result


def rows_of_frame(frame: Any) -> Iterator[Case]:
    """NaN or NA in a DataFrame marks an empty cell, which leaves its parameter at the default. None is a value."""
    names = list(frame.columns)
    for values, are_empty in zip(frame.itertuples(index=False, name=None), frame.isna().to_numpy(), strict=True):
        cells = zip(names, values, are_empty, strict=True)
        yield {name: value for name, value, is_empty in cells if value is None or not is_empty}


def plain(value: Any, name: str) -> Any:
    """Return the value in Python's own types, with arrays and tuples as lists."""
    if isinstance(value, float):
        return float(value)
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, list | tuple):
        return [plain(entry, name) for entry in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{name!r} is a {type(value).__name__}; a value must be a number, text, None or a list of those")


def parameter_names(cases: Iterable[Case]) -> list[str]:
    return list(dict.fromkeys(itertools.chain.from_iterable(cases)))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def matches(given: list[Case], stored: list[Case]) -> list[int]:
    """Return for each given case the number of the same stored one, or -1. No stored case is matched twice.

    70 and 70.0 are the same, since a finer grid turns the one into the other.
    """
    result = [-1] * len(given)
    free: Iterable[int] = range(len(stored))
    for number_key in (float, rounded):  # Exact matches go first, so that a near one cannot take their place.
        unmatched: dict[Hashable, deque[int]] = {}
        for number in free:
            unmatched.setdefault(key_of(stored[number], number_key), deque()).append(number)
        for place, case in enumerate(given if unmatched else ()):
            if result[place] < 0 and (numbers := unmatched.get(key_of(case, number_key))):
                result[place] = numbers.popleft()
        free = [number for numbers in unmatched.values() for number in numbers]
    return result


def rounded(number: float) -> float:
    return float(f"{number:.{SAME_DIGITS}g}")


def key_of(case: Case, number_key: Callable[[float], float]) -> Hashable:
    def hashable(value: Any) -> Hashable:
        if isinstance(value, float):
            return number_key(value) if value == value else (None, "nan")
        return tuple(map(hashable, value)) if isinstance(value, list) else value

    names = sorted(case)
    return (*names, *(hashable(case[name]) for name in names))
