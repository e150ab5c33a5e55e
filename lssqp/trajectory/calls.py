"""Calls of the user's dynamics and end functions, which read their inputs by name.

The first call shows which inputs a function reads, and only those are differenced afterwards.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Vector, real_array
from ..errors import InputError, suggestion
from .definition import EndFunction
from .phase import Phase


class Inputs:
    """The argument of a user's function. Each attribute is fetched on first use, which shows what is read."""

    def __init__(self, fetch: Callable[[str], Any]) -> None:
        self._fetch = fetch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = self.__dict__[name] = self._fetch(name)
        return value


def unknown_input(owner: str, name: str, known: Sequence[str]) -> InputError:
    return InputError(f"{owner} reads {name!r}, but there are only {', '.join(known)}.{suggestion(name, known)}")


def late_input(owner: str, name: str) -> InputError:
    return InputError(f"{owner} reads {name!r} now, but did not at the guess: read it on every call")


class DynamicsCall:
    """The dynamics as a function from an array of the `read` inputs to an array of the `needed` outputs."""

    def __init__(self, phase: Phase, inputs: dict[str, Vector], integrand: str | None) -> None:
        self.phase, self.owner, self.calls = phase, f"the dynamics of phase {phase.name!r}", 0
        self.names = list(inputs)
        seen: set[str] = set()
        outputs = self.all_outputs(inputs, seen)
        self.read = [name for name in inputs if name in seen]
        self.has_integrand = integrand is not None and integrand in outputs
        self.needed = [*phase._states, *([integrand] if integrand and self.has_integrand else []), *phase._paths]
        for name in self.needed:
            if name not in outputs:
                kind = "the rate of" if name in phase._states else "the constrained output"
                raise InputError(f"{self.owner} must return {kind} {name!r}.{suggestion(name, outputs)}")

    def call(self, fetch: Callable[[str], Vector]) -> Mapping[str, Any]:
        self.calls += 1
        returned = self.phase._dynamics(Inputs(fetch))
        if not isinstance(returned, Mapping):
            raise InputError(f"{self.owner} must return a dict of rates by state name, not {type(returned).__name__}")
        return returned

    def checked(self, name: str, value: Any, count: int) -> Vector:
        array = value if type(value) is np.ndarray and value.dtype == float else real_array(f"output {name!r}", value)
        if array.shape not in ((count,), (), (1,)):
            raise InputError(f"{self.owner} returned shape {array.shape} for {name!r} at {count} points")
        return array

    def all_outputs(self, inputs: Mapping[str, Vector], seen: set[str] | None = None) -> dict[str, Vector]:
        def fetch(name: str) -> Vector:
            if name not in inputs:
                raise unknown_input(self.owner, name, self.names)
            if seen is not None:
                seen.add(name)
            return inputs[name].copy()

        count = inputs["t"].size
        return {name: np.full(count, self.checked(name, value, count)) for name, value in self.call(fetch).items()}

    def __call__(self, inputs: Vector) -> Vector:
        """Evaluate the dynamics at each column of `inputs`, which the user's function may overwrite."""

        def fetch(name: str) -> Vector:
            if name not in self.read:
                raise (
                    late_input(self.owner, name) if name in self.names else unknown_input(self.owner, name, self.names)
                )
            return inputs[self.read.index(name)]

        returned, outputs = self.call(fetch), np.empty((len(self.needed), inputs.shape[1]))
        for row, name in enumerate(self.needed):
            outputs[row] = self.checked(name, returned.get(name), inputs.shape[1])
        return outputs


class Ends:
    """What an end function reads: `initial`, `final`, and the same for a phase by its name."""

    def __init__(self, fetch: Callable[[str, int, str], float], phases: Sequence[str]) -> None:
        self._fetch, self._phases = fetch, phases
        self.initial = Inputs(lambda name: fetch(phases[0], 0, name))
        self.final = Inputs(lambda name: fetch(phases[-1], 1, name))

    def __getitem__(self, phase: str) -> "Ends":
        if phase not in self._phases:
            raise InputError(f"there is no phase {phase!r}.{suggestion(str(phase), self._phases)}")
        return Ends(self._fetch, [phase])


class EndCall:
    """An end function as a function of the variables that it `reads`, called once for each column of values."""

    def __init__(self, owner: str, function: EndFunction, places: dict[str, list[dict[str, int]]], x: Vector) -> None:
        """`places` gives each phase's variables at its two ends, by name."""
        self.owner, self.function, self.places = owner, function, places
        seen: dict[int, float] = {}
        self.size = self.call(lambda place, _: seen.setdefault(place, x[place])).size
        self.read = sorted(seen)

    def call(self, value_of: Callable[[int, str], float]) -> Vector:
        def fetch(phase: str, end: int, name: str) -> float:
            if name not in self.places[phase][end]:
                raise unknown_input(self.owner, name, list(self.places[phase][end]))
            return value_of(self.places[phase][end][name], name)

        return real_array(f"the result of {self.owner}", self.function(Ends(fetch, list(self.places)))).ravel()

    def __call__(self, inputs: Vector) -> Vector:
        return np.column_stack([self.at(dict(zip(self.read, column, strict=True))) for column in inputs.T])

    def at(self, values: dict[int, float]) -> Vector:
        def value_of(place: int, name: str) -> float:
            if place not in values:
                raise late_input(self.owner, name)
            return values[place]

        result = self.call(value_of)
        if result.size != self.size:
            raise InputError(f"{self.owner} returned {result.size} values, but {self.size} at the guess")
        return result
