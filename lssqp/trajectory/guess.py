"""The starting values of a phase's variables, and their typical sizes."""

import math
from dataclasses import dataclass

import numpy as np

from .._kernels.core.scales import power_of_two
from ..arrays import Vector
from .calls import DynamicsCall
from .mesh import Mesh
from .phase import Phase, Variable
from .phase_solution import PhaseSolution

NEGLIGIBLE = 1e-9
SWEEPS = 3


@dataclass
class PhaseGuess:
    times: Vector
    states: Vector  # by state and node
    controls: Vector  # by control and collocation point

    def inputs(self, phase: Phase, mesh: Mesh, parameters: dict[str, float]) -> dict[str, Vector]:
        count = mesh.points.size
        return {
            **dict(zip(phase._states, self.states[:, :count], strict=True)),
            **dict(zip(phase._controls, self.controls, strict=True)),
            **{name: np.full(count, value) for name, value in parameters.items()},
            "t": self.times[0] + mesh.points * (self.times[1] - self.times[0]),
        }


def phase_guess(phase: Phase, mesh: Mesh, earlier: PhaseSolution | None) -> PhaseGuess:
    """Take each variable from the earlier solution, stretched to the phase, or else from the user's guess."""

    def values(kind: str, variables: dict[str, Variable], fractions: Vector) -> Vector:
        known = {}
        if earlier is not None:
            known = earlier._at_nodes(kind) if earlier._mesh.is_like(mesh) else earlier._evaluate(kind, fractions)
        rows = [
            known[name][: fractions.size] if name in known else variable.guess_at(fractions)
            for name, variable in variables.items()
        ]
        clipped = [np.clip(row, *variable.bounds) for row, variable in zip(rows, variables.values(), strict=True)]
        return np.array(clipped).reshape(len(variables), fractions.size)

    times = phase._time_guess if earlier is None else earlier.time[[0, -1]]
    times = np.clip(times, *np.transpose(phase._times))
    return PhaseGuess(
        times, values("states", phase._states, mesh.nodes), values("controls", phase._controls, mesh.points)
    )


def typical_size(variable: Variable, guessed: float) -> float:
    """Estimate a variable's size from its bounds, or from its guess if the bounds are far wider than that."""
    reach = max(map(abs, variable.bounds))
    if guessed > NEGLIGIBLE * min(reach, 1.0):
        return guessed if reach > 1e3 * guessed else min(reach, max(4.0 * guessed, 0.03 * reach))
    return reach if 0 < reach < 1e6 else 1.0


def state_sizes(phase: Phase, mesh: Mesh, inputs: dict[str, Vector], dynamics: DynamicsCall) -> list[float]:
    """A state's guess shows its size if it varies. If not, a few Picard sweeps show how far the rates take it."""
    sizes = {name: float(np.abs(inputs[name]).max()) for name in phase._states}
    drifting = [name for name in phase._states if np.ptp(inputs[name]) == 0]
    inputs, steps = dict(inputs), mesh.weights * np.ptp(inputs["t"])
    for _ in range(SWEEPS if drifting else 0):
        rates = dynamics.all_outputs(inputs)
        for name in drifting:
            path = np.clip(inputs[name][0] + np.cumsum(steps * rates[name]), *phase._states[name].bounds)
            inputs[name] = path if np.isfinite(path).all() else inputs[name]
    for name in drifting:
        reached = float(np.abs(inputs[name]).max())
        limit = 1e3 * sizes[name] or math.inf
        sizes[name] = max(sizes[name], min(reached, limit) if reached > NEGLIGIBLE else 0.0)
    return [size or typical_size(phase._states[name], 0.0) for name, size in sizes.items()]


def phase_scales(
    phase: Phase, mesh: Mesh, guess: PhaseGuess, inputs: dict[str, Vector], dynamics: DynamicsCall
) -> Vector:
    """Return the scale of time, then that of each state, and then that of each control."""
    controls = [typical_size(variable, np.abs(inputs[name]).max()) for name, variable in phase._controls.items()]
    return power_of_two(np.array([np.ptp(guess.times), *state_sizes(phase, mesh, inputs, dynamics), *controls]))
