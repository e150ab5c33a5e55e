"""Dynamics written in CasADi or JAX, which give exact derivatives. They are traced once, for a single point."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError, require_extra
from ..model.casadi_functions import Buffered
from .couplings import Box, Couplings
from .dynamics import Dynamics
from .inputs import Inputs
from .variables import grouped

JAX_POINTS = 256  # JAX compiles a function anew for each shape, so every call has this many points.

# What CasADi and JAX say when a symbol reaches code that was written for numbers, and what to write instead.
UNTRACEABLE_CODE = {
    "truth value of a CasADi": "Use casadi.if_else, casadi.fmin or casadi.fmax in place of if, min or max",
    "boolean conversion of traced": "Use jax.numpy's where, minimum or maximum in place of if, min or max",
    "Abstract tracer value": "Use the functions of jax.numpy in place of those of math",
    "conversion method __array__": "Use the functions of jax.numpy in place of those of NumPy or SciPy",
}


class ExactDynamics(Dynamics, ABC):
    """Arrays have the points last. `weights` are those of the needed outputs."""

    def trace(self, now: Inputs) -> Mapping[str, Any]:
        """Call the user's function with symbols."""
        try:
            returned = self.phase._dynamics(now)
        except (TypeError, RuntimeError) as error:
            for symptom, advice in UNTRACEABLE_CODE.items():
                if symptom in str(error):
                    raise InputError(
                        f"{self.owner} are traced, but {users_line(error)} needs a number. {advice}"
                    ) from error
            raise
        if not isinstance(returned, Mapping):
            raise InputError(f"{self.owner} must return a dict of rates by state name, not {type(returned).__name__}")
        for name, value in returned.items():
            if value is None or isinstance(value, str):
                raise InputError(f"output {name!r} of {self.owner} must hold numbers, not {value!r}")
        return returned

    def evaluate(self, inputs: Vector, names: list[str]) -> Vector:
        self.calls += 1
        return self.values(inputs)[[self.outputs.index(name) for name in names]]

    def element(self, box: Box, inputs: Vector, is_partitioned: bool) -> Any:
        return ExactElement(self)

    def recall_couplings(self, arrays: Mapping[str, Any]) -> None:
        """The couplings come from the trace, so those of an earlier solution are not needed."""

    def needed_rows(self) -> list[int]:
        return [self.outputs.index(name) for name in self.needed]

    @abstractmethod
    def values(self, inputs: Vector) -> Vector: ...

    @abstractmethod
    def slopes(self, inputs: Vector) -> Vector:
        """Return the first derivatives, by input, needed output and point."""

    @abstractmethod
    def hessians(self, inputs: Vector, weights: Vector) -> Vector:
        """Return the second derivatives of the weighted sum of the needed outputs, by input, input and point."""

    def pattern(self) -> Couplings:
        return Couplings.full(len(self.needed), len(self.read))


class ExactElement:
    """Stands in for an `Element`, with exact derivatives in place of its differences."""

    def __init__(self, dynamics: ExactDynamics) -> None:
        self.dynamics = dynamics
        self.couplings = dynamics.couplings = dynamics.pattern()

    def move_to(self, inputs: Vector) -> None:
        self.inputs, self.values = inputs, self.dynamics(inputs)
        self.slopes: Vector | None = None

    def first_derivatives(self) -> Vector:
        if self.slopes is None:
            self.slopes = np.ascontiguousarray(self.dynamics.slopes(self.inputs))
        return self.slopes

    def second_derivatives(self, weights: Vector) -> Vector:
        hessians = self.dynamics.hessians(self.inputs, weights)
        return np.ascontiguousarray(hessians[self.couplings.first, self.couplings.second])


class CasadiDynamics(ExactDynamics):
    def explore(self, inputs: Mapping[str, Vector]) -> tuple[list[str], dict[str, int | None]]:
        casadi, seen = require_extra("casadi", "casadi"), set[str]()
        symbols = casadi.SX.sym("now", len(self.names))
        returned = self.trace(Inputs(self.recorder(symbols.__getitem__, seen)))
        parts = {
            name: casadi.vec(casadi.vertcat(*value) if isinstance(value, list | tuple) else casadi.SX(value))
            for name, value in returned.items()
        }
        read, vectors = self.in_order(seen), vector_names(self.names)
        self.symbols = casadi.vertcat(casadi.SX(0, 1), *(symbols[self.names.index(name)] for name in read))
        self.expressions = casadi.densify(casadi.vertcat(casadi.SX(0, 1), *parts.values()))
        self.mapped: dict[tuple[str, int], Buffered] = {}
        self.functions = {"values": casadi.Function("values", [self.symbols], [self.expressions])}
        return read, {
            name: part.numel() if part.numel() > 1 or name in vectors else None for name, part in parts.items()
        }

    def pattern(self) -> Couplings:
        if self.couplings is None:
            casadi, needed = require_extra("casadi", "casadi"), self.expressions[self.needed_rows()]
            weights, jacobian = casadi.SX.sym("weights", needed.numel()), casadi.jacobian(needed, self.symbols)
            hessian = casadi.hessian(casadi.dot(weights, needed), self.symbols)[0]
            self.functions["slopes"] = casadi.Function("slopes", [self.symbols], [casadi.densify(jacobian)])
            self.functions["hessians"] = casadi.Function("hessians", [self.symbols, weights], [casadi.densify(hessian)])
            self.couplings = Couplings(*(casadi.DM(part.sparsity(), 1).full() > 0 for part in (jacobian, hessian)))
        return self.couplings

    def at_points(self, kind: str, shape: tuple[int, ...], *arguments: Vector) -> Vector:
        count = arguments[0].shape[1]
        if (kind, count) not in self.mapped:
            self.mapped[kind, count] = Buffered(self.functions[kind].map(count))
        results = self.mapped[kind, count](*(argument.T.ravel() for argument in arguments))
        return np.moveaxis(results.reshape(count, *shape), 0, -1)

    def values(self, inputs: Vector) -> Vector:
        return self.at_points("values", (len(self.outputs),), inputs)

    def slopes(self, inputs: Vector) -> Vector:
        return self.at_points("slopes", (len(self.read), len(self.needed)), inputs)

    def hessians(self, inputs: Vector, weights: Vector) -> Vector:
        return self.at_points("hessians", (len(self.read), len(self.read)), inputs, weights)


class JaxDynamics(ExactDynamics):
    def explore(self, inputs: Mapping[str, Vector]) -> tuple[list[str], dict[str, int | None]]:
        self.jax, seen = require_extra("jax", "jax"), set[str]()
        self.functions: dict[str, Any] = {}
        with self.double_precision():
            point = self.jax.numpy.array([values[0] for values in inputs.values()])
            returned = self.trace(Inputs(self.recorder(point.__getitem__, seen)))
            shapes = {name: self.jax.numpy.asarray(value).shape for name, value in returned.items()}
        for name, shape in shapes.items():
            if len(shape) > 1:
                raise InputError(f"{self.owner} returned shape {shape} for {name!r} at one point")
        return self.in_order(seen), {name: shape[0] if shape else None for name, shape in shapes.items()}

    def double_precision(self) -> Any:
        """JAX computes in single precision unless it is told. Older releases have the switch in another place."""
        home = self.jax if hasattr(self.jax, "enable_x64") else require_extra("jax.experimental", "jax")
        return home.enable_x64(True)

    def at_one_point(self, point: Any) -> Any:
        now, numpy = Inputs(self.refuse_input), self.jax.numpy
        vars(now).update({name: point[place] for name, place in self.read_places})
        returned = self.trace(now)
        return numpy.concatenate([numpy.atleast_1d(numpy.asarray(returned[name], float)) for name in self.sizes])

    def needed_at(self, point: Any) -> Any:
        return self.at_one_point(point)[np.array(self.needed_rows())]

    def at_points(self, kind: str, function: Any, *arguments: Vector) -> Vector:
        if kind not in self.functions:
            self.functions[kind] = self.jax.jit(self.jax.vmap(function, in_axes=1, out_axes=-1))
        count, results = arguments[0].shape[1], []
        with self.double_precision():
            for first in range(0, count, JAX_POINTS):
                places = np.minimum(np.arange(first, first + JAX_POINTS), count - 1)
                results.append(np.asarray(self.functions[kind](*(argument[:, places] for argument in arguments))))
        return np.concatenate(results, axis=-1)[..., :count]

    def values(self, inputs: Vector) -> Vector:
        return self.at_points("values", self.at_one_point, inputs)

    def slopes(self, inputs: Vector) -> Vector:
        return self.at_points("slopes", self.jax.jacfwd(self.needed_at), inputs).swapaxes(0, 1)

    def hessians(self, inputs: Vector, weights: Vector) -> Vector:
        weighted = self.jax.hessian(lambda point, weights: weights @ self.needed_at(point))
        return self.at_points("hessians", weighted, inputs, weights)


def users_line(error: Exception) -> str:
    """The deepest place in the traceback that is not within CasADi, JAX or NumPy."""
    libraries = ("casadi", "jax", "jaxlib", "numpy")
    places = [
        f"line {line} of {frame.f_code.co_filename}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in libraries
    ]
    return places[-1]


def vector_names(names: list[str]) -> set[str]:
    return {name for name, place in grouped(names).items() if isinstance(place, slice)}
