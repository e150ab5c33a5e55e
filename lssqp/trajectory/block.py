"""One phase's part of the nonlinear program.

Its variables are the two times, each state at every node, and each control at every collocation point.
Its rows are each state's defects, then each path constraint at every point.
"""

from typing import Any, NamedTuple

import numpy as np

from .._kernels.core.scales import power_of_two
from ..arrays import Vector
from ..errors import InputError
from .couplings import Box
from .guess import PhaseValues
from .mesh import Entries, Mesh
from .phase import Phase
from .study import Study
from .term import Term
from .variables import FREE, whole_name


class Timing(NamedTuple):
    columns: list[int]  # of the initial and the final time
    free_ends: list[int]  # those of the two that can move
    fractions: Vector  # of the phase, at each point
    timed: int  # how many of the outputs the duration multiplies


class Block:
    """`times`, `states` and `controls` hold the columns of the variables, and `defects` and `paths` the rows."""

    term: Term

    def __init__(
        self, study: Study, phase: Phase, mesh: Mesh, firsts: tuple[int, int], guess: PhaseValues, parameters: Any
    ) -> None:
        """The parameters are the program's first variables. `firsts` are this phase's first column and row."""
        shared = set(parameters) & set(map(whole_name, phase._states | phase._controls))
        if shared or not phase._states:
            fault = f"uses the parameter's name {shared.pop()!r}" if shared else "has no states"
            raise InputError(f"phase {phase.name!r} {fault}")
        self.study, self.phase, self.mesh, self.guess = study, phase, mesh, guess
        self.start = np.concatenate([guess.times, guess.states.ravel(), guess.controls.ravel()])
        self.times = [firsts[0], firsts[0] + 1]
        self.states = numbered(firsts[0] + 2, guess.states.shape)
        self.controls = numbered(firsts[0] + 2 + guess.states.size, guess.controls.shape)
        self.variables = phase._states | phase._controls | study.definition.parameters
        self.first_inputs = guess.inputs(phase, mesh, parameters)
        self.dynamics = study.dynamics_of(phase, self.first_inputs)
        self.defects = numbered(firsts[1], (len(self.states), mesh.nodes.size - 1))
        self.paths = numbered(firsts[1] + self.defects.size, (len(self.dynamics.paths), mesh.points.size))
        self.path_bounds = np.array(list(self.dynamics.paths.values())).reshape(-1, 2)
        self.path_units = units_of(self.path_bounds.T, 0.0)

    def spread(self, scales: Vector) -> Vector:
        """Repeat one number for time, and one for each state and control, for all the variables."""
        counts = [self.mesh.nodes.size] * len(self.states) + [self.mesh.points.size] * len(self.controls)
        return np.repeat(scales, [2, *counts])

    def bounds(self) -> Vector:
        """Return the variables' bounds in physical units, the lower in one row and the upper in the next."""
        phase, first = self.phase, self.times[0]
        limits = np.array([FREE, *(variable.bounds for variable in (phase._states | phase._controls).values())])
        bounds = np.array([self.spread(side) for side in limits.T])
        bounds[:, :2] = np.transpose(phase._times)
        bounds[:, self.states[:, 0] - first] = np.transpose([state.initial for state in phase._states.values()])
        bounds[:, self.states[:, -1] - first] = np.transpose([state.final for state in phase._states.values()])
        return bounds

    def row_bounds(self) -> Vector:
        paths = np.repeat(self.path_bounds.T / self.path_units, self.mesh.points.size, axis=1)
        return np.hstack([np.zeros((2, self.defects.size)), paths])

    def differences(self) -> Entries:
        """The constant part of the defects. A defect has its state's scale, so the scales cancel."""
        rows, nodes, values = self.mesh.differences
        return Entries(self.defects[:, rows].ravel(), self.states[:, nodes].ravel(), np.tile(values, len(self.states)))

    def box_of(self, scales: Vector) -> Box:
        """Of the inputs that the dynamics read."""
        limits = [FREE if name == "t" else self.variables[name].bounds for name in self.dynamics.read]
        lower, upper = np.array(limits).reshape(-1, 2).T.copy()
        return Box(lower, upper, scales)

    def make_term(self, scales: Vector, integral_rows: dict[str, list[tuple[int, float]]], objective_row: int) -> Term:
        """`integral_rows` lists, for each integrand, the rows that its integral is added to, each with a factor."""
        mesh, dynamics, count = self.mesh, self.dynamics, self.mesh.points.size
        read, points = [name for name in dynamics.read if name != "t"], np.arange(count)
        parameters = np.repeat(np.arange(len(self.study.definition.parameters))[:, None], count, axis=1)
        every = np.vstack([self.states[:, mesh.point_nodes], self.controls, parameters])
        columns = every[[dynamics.names.index(name) for name in read]]
        self.box = self.box_of(scales[[*columns[:, 0], *self.times[: len(dynamics.read) - len(read)]]])
        self.study.share_couplings(dynamics)
        element = dynamics.element(self.box, dynamics.stacked(self.first_inputs), self.study.is_partitioned)
        sums = -mesh.sums.values
        entries = [Entries(rows[mesh.sums.rows], mesh.sums.columns, sums) for rows in self.defects]
        for name in dynamics.integrands:
            rows, factors = np.transpose(integral_rows[name])
            entries.append(
                Entries(rows.repeat(count), np.tile(points, rows.size), np.outer(factors, mesh.weights).ravel())
            )
        free = [end for end, (lower, upper) in enumerate(self.phase._times) if lower < upper]
        timing = Timing(self.times, free, mesh.points, len(entries))
        entries += [Entries(rows, points, np.ones(count)) for rows in self.paths]
        self.state_scales, self.objective_row = scales[self.states[:, 0]], objective_row
        units = [*self.state_scales, *[1.0] * len(dynamics.integrands), *self.path_units]
        self.term = Term(element, columns, scales, units, entries, timing)
        return self.term

    def values_in(self, vector: Vector) -> PhaseValues:
        return PhaseValues(vector[self.times], vector[self.states], vector[self.controls])


def numbered(first: int, shape: tuple[int, ...]) -> Any:
    return np.arange(first, first + shape[0] * shape[1]).reshape(shape)


def units_of(bounds: Vector, least: float) -> Vector:
    """A row is divided by the size of its bounds, so that its tolerance is relative to them."""
    return power_of_two(np.where(np.isfinite(bounds), np.abs(bounds), 0.0).max(axis=0, initial=least))
