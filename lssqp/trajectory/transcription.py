"""A trajectory on given meshes, as a sparse nonlinear program in scaled variables."""

import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._kernels.core.scales import power_of_two
from ..arrays import Vector, checked_bounds
from ..errors import InputError
from ..problem import Problem
from ..sparsity import Sparsity
from .block import Block, Coordinates
from .calls import EndCall
from .definition import Definition
from .elements import Element, PartitionedElement
from .end_block import EndBlock
from .guess import phase_guess, typical_size
from .mesh import Mesh
from .solution import TrajectoryResult

LEAST_DURATION = 1e-6  # relative to the guess

last_patterns: tuple[object, tuple[Sparsity, Sparsity]] | None = None


class Transcription:
    """The parameters come first, then each phase's variables. Links and durations are the linear rows."""

    def __init__(
        self, definition: Definition, meshes: dict[str, Mesh], earlier: TrajectoryResult | None, partitioned: bool
    ) -> None:
        self.definition = definition
        self.lay_out(meshes, earlier)
        self.is_like_earlier = earlier is not None and earlier._signature == self.signature()
        self.scales = earlier._scales if earlier is not None and self.is_like_earlier else self.variable_scales()
        for block in self.blocks.values():
            block.prepare(self.scales, PartitionedElement if partitioned else Element)
        if definition.integrand is not None and not any(block.dynamics.has_integrand for block in self.blocks.values()):
            raise InputError(f"no phase's dynamics return the integrand {definition.integrand!r}")
        self.add_end_functions()
        self.parts: list[Block | EndBlock] = [*self.blocks.values(), *self.constraints.values()]
        self.row_starts = np.cumsum([0, *(part.row_count for part in self.parts)])
        self.position = b""

    def lay_out(self, meshes: dict[str, Mesh], earlier: TrajectoryResult | None) -> None:
        variables = self.definition.parameters
        known = {} if earlier is None else earlier.parameters
        self.parameters = {
            name: float(np.clip(known[name], *variable.bounds) if name in known else variable.guess_at(np.zeros(1))[0])
            for name, variable in variables.items()
        }
        self.blocks: dict[str, Block] = {}
        first = len(variables)
        for name, phase in self.definition.phases.items():
            guess = phase_guess(phase, meshes[name], None if earlier is None else earlier.phases.get(name))
            self.blocks[name] = Block(self.definition, phase, meshes[name], first, guess, self.parameters)
            first += self.blocks[name].start.size
        self.start = np.concatenate([list(self.parameters.values()), *(block.start for block in self.blocks.values())])
        limits = np.array([variable.bounds for variable in variables.values()]).reshape(-1, 2).T
        self.bounds = np.hstack([limits, *(block.bounds() for block in self.blocks.values())])
        self.start = np.clip(self.start, *self.bounds)

    def signature(self) -> str:
        """Return a text that is equal for two transcriptions whose variables mean the same."""
        phases = [
            (name, *block.phase._states, *block.phase._controls, block.mesh.scheme, zlib.crc32(block.mesh.nodes.data))
            for name, block in self.blocks.items()
        ]
        return str([*self.parameters, *phases])

    def variable_scales(self) -> Vector:
        sizes = [typical_size(self.definition.parameters[name], abs(value)) for name, value in self.parameters.items()]
        return np.concatenate(
            [power_of_two(np.array(sizes, float)), *(b.variable_scales() for b in self.blocks.values())]
        )

    def end_places(self, block: Block) -> list[dict[str, int]]:
        parameters = {name: place for place, name in enumerate(self.parameters)}
        return [
            {
                "t": int(block.times[end]),
                **dict(zip(block.phase._states, block.states[:, -end].tolist(), strict=True)),
                **parameters,
            }
            for end in (0, 1)
        ]

    def add_end_functions(self) -> None:
        self.places = {name: self.end_places(block) for name, block in self.blocks.items()}
        self.constraints: dict[str, EndBlock] = {}
        self.constraint_bounds = [block.row_bounds() for block in self.blocks.values()]
        for name, (function, given) in self.definition.constraints.items():
            call = EndCall(f"constraint {name!r}", function, self.places, self.start)
            bounds = np.array(checked_bounds(f"the bounds of {name!r}", given, call.size))  # type: ignore[arg-type]
            units = power_of_two(np.maximum(np.where(np.isfinite(bounds), np.abs(bounds), 0.0).max(axis=0), 1.0))
            self.constraints[name] = EndBlock(call, self.bounds, self.scales, units)
            self.constraint_bounds.append(bounds / units)
        self.costs = []
        if self.definition.terminal_cost is not None:
            call = EndCall("the objective", self.definition.terminal_cost, self.places, self.start)
            if call.size != 1:
                raise InputError(f"the objective must return one number, not {call.size}")
            self.costs.append(EndBlock(call, self.bounds, self.scales, np.ones(1)))

    def linear_rows(self) -> tuple[Any, Vector, list[str]]:
        """Return the links' and durations' matrix, bounds and names. Each row is a scaled difference of variables."""
        rows: list[tuple[int, int, float, float, str]] = []
        for first, second, jumps in self.definition.links:
            for name, jump in jumps.items():
                label = f"the link of {name!r} from phase {first!r} to {second!r}"
                rows.append((self.places[second][0][name], self.places[first][1][name], jump, jump, label))
        for name, block in self.blocks.items():
            if block.phase._times[1][0] <= block.phase._times[0][1]:
                least = LEAST_DURATION * float(np.ptp(block.phase._time_guess))
                rows.append((block.times[1], block.times[0], least, np.inf, f"the duration of phase {name!r}"))
        later, sooner = (np.array([row[side] for row in rows], int) for side in (0, 1))
        self.linear_units, numbers = self.scales[later], np.arange(len(rows))
        values = np.concatenate([np.ones(len(rows)), -self.scales[sooner] / self.linear_units])
        matrix = sp.coo_array((values, (np.tile(numbers, 2), np.r_[later, sooner])), shape=(len(rows), self.start.size))
        return (
            matrix,
            np.array([row[2:4] for row in rows]).reshape(-1, 2).T / self.linear_units,
            [row[4] for row in rows],
        )

    def patterns(self) -> tuple[Sparsity, Sparsity]:
        """Return the Jacobian's and Hessian's patterns. They are slow to sort, so the last pair is kept for sweeps."""
        global last_patterns
        parts, known = [*self.parts, *self.costs], last_patterns
        key = self.signature(), len(self.costs), [part.structure() for part in parts]
        if known is None or known[0] != key:
            size, count = self.start.size, int(self.row_starts[-1])
            jacobians = [part.jacobian_pattern() for part in self.parts]
            jacobians = [
                (rows + first, columns) for (rows, columns), first in zip(jacobians, self.row_starts, strict=False)
            ]
            hessian = pattern_of("hessian", [part.hessian_pattern() for part in parts], (size, size))
            last_patterns = known = key, (pattern_of("jacobian", jacobians, (count, size)), hessian)
        return known[1]

    def problem(self) -> Problem:
        jacobian_pattern, hessian_pattern = self.patterns()
        linear, linear_bounds, self.linear_names = self.linear_rows()
        problem = Problem(
            self.start / self.scales,
            self.objective,
            gradient=self.gradient,
            bounds=tuple(self.bounds / self.scales),
            constraints=self.rows,
            constraint_bounds=tuple(np.hstack(self.constraint_bounds)),
            jacobian=self.jacobian,
            jacobian_sparsity=jacobian_pattern,
            hessian=self.hessian,
            hessian_sparsity=hessian_pattern,
            linear=linear,
            linear_bounds=tuple(linear_bounds),
            maximize=self.definition.maximize,
        )
        problem._has_scaled_variables = True
        return problem

    def move_to(self, x: Vector) -> None:
        if x.tobytes() != self.position:
            self.position, physical = b"", x * self.scales
            for part in [*self.parts, *self.costs]:
                part.move_to(physical)
            self.position = x.tobytes()

    def objective(self, x: Vector) -> float:
        self.move_to(x)
        return sum(block.integral() for block in self.blocks.values()) + sum(cost.rows()[0] for cost in self.costs)

    def gradient(self, x: Vector) -> Vector:
        self.move_to(x)
        gradient = np.zeros(x.size)
        for block in self.blocks.values():
            block.add_gradient(gradient)
        for cost in self.costs:
            gradient[cost.columns] += cost.jacobian()[0]
        return gradient

    def rows(self, x: Vector) -> Vector:
        self.move_to(x)
        return np.concatenate([part.rows() for part in self.parts])

    def jacobian(self, x: Vector) -> Vector:
        self.move_to(x)
        return np.concatenate([values for part in self.parts for values in part.jacobian()])

    def hessian(self, x: Vector, weights: Vector, objective_weight: float) -> Vector:
        self.move_to(x)
        shares = np.split(weights, self.row_starts[1:-1])
        values = [part.hessian(share, objective_weight) for part, share in zip(self.parts, shares, strict=True)]
        return np.concatenate([*values, *(cost.hessian(np.array([objective_weight]), 0.0) for cost in self.costs)])


def pattern_of(name: str, parts: list[Coordinates], shape: tuple[int, int]) -> Sparsity:
    rows, columns = (np.concatenate(side) for side in zip(*parts, strict=True))
    return Sparsity(name, shape, rows, columns, declared=True)
