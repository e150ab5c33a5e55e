"""A trajectory on given meshes, as a sparse nonlinear program in scaled variables.

The parameters come first, then each phase's variables. The nonlinear rows are each phase's, then the constraints on
the ends, and then those on integrals.
"""

import zlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Vector, checked_bounds
from ..errors import InputError
from ..problem import Problem
from .assembly import Assembly
from .block import Block, units_of
from .couplings import Box, Couplings, probed_couplings
from .elements import NOISE, Element
from .ends import FEW_INPUTS, EndCall
from .guess import first_parameters, phase_guess
from .linear import LinearRows
from .mesh import Entries, Mesh, joined
from .scaling import variable_scales
from .solution import TrajectoryResult
from .study import Study
from .term import Term

Meshes = dict[str, Mesh]


class EndRows(NamedTuple):
    """Rows that are not tied to a point of a mesh. `bounds` are in physical units."""

    label: str
    first: int
    bounds: Vector
    units: Vector


class Transcription:
    def __init__(self, study: Study, meshes: Meshes, earlier: TrajectoryResult | None) -> None:
        """The variables start from the earlier result, as far as it has them."""
        self.study, self.definition = study, study.definition
        self.lay_out(meshes, earlier)
        self.end_rows: list[EndRows] = []
        self.calls: list[EndCall] = []
        for name, (function, given) in self.definition.constraints.items():
            self.calls.append(call := EndCall(f"constraint {name!r}", function, self.blocks, self.start))
            self.add_rows(call.owner, np.array(checked_bounds(f"the bounds of {name!r}", given, call.size)))  # type: ignore[arg-type]
        for integral in self.definition.integrals:
            self.add_rows(f"the integral of {integral.output!r}", np.array(integral.bounds)[:, None])
        if self.definition.terminal_cost is not None:
            self.calls.append(call := EndCall("the objective", self.definition.terminal_cost, self.blocks, self.start))
            if call.size != 1:
                raise InputError(f"the objective must return one number, not {call.size}")
        self.signature = self.signature_text()
        self.is_like_earlier = earlier is not None and earlier._signature == self.signature
        self.earlier = earlier

    def lay_out(self, meshes: Meshes, earlier: TrajectoryResult | None) -> None:
        self.parameters = first_parameters(self.definition, {} if earlier is None else earlier.parameters)
        self.blocks: dict[str, Block] = {}
        column, self.row_count = len(self.parameters), 0
        for name, phase in self.definition.phases.items():
            known = None if earlier is None else earlier.phases.get(name)
            guess = phase_guess(self.study, phase, meshes[name], known, self.parameters)
            block = Block(self.study, phase, meshes[name], (column, self.row_count), guess, self.parameters)
            self.blocks[name], column = block, column + block.start.size
            self.row_count += block.defects.size + block.paths.size
        self.mesh_rows = self.row_count
        limits = np.array([variable.bounds for variable in self.definition.parameters.values()]).reshape(-1, 2).T
        self.bounds = np.hstack([limits, *(block.bounds() for block in self.blocks.values())])
        start = np.concatenate([list(self.parameters.values()), *(block.start for block in self.blocks.values())])
        self.start = np.minimum(np.maximum(start, self.bounds[0]), self.bounds[1])

    def add_rows(self, label: str, bounds: Vector) -> None:
        self.end_rows.append(EndRows(label, self.row_count, bounds, units_of(bounds, 1.0)))
        self.row_count += bounds.shape[1]

    def signature_text(self) -> str:
        """Return a text that is equal for two transcriptions whose variables mean the same."""
        phases = [
            (name, *block.phase._states, *block.phase._controls, mesh.scheme, zlib.crc32(mesh.nodes.data), *extras)
            for name, block in self.blocks.items()
            for mesh in [block.mesh]
            for extras in [[zlib.crc32(mesh.breaks.data), mesh.is_tamed] if mesh.breaks.size or mesh.is_tamed else []]
        ]
        return str([*self.parameters, *phases])

    def problem(self) -> Problem:
        earlier, blocks = self.earlier, self.blocks.values()
        is_same = earlier is not None and self.is_like_earlier
        self.scales = earlier._scales if earlier and is_same else variable_scales(self.parameters, self.blocks, earlier)
        for name, block in self.blocks.items() if earlier and is_same and not self.study.is_partitioned else ():
            block.dynamics.recall_couplings(earlier.phases[name]._arrays)  # type: ignore[union-attr]
        terms = [block.make_term(self.scales, self.integral_rows(block), self.row_count) for block in blocks]
        self.require_integrands()
        objective = EndRows("the objective", self.row_count, np.zeros((2, 1)), np.ones(1))
        ends = [*self.end_rows[: len(self.definition.constraints)], objective]
        terms += [self.end_term(call, rows) for call, rows in zip(self.calls, ends, strict=False)]
        self.assembly = Assembly(terms, joined([block.differences() for block in blocks]), self.row_count, self.scales)
        self.linear = LinearRows(self.definition, self.blocks, self.scales)
        row_bounds = [*(block.row_bounds() for block in blocks), *(rows.bounds / rows.units for rows in self.end_rows)]
        problem = Problem(
            self.start / self.scales,
            self.assembly.objective,
            gradient=self.assembly.gradient,
            bounds=tuple(self.bounds / self.scales),
            constraints=self.assembly.rows,
            constraint_bounds=tuple(np.hstack(row_bounds)),
            jacobian=self.assembly.jacobian,
            jacobian_sparsity=self.assembly.wiring.jacobian,
            hessian=self.assembly.hessian,
            hessian_sparsity=self.assembly.wiring.hessian,
            linear=self.linear.matrix,
            linear_bounds=self.linear.bounds,
            maximize=self.definition.maximize,
        )
        problem._has_scaled_variables = True
        problem._derivative_noise = NOISE
        if self.study.is_partitioned:
            problem._step_limit = 0.5  # the blocks start at zero, and learn only from short steps
        return problem

    def row_units(self) -> Vector:
        """Those that depend on the bounds. The others follow the scales, and count as 1."""
        units = np.ones(self.row_count + self.linear.units.size)
        for block in self.blocks.values():
            units[block.paths] = block.path_units[:, None]
        for _, first, _, own in self.end_rows:
            units[first : first + own.size] = own
        return units

    def integral_rows(self, block: Block) -> dict[str, list[tuple[int, float]]]:
        rows, definition = defaultdict(list), self.definition
        if definition.integrand is not None:
            rows[definition.integrand].append((self.row_count, 1.0))
        for integral, own in zip(definition.integrals, self.end_rows[len(definition.constraints) :], strict=True):
            if integral.phase in (None, block.phase.name):
                rows[integral.output].append((own.first, 1.0 / own.units[0]))
        return rows

    def require_integrands(self) -> None:
        wanted = [(self.definition.integrand, None), *((each.output, each.phase) for each in self.definition.integrals)]
        for name, phase in wanted:
            blocks = self.blocks.values() if phase is None else [self.blocks[phase]]
            if name is not None and not any(name in block.dynamics.integrands for block in blocks):
                owner = "no phase's dynamics return" if phase is None else f"phase {phase!r} does not return"
                raise InputError(f"{owner} the integrand {name!r} as one number a point")

    def end_term(self, call: EndCall, rows: EndRows) -> Term:
        columns = call.read[:, None]
        box = Box(self.bounds[0, call.read], self.bounds[1, call.read], self.scales[call.read])
        call.try_arrays(box, self.start)
        is_small = call.read.size <= FEW_INPUTS
        couplings = (
            Couplings.full(call.size, call.read.size) if is_small else probed_couplings(call, box, self.start[columns])
        )
        entries = [Entries([rows.first + number], [0], np.ones(1)) for number in range(call.size)]
        return Term(Element(call, box, couplings), columns, self.scales, rows.units, entries)
