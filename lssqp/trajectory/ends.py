"""Calls of the user's functions of single instants: the ends of the phases, and chosen times within them.

An inner time that a function reads is *pinned*: it is made an end of a segment on every mesh, so that its states are
variables of the program.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Vector, real_array
from ..errors import InputError, suggestion
from .block import Block
from .couplings import Box, moved_values, sample_of
from .definition import EndFunction
from .inputs import Inputs, late_input, unknown_input
from .rules import end_weights, rule_of
from .variables import grouped

Lookup = Callable[[Any], Any]  # from a column, or an array of them, to the values there
Reader = Callable[[Lookup], Any]

SAME_FRACTION = 1e-9  # Two fractions of a phase this close differ only by rounding.
FEW_INPUTS = 4  # Of a function that reads no more, all pairs are differenced, since a probe would cost more.
SAME_VALUE = 1e-12  # Arrays and single numbers may be summed in different orders, and so differ by this share.


class Site(NamedTuple):
    phase: str
    fraction: float


class Request(NamedTuple):
    """The arguments of one call of `at`, in a form that can be looked up on the next call of the end function."""

    phases: tuple[str, ...]
    is_fraction: bool
    is_single: bool
    values: bytes


class Ends:
    """What an end function reads: `initial`, `final`, `at(times)`, and the same for a phase by its name."""

    def __init__(self, call: "EndCall", lookup: Lookup, phases: list[str]) -> None:
        self._call, self._lookup, self._phases = call, lookup, phases

    @property
    def initial(self) -> Inputs:
        return self._inputs(Site(self._phases[0], 0.0))

    @property
    def final(self) -> Inputs:
        return self._inputs(Site(self._phases[-1], 1.0))

    def __getitem__(self, phase: str) -> "Ends":
        if phase not in self._phases:
            raise InputError(f"there is no phase {phase!r}.{suggestion(str(phase), self._phases)}")
        return Ends(self._call, self._lookup, [phase])

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(f"{self._call.owner} reads ends.{name}: say where, as in ends.final.{name}")

    def at(self, time: ArrayLike | None = None, *, fraction: ArrayLike | None = None) -> Inputs:
        """The values at a time or at an array of times, in phases whose times are fixed; or at fractions of a phase."""
        if (time is None) == (fraction is None) or (time is None and len(self._phases) > 1):
            raise InputError(f"{self._call.owner} must call ends.at(times) or ends[phase].at(fraction=fractions)")
        given = real_array(f"the times that {self._call.owner} reads", time if fraction is None else fraction)
        return self._inputs(self._call.request(self._phases, given, fraction is not None))

    def _inputs(self, key: Site | Request) -> Inputs:
        return Inputs(lambda name: self._call.reader(key, name)(self._lookup))


class EndCall:
    """An end function as a function of the variables that it reads, with a column of their values for each call.

    A first call at the guess records what it reads. `read` then lists those columns of the program, and `slots` gives
    each one's place in that list. From then on `is_complete` is true, and reading anything else is an error.
    """

    def __init__(self, owner: str, function: EndFunction, blocks: dict[str, Block], x: Vector) -> None:
        self.owner, self.function, self.blocks, self.phases = owner, function, blocks, list(blocks)
        self.sites: dict[Request, list[Site]] = {}
        self.readers: dict[tuple[Site | Request, str], Reader] = {}
        self.phases_read: set[str] = set()
        self.is_complete = False
        self.takes_arrays = False
        seen = np.zeros(x.size, bool)

        def lookup(columns: Any) -> Any:
            seen[columns] = True
            return x[columns]

        self.size = self.result(lookup).size
        self.read, self.slots, self.is_complete = np.flatnonzero(seen), np.cumsum(seen) - 1, True

    def result(self, lookup: Lookup) -> Vector:
        return real_array(f"the result of {self.owner}", self.function(Ends(self, lookup, self.phases))).ravel()

    def __call__(self, inputs: Vector) -> Vector:
        if self.takes_arrays and inputs.shape[1] > 1:
            return self.together(inputs)
        results = np.empty((self.size, inputs.shape[1]))
        for number, column in enumerate(inputs.T):
            result = self.result(lambda columns: column[self.slots[columns]])  # noqa: B023
            if result.size != self.size:
                raise InputError(f"{self.owner} returned {result.size} values, but {self.size} at the guess")
            results[:, number] = result
        return results

    def together(self, inputs: Vector) -> Vector:
        """Evaluate all the columns in one call, in which each number is an array."""
        returned = self.function(Ends(self, lambda columns: inputs[self.slots[columns]].copy(), self.phases))
        if isinstance(returned, list | tuple):
            returned = np.broadcast_arrays(*returned)
        return np.array(returned, float, order="C").reshape(self.size, inputs.shape[1])

    def try_arrays(self, box: Box, x: Vector) -> None:
        """Code for numbers often works on arrays too. It is trusted with them if it gives the same values."""
        if self.read.size <= 1:
            return
        points, moves = sample_of(box, x[self.read, None])
        # These are five uneven sets of moves. Two widths are tried, since one could match a vector's size by chance.
        counts = np.sin(np.outer([1, 2, 3, 4, 5], np.arange(1, self.read.size + 1))) ** 2
        expected = moved_values(self, points, moves, counts[:2])
        try:
            found = [moved_values(self.together, points, moves, counts[:count])[:2] for count in (2, 5)]
        except Exception:
            return
        self.takes_arrays = bool((np.abs(np.subtract(found, expected)) <= SAME_VALUE * np.abs(expected)).all())

    def request(self, phases: list[str], given: Vector, is_fraction: bool) -> Request:
        """The first time that a request is made, find its sites and pin them."""
        key = Request(tuple(phases), is_fraction, given.ndim == 0, given.tobytes())
        if key not in self.sites:
            if self.is_complete or given.ndim > 1 or given.size == 0:
                raise InputError(f"{self.owner} must read at one time or a list of times, the same on every call")
            sites = [Site(phases[0], value) if is_fraction else self.site_at(phases, value) for value in given.flat]
            for phase, fraction in sites:
                if not -SAME_FRACTION <= fraction <= 1 + SAME_FRACTION:
                    raise InputError(f"{self.owner} reads phase {phase!r} at the fraction {fraction}, not from 0 to 1")
                if SAME_FRACTION < fraction < 1 - SAME_FRACTION:
                    self.blocks[phase].study.pins[phase].add(float(fraction))
            self.sites[key] = sites
        return key

    def site_at(self, phases: list[str], time: float) -> Site:
        """At a join the later phase counts."""
        for name in reversed(phases):
            if (times := self.blocks[name].phase._fixed_times()) is not None:
                fraction = (time - times[0]) / (times[1] - times[0])
                if -SAME_FRACTION <= fraction <= 1 + SAME_FRACTION:
                    return Site(name, fraction)
        raise InputError(
            f"{self.owner} reads the time {time:g}, which is in no phase with fixed times. "
            "Where they are free, use ends[phase].at(fraction=...), or end a phase at that time"
        )

    def reader(self, key: Site | Request, name: str) -> Reader:
        if (key, name) not in self.readers:
            sites = [key] if isinstance(key, Site) else self.sites[key]
            sources = [self.source(site, name) for site in sites]
            if self.is_complete:
                raise late_input(self.owner, name)
            self.phases_read.update(site.phase for site in sites)
            is_single = isinstance(key, Site) or key.is_single
            self.readers[key, name] = reader_of(sources[0]) if is_single else gathered(sources)
        return self.readers[key, name]

    def source(self, site: Site, name: str) -> Any:
        """A column, a Reader, or a list of them for a vector."""
        block = self.blocks[site.phase]
        for names, find in ((block.dynamics.names, input_source), (block.dynamics.outputs, output_source)):
            if (place := grouped(names).get(name)) is not None:
                if isinstance(place, slice):
                    return [find(block, site.fraction, part) for part in names[place]]
                return find(block, site.fraction, name)
        raise unknown_input(self.owner, name, [*block.dynamics.names, *block.dynamics.outputs])


def reader_of(source: Any) -> Reader:
    if isinstance(source, list):
        return gathered(source)
    return source if callable(source) else lambda lookup: lookup(source)


def gathered(sources: list[Any]) -> Reader:
    """Read an array. Of a vector at several times, the components come first."""
    if isinstance(sources[0], list):
        sources = [list(row) for row in zip(*sources, strict=True)]
    columns = np.array(sources)
    if columns.dtype != object:
        return lambda lookup: lookup(columns)
    readers = list(map(reader_of, sources))
    return lambda lookup: np.array([reader(lookup) for reader in readers])


def input_source(block: Block, fraction: float, name: str) -> Any:
    """Return the column of time, a state, a control or a parameter at a site, or a Reader if it has none there.

    Until the mesh has its pins, the nearest node stands in.
    """
    mesh, place = block.mesh, block.dynamics.names.index(name)
    is_end, (start, end) = fraction in (0, 1), block.times
    if name == "t" and is_end:
        return block.times[int(fraction)]
    if name == "t":
        return lambda lookup: (1 - fraction) * lookup(start) + fraction * lookup(end)
    node = int(fraction) * (mesh.nodes.size - 1) if is_end else int(np.abs(mesh.nodes - fraction).argmin())
    if place < len(block.states):
        return int(block.states[place, node])
    if (control := place - len(block.states)) >= len(block.controls):
        return control - len(block.controls)  # The parameters are the first columns.
    if mesh.point_nodes[mesh.node_points[node]] == node:
        return int(block.controls[control, mesh.node_points[node]])
    # Radau's last node has no control of its own, so it gets the end of the last polynomial.
    weights, bounds = end_weights(rule_of(mesh.scheme, int(mesh.degrees[-1]))), block.variables[name].bounds
    return lambda lookup: np.clip(weights @ lookup(block.controls[control, -weights.size :]), *bounds)


def output_source(block: Block, fraction: float, name: str) -> Reader:
    readers = [reader_of(input_source(block, fraction, part)) for part in block.dynamics.read]

    def read(lookup: Lookup) -> Any:
        inputs = np.array([reader(lookup) for reader in readers], float)
        values = block.dynamics.evaluate(inputs if inputs.ndim == 2 else inputs[:, None], [name])[0]
        return values if inputs.ndim == 2 else values[0]

    return read
