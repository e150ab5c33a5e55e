"""A phase's dynamics as a function from an array of inputs to an array of outputs, with a column for each point.

The first call shows which inputs the function reads, and only those are differenced afterwards.
"""

import traceback
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from ..arrays import Vector, real_array
from ..errors import InputError, suggestion
from .couplings import Box, Couplings, couples_points, probed_couplings
from .elements import Element
from .inputs import Inputs, late_input, unknown_input
from .partitioned import PartitionedElement
from .phase import Phase
from .variables import Interval, components, grouped, intervals

# What NumPy says when an array reaches code that was written for one number, and what to write instead.
SCALAR_CODE = {
    "converted to Python scalars": "Use NumPy's functions, such as np.sin, in place of those of math",
    "truth value of an array": "Use np.where, np.minimum or np.maximum in place of if, min or max",
}


class Dynamics:
    """`needed` lists the outputs that the program uses: the rates, the integrands, and then those on a path."""

    def __init__(self, phase: Phase, inputs: Mapping[str, Vector], integrands: list[str]) -> None:
        """`inputs` has each component of the states, controls and parameters, and then `t`."""
        self.phase, self.owner, self.calls = phase, f"the dynamics of phase {phase.name!r}", 0
        self.names = list(inputs)
        self.rough: list[str] = []  # the outputs that come in single precision
        self.couplings: Couplings | None = None  # all that any mesh has shown
        self.read, self.sizes = self.explore(inputs)
        self.read_places = list(grouped(self.read).items())
        self.outputs = [part for name, size in self.sizes.items() for part in components(name, size)]
        self.integrands = [name for name in integrands if name in self.outputs]
        self.paths: dict[str, Interval] = {}
        for name, limits in phase._paths.items():
            size = self.sizes.get(name)
            self.paths |= zip(components(name, size), intervals(f"the bounds of {name!r}", limits, size), strict=True)
        self.needed = [*phase._states, *self.integrands, *self.paths]
        for name in self.needed:
            if name not in self.outputs:
                self.refuse_missing(name)

    def refuse_missing(self, name: str) -> NoReturn:
        if name in self.phase._controls and not self.phase._controls[name].is_algebraic:
            raise InputError(
                f"{name!r} is a control of phase {self.phase.name!r}: give it bounds, not a path constraint"
            )
        kind = "the rate of" if name in self.phase._states else "the constrained output"
        kind = "the residual of" if name in self.phase._controls else kind
        raise InputError(f"{self.owner} must return {kind} {name!r}.{suggestion(name, self.outputs)}")

    def explore(self, inputs: Mapping[str, Vector]) -> tuple[list[str], dict[str, int | None]]:
        """Return the inputs that are read, and the size of each output, which is None unless it is a vector."""
        matrix, seen = np.array(list(inputs.values())), set[str]()
        returned = self.call(Inputs(self.recorder(matrix.__getitem__, seen)))
        states, sizes = grouped(self.phase._states), {}
        for name, value in returned.items():
            place = states.get(name)
            if getattr(value, "dtype", None) == np.float32 and getattr(value, "ndim", 0):
                self.rough.append(name)
            if place is None:
                is_list = isinstance(value, list | tuple) and any(map(np.ndim, value))
                sizes[name] = len(value) if is_list or getattr(value, "ndim", 0) == 2 else None
            else:
                sizes[name] = place.stop - place.start if isinstance(place, slice) else None
            self.store(name, value, sizes[name], np.empty((sizes[name] or 1, matrix.shape[1])))
        return self.in_order(seen), sizes

    def recorder(self, value_at: Callable[[Any], Any], seen: set[str]) -> Callable[[str], Any]:
        places = grouped(self.names)

        def fetch(name: str) -> Any:
            if name not in places:
                raise unknown_input(self.owner, name, self.names)
            seen.update(self.names[place] if isinstance(place := places[name], slice) else [name])
            return value_at(place)

        return fetch

    def in_order(self, seen: set[str]) -> list[str]:
        return [name for name in self.names if name in seen]

    def call(self, now: Inputs) -> Mapping[str, Any]:
        self.calls += 1
        try:
            returned = self.phase._dynamics(now)
        except (TypeError, ValueError) as error:
            self.refuse_scalar_code(error)
            raise
        if type(returned) is not dict and not isinstance(returned, Mapping):
            raise InputError(f"{self.owner} must return a dict of rates by state name, not {type(returned).__name__}")
        return returned

    def refuse_scalar_code(self, error: Exception) -> None:
        for symptom, advice in SCALAR_CODE.items():
            if symptom in str(error):
                frame = traceback.extract_tb(error.__traceback__)[-1]
                place = f"line {frame.lineno} of {frame.filename}"
                raise InputError(f"{self.owner} get arrays, but {place} takes one number. {advice}") from error

    def refuse_input(self, name: str) -> NoReturn:
        raise (
            late_input(self.owner, name) if name in grouped(self.names) else unknown_input(self.owner, name, self.names)
        )

    def store(self, name: str, value: Any, size: int | None, target: Vector) -> None:
        """Write an output into its rows. A number stands for the same value at every point."""
        count = target.shape[1]
        if size is not None:
            if not hasattr(value, "__len__") or len(value) != size:
                raise InputError(f"{self.owner} must return {size} components for {name!r}, one in each row")
            for index in range(size):
                self.store(f"{name}[{index}]", value[index], None, target[index : index + 1])
            return
        array = value if type(value) is np.ndarray and value.dtype == float else real_array(f"output {name!r}", value)
        if array.shape not in ((count,), (), (1,)):
            raise InputError(f"{self.owner} returned shape {array.shape} for {name!r} at {count} points")
        target[0] = array

    def evaluate(self, inputs: Vector, names: list[str]) -> Vector:
        """The named outputs for each column of the `read` inputs, which the user's function may overwrite."""
        now = Inputs(self.refuse_input)
        vars(now).update({name: inputs[place] for name, place in self.read_places})
        returned, outputs = self.call(now), np.empty((len(names), inputs.shape[1]))
        shape, vectors = (inputs.shape[1],), {}
        for row, name in enumerate(names):
            value = returned.get(name)
            if type(value) is np.ndarray and value.shape == shape and value.dtype == float:
                outputs[row] = value
            elif name in self.sizes:
                self.store(name, value, None, outputs[row : row + 1])
            else:
                whole, _, index = name[:-1].rpartition("[")
                if whole not in vectors:
                    vectors[whole] = np.empty((self.sizes[whole] or 1, *shape))
                    self.store(whole, returned.get(whole), self.sizes[whole], vectors[whole])
                outputs[row] = vectors[whole][int(index)]
        return outputs

    def __call__(self, inputs: Vector) -> Vector:
        return self.evaluate(inputs, self.needed)

    def all_outputs(self, inputs: Mapping[str, Vector]) -> dict[str, Vector]:
        return dict(zip(self.outputs, self.evaluate(self.stacked(inputs), self.outputs), strict=True))

    def stacked(self, inputs: Mapping[str, Vector]) -> Vector:
        return np.array([inputs[name] for name in self.read]).reshape(len(self.read), inputs["t"].size)

    def free_controls(self) -> list[str]:
        """Those that no equality along the path ties down. One that reads no control ties them all, by its rates."""
        controls, is_equality = self.phase._controls, [lower == upper for lower, upper in self.paths.values()]
        if not any(is_equality):
            return list(controls)
        assert self.couplings is not None
        equations = self.couplings.depends[len(self.needed) - len(self.paths) :][is_equality]
        tied = [
            {name for name, reads in zip(self.read, row, strict=True) if reads} & controls.keys() for row in equations
        ]
        return [name for name in controls if all(own and name not in own for own in tied)]

    def recall_couplings(self, arrays: Mapping[str, Any]) -> None:
        """Take those of an earlier solution in place of a probe. Any that they lack is found on the way, as ever."""
        names, known = [*self.needed, *self.read], arrays.get("couplings", np.zeros(0))
        is_alike = known.dtype == bool and known.shape == (len(names), len(self.read))
        if self.couplings is None and is_alike and np.array_equal(arrays.get("couplings_names", ()), names):
            self.couplings = Couplings(known[: len(self.needed)], known[len(self.needed) :])

    def is_twin_of(self, other: "Dynamics") -> bool:
        """Whether two phases use one function in the same way, so that one probe serves both."""
        ours, theirs = ((type(each), each.phase._dynamics, each.read, each.needed) for each in (self, other))
        return ours == theirs

    def element(self, box: Box, inputs: Vector, is_partitioned: bool) -> Any:
        """What gives the derivatives of the needed outputs, on a mesh that starts at these inputs."""
        if self.couplings is None:
            if (output := couples_points(self, box, inputs)) is not None:
                raise InputError(
                    f"{self.owner} mix up the points: {self.needed[output]!r} at one point depends on the others. "
                    "Look for a sum, a mean or np.linalg.norm without axis=0, or an index such as now.x[0]"
                )
            full = Couplings.full(len(self.needed), len(self.read))
            self.couplings = full if is_partitioned else probed_couplings(self, box, inputs)
        return (PartitionedElement if is_partitioned else Element)(self, box, self.couplings)
