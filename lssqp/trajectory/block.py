"""One phase's part of the nonlinear program: its variables, its rows, and their derivatives.

Its variables are the two times, each state at every node, and each control at every collocation point.
Its rows are each state's defects, then each path constraint at every point. All come from the outputs
G of one function of a point's *local* variables: the inputs that the dynamics read, and the free times.
G is T f for a rate or an integrand, with T the duration, and f itself for a path constraint.
"""

from typing import Any

import numpy as np

from .._kernels.core.scales import power_of_two
from ..arrays import Vector
from ..errors import InputError
from .calls import DynamicsCall
from .definition import Definition
from .elements import Element
from .guess import PhaseGuess, phase_scales
from .mesh import Mesh
from .phase import Phase

Coordinates = tuple[Any, Any]


class Block:
    def __init__(
        self,
        definition: Definition,
        phase: Phase,
        mesh: Mesh,
        first: int,
        guess: PhaseGuess,
        parameters: dict[str, float],
    ) -> None:
        """The parameters are the program's first variables. This phase's variables begin at the index `first`."""
        shared = set(parameters) & {*phase._states, *phase._controls}
        if shared or not phase._states:
            fault = f"uses the parameter's name {shared.pop()!r}" if shared else "has no states"
            raise InputError(f"phase {phase.name!r} {fault}")
        self.phase, self.mesh, self.guess = phase, mesh, guess
        self.start = np.concatenate([guess.times, guess.states.ravel(), guess.controls.ravel()])
        self.times = first + np.arange(2)
        self.states = first + 2 + np.arange(guess.states.size).reshape(guess.states.shape)
        self.controls = first + 2 + guess.states.size + np.arange(guess.controls.size).reshape(guess.controls.shape)
        count = mesh.points.size
        self.columns = {
            **dict(zip(phase._states, self.states[:, :count], strict=True)),
            **dict(zip(phase._controls, self.controls, strict=True)),
            **{name: np.full(count, place) for place, name in enumerate(parameters)},
        }
        self.variables = phase._states | phase._controls | definition.parameters
        self.first_inputs = guess.inputs(phase, mesh, parameters)
        self.dynamics = DynamicsCall(phase, self.first_inputs, definition.integrand)
        self.defect_count = len(phase._states) * (mesh.nodes.size - 1)
        self.row_count = self.defect_count + len(phase._paths) * count
        self.sums: Any = mesh.sums.tocsr()
        self.differences: Any = mesh.differences.tocsr()

    def variable_scales(self) -> Vector:
        scales = phase_scales(self.phase, self.mesh, self.guess, self.first_inputs, self.dynamics)
        return np.repeat(
            scales, [2, *[self.mesh.nodes.size] * len(self.states), *[self.mesh.points.size] * len(self.controls)]
        )

    def bounds(self) -> Vector:
        """Return the variables' bounds in physical units, the lower in one row and the upper in the next."""
        states = np.array([np.tile(state.bounds, (self.mesh.nodes.size, 1)) for state in self.phase._states.values()])
        states[:, 0] = [state.initial for state in self.phase._states.values()]
        states[:, -1] = [state.final for state in self.phase._states.values()]
        controls = [np.tile(control.bounds, (self.mesh.points.size, 1)) for control in self.phase._controls.values()]
        return np.concatenate([self.phase._times, *states, *controls]).T

    def prepare(self, scales: Vector, element_type: type[Element]) -> None:
        """Take the whole program's variable scales, and set up the local variables."""
        read = [name for name in self.dynamics.read if name != "t"]
        self.reads_time, self.scales = "t" in self.dynamics.read, scales
        count, time_scale = self.mesh.points.size, scales[self.times[0]]
        self.input_columns = np.array([self.columns[name] for name in read], int).reshape(-1, count)
        bounds = np.array(
            [self.variables[name].bounds for name in read] + [(-np.inf, np.inf)] * self.reads_time
        ).reshape(-1, 2)
        input_scales = scales[self.input_columns[:, 0]]
        self.element = element_type(
            self.dynamics, (bounds[:, 0], bounds[:, 1]), np.append(input_scales, [time_scale] * self.reads_time)
        )
        free = [end for end in (0, 1) if self.phase._times[end][0] < self.phase._times[end][1]]
        shares = (1 - self.mesh.points, self.mesh.points)  # the derivatives of a point's time by the two times
        self.local_columns = np.vstack([self.input_columns, *(np.full(count, self.times[end]) for end in free)])
        self.source = np.minimum(np.arange(len(self.local_columns)), len(read))  # each local variable's input
        self.factors = np.vstack([np.outer(input_scales, np.ones(count)), *(time_scale * shares[end] for end in free)])
        # `stretch` is the derivative of the duration T by each local variable.
        self.stretch = np.append(np.zeros(len(read)), [time_scale * (2 * end - 1) for end in free])
        self.pairs = np.tril_indices(len(self.local_columns))
        self.state_scales = scales[self.states[:, 0]]
        limits = np.abs(np.array(list(self.phase._paths.values())).reshape(-1, 2))
        self.path_scales = power_of_two(np.where(np.isfinite(limits), limits, 0.0).max(axis=1, initial=0.0))
        self.timed = len(self.states) + self.dynamics.has_integrand  # the outputs that T multiplies
        self.output_scales = np.concatenate([self.state_scales, [1.0] * self.dynamics.has_integrand, self.path_scales])[
            :, None
        ]

    def row_bounds(self) -> Vector:
        paths = np.array(list(self.phase._paths.values())).reshape(-1, 2) / self.path_scales[:, None]
        return np.concatenate([np.zeros((self.defect_count, 2)), np.repeat(paths, self.mesh.points.size, axis=0)]).T

    def move_to(self, physical: Vector) -> None:
        start, end = physical[self.times]
        inputs, self.duration = physical[self.input_columns], end - start
        self.element.move_to(
            np.vstack([inputs, start + self.duration * self.mesh.points]) if self.reads_time else inputs
        )
        self.multiples = 1.0 / self.output_scales
        self.multiples[: self.timed] *= self.duration
        self.outputs = self.element.values * self.multiples
        self.scaled_states = physical[self.states] / self.state_scales[:, None]
        self.slopes: Vector | None = None

    def integral(self) -> float:
        return float(self.outputs[len(self.states)] @ self.mesh.weights) if self.dynamics.has_integrand else 0.0

    def rows(self) -> Vector:
        defects = self.differences @ self.scaled_states.T - self.sums @ self.outputs[: len(self.states)].T
        return np.concatenate([defects.T.ravel(), self.outputs[self.timed :].ravel()])

    def by_local(self, by_input: Vector) -> Vector:
        """Pick each local variable's input along the first axis. Time, if it is not read, has derivatives of zero."""
        if len(by_input) <= self.source.max(initial=-1):
            by_input = np.concatenate([by_input, np.zeros((1, *by_input.shape[1:]))])
        return by_input[self.source]

    def local_slopes(self) -> Vector:
        """Return the first derivatives of G, indexed by local variable, output and point."""
        if self.slopes is None:
            self.slopes = self.by_local(self.element.first_derivatives()) * self.factors[:, None] * self.multiples
            for local in np.flatnonzero(self.stretch):
                timed = slice(self.timed)
                self.slopes[local, timed] += (
                    self.stretch[local] * self.element.values[timed] / self.output_scales[timed]
                )
        return self.slopes

    def add_gradient(self, gradient: Vector) -> None:
        if self.dynamics.has_integrand:
            terms = self.local_slopes()[:, len(self.states)] * self.mesh.weights
            gradient += np.bincount(self.local_columns.ravel(), terms.ravel(), gradient.size)

    def structure(self) -> object:
        """Return a key that, with the transcription's signature, determines this block's sparsity patterns."""
        return self.row_count, self.mesh.degree, self.mesh.nodes.size, self.local_columns[:, 0].tolist()

    def jacobian_pattern(self) -> Coordinates:
        """Return the row and the column of each value that `jacobian` gives. A position may come more than once."""
        sums, differences, count = self.mesh.sums, self.mesh.differences, self.mesh.points.size
        firsts = (self.mesh.nodes.size - 1) * np.arange(len(self.states))[:, None]
        paths = self.defect_count + np.arange(len(self.phase._paths) * count).reshape(-1, count)
        parts = [
            np.broadcast_arrays(firsts + differences.row, self.states[:, differences.col]),
            np.broadcast_arrays(firsts + sums.row, self.local_columns[:, None, sums.col]),
            np.broadcast_arrays(paths, self.local_columns[:, None]),
        ]
        return np.concatenate([rows.ravel() for rows, _ in parts]), np.concatenate(
            [columns.ravel() for _, columns in parts]
        )

    def jacobian(self) -> list[Vector]:
        slopes, sums = self.local_slopes(), self.mesh.sums
        rates = slopes[:, : len(self.states)].take(sums.col, axis=2) * -sums.data
        return [np.tile(self.mesh.differences.data, len(self.states)), rates.ravel(), slopes[:, self.timed :].ravel()]

    def hessian_pattern(self) -> Coordinates:
        first, second = self.local_columns[self.pairs[0]].ravel(), self.local_columns[self.pairs[1]].ravel()
        return np.maximum(first, second), np.minimum(first, second)

    def output_weights(self, row_weights: Vector, objective_weight: float) -> Vector:
        """Return the weight of each output G in a weighted sum of the rows and the objective."""
        rates = -(self.sums.T @ row_weights[: self.defect_count].reshape(len(self.states), -1).T).T
        integrand = [objective_weight * self.mesh.weights] * self.dynamics.has_integrand
        return np.vstack([rates, *integrand, row_weights[self.defect_count :].reshape(-1, self.mesh.points.size)])

    def hessian(self, row_weights: Vector, objective_weight: float) -> Vector:
        """Return the values for `hessian_pattern`. For φ times the duration, ∂²(T φ) = T ∂²φ + ∂T ∂φᵀ + ∂φ ∂Tᵀ."""
        weights, (first, second), timed = (
            self.output_weights(row_weights, objective_weight),
            self.pairs,
            slice(self.timed),
        )
        bends = self.by_local(self.by_local(self.element.second_derivatives(weights * self.multiples)).swapaxes(0, 1))
        values = bends[first, second] * self.factors[first] * self.factors[second]
        if self.stretch.any():
            slopes = np.einsum(
                "iop,op->ip", self.element.first_derivatives()[:, timed], (weights / self.output_scales)[timed]
            )
            slopes = self.by_local(slopes) * self.factors
            values += self.stretch[first, None] * slopes[second] + self.stretch[second, None] * slopes[first]
        return values.ravel()

    def describe_row(self, row: int) -> tuple[str, float, float]:
        """Return what a row stands for, its time as a fraction of the phase, and the physical size of its unit."""
        if row < self.defect_count:
            state, node = divmod(row, self.mesh.nodes.size - 1)
            return (
                f"the rate of {list(self.phase._states)[state]!r}",
                self.mesh.nodes[node],
                self.state_scales[state] / self.duration,
            )
        path, point = divmod(row - self.defect_count, self.mesh.points.size)
        return (
            f"the path constraint on {list(self.phase._paths)[path]!r}",
            self.mesh.points[point],
            self.path_scales[path],
        )
