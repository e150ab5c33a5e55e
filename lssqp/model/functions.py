"""Calls of the user's functions: counted, checked, and never repeated at a recent point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.clock import Clock
from ..arrays import Vector, real_array
from ..errors import InputError

REMEMBERED_NUMBERS = 250_000


class OutOfTime(Exception):
    """The time limit passed in the middle of a long run of calls."""


class VectorFunction:
    """One of the user's functions of x, with a result of known size. Results must not be changed."""

    def __init__(self, name: str, function: Callable[[Vector], Any] | None, size: int, variables: int) -> None:
        self.name, self.function, self.size = name, function, size
        self.calls = 0
        self.recent: dict[bytes, Vector] = {}
        self.capacity = max(4, min(2000, REMEMBERED_NUMBERS // (size + variables)))

    def __call__(self, x: Vector) -> Vector:
        if self.function is None or self.size == 0:
            return np.zeros(self.size)
        key = x.tobytes()
        result = self.recent.get(key)
        if result is None:
            self.calls += 1
            result = self.recent[key] = checked_result(self.name, self.size, self.function(x.copy()))
            if len(self.recent) > self.capacity:
                del self.recent[next(iter(self.recent))]
        return result


def checked_result(name: str, size: int, returned: Any) -> Vector:
    result = real_array(f"the result of {name}", returned)
    if result.size != size or (result.ndim > 1 and size not in result.shape):
        expected = "one number" if name == "objective" else f"shape ({size},)"
        raise InputError(f"{name} returned shape {result.shape}; expected {expected}")
    return result.ravel()


def timed(function: Callable[[Vector], Vector], clock: Clock) -> Callable[[Vector], Vector]:
    def call(x: Vector) -> Vector:
        if clock.expired():
            raise OutOfTime
        return function(x)

    return call
