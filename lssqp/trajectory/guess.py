"""The starting values of a phase's variables: the user's guess, a flight under it, or an earlier solution."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Vector
from ..errors import InputError
from .definition import Definition
from .mesh import Mesh
from .phase import Phase
from .phase_solution import PhaseSolution
from .study import Study
from .variables import Variable

FLIGHT_SAMPLES = np.linspace(0, 1, 1001)  # enough for the lines between them to be a good guess on any mesh
FLIGHT_TOLERANCE = 1e-6  # A guess needs no more.
ZERO_SIZE = 1e-3  # is taken as the size of a state that starts at zero, to give the integrator an absolute tolerance


class PhaseValues(NamedTuple):
    times: Vector
    states: Vector  # by state and node
    controls: Vector  # by control and collocation point

    def inputs(self, phase: Phase, mesh: Mesh, parameters: Mapping[str, float]) -> dict[str, Vector]:
        return {
            **dict(zip(phase._states, self.states[:, mesh.point_nodes], strict=True)),
            **dict(zip(phase._controls, self.controls, strict=True)),
            **{name: np.full(mesh.points.size, value) for name, value in parameters.items()},
            "t": self.times[0] + mesh.points * (self.times[1] - self.times[0]),
        }


def first_parameters(definition: Definition, known: Mapping[str, float]) -> dict[str, float]:
    """Take each parameter from an earlier solution's, or else from the user's guess."""
    values = rows_of(definition.parameters, known, np.zeros(1))
    return dict(zip(definition.parameters, values[:, 0].tolist(), strict=True))


def phase_guess(
    study: Study, phase: Phase, mesh: Mesh, earlier: PhaseSolution | None, parameters: Mapping[str, float]
) -> PhaseValues:
    """Take each variable from the earlier solution, stretched to the phase, or else from the user's guess."""
    if earlier is not None:
        times, states, controls = earlier._arrays["times"], earlier._on(mesh, "states"), earlier._on(mesh, "controls")
    else:
        times, states, controls = guessed_times(study, phase), {}, {}
    times = np.array([min(max(time, lower), upper) for time, (lower, upper) in zip(times, phase._times, strict=True)])
    if phase._is_flown and earlier is None:
        flight = flown(study, phase, times, parameters)
        states = {name: np.interp(mesh.nodes, FLIGHT_SAMPLES, values) for name, values in flight.items()}
    return PhaseValues(
        times, rows_of(phase._states, states, mesh.nodes), rows_of(phase._controls, controls, mesh.points)
    )


def guessed_times(study: Study, phase: Phase) -> Vector:
    """Stretched as the study asks, unless the limits then leave the phase no time."""
    if study.stretch == 1.0:
        return phase._time_guess
    origin = next(iter(study.definition.phases.values()))._time_guess[0]
    times = np.clip(origin + study.stretch * (phase._time_guess - origin), *np.transpose(phase._times))
    times[1] = min(times[1], times[0] + phase._duration[1])
    return times if times[1] > times[0] else phase._time_guess


def rows_of(variables: dict[str, Variable], known: Mapping[str, Any], fractions: Vector) -> Vector:
    rows = np.empty((len(variables), fractions.size))
    for row, (name, variable) in zip(rows, variables.items(), strict=True):
        lower, upper = variable.bounds
        row[:] = np.minimum(np.maximum(known[name], lower), upper) if name in known else variable.guess_at(fractions)
    return rows


def flown(study: Study, phase: Phase, times: Vector, parameters: Mapping[str, float]) -> Mapping[str, Vector]:
    """The states at the samples. If the integrator gives up on the way, they stay as they were there."""
    from scipy.integrate import solve_ivp  # here, because it is slow to import

    if phase.name in study.flights:
        return study.flights[phase.name]

    def inputs_at(fraction: float, state: Vector) -> dict[str, Vector]:
        return {
            **dict(zip(phase._states, state[:, None], strict=True)),
            **{name: control.guess_at(np.array([fraction])) for name, control in phase._controls.items()},
            **{name: np.array([value]) for name, value in parameters.items()},
            "t": np.array([times[0] + fraction * (times[1] - times[0])]),
        }

    start = flight_start(study, phase)
    dynamics = study.dynamics_of(phase, {name: row.repeat(2) for name, row in inputs_at(0.0, start).items()})

    def rates(fraction: float, state: Any) -> Any:
        return (times[1] - times[0]) * dynamics(dynamics.stacked(inputs_at(fraction, state)))[: len(start), 0]

    if not np.isfinite(rates(0.0, start)).all():
        raise InputError(f"the guess of phase {phase.name!r} cannot be flown: a rate is not finite at its start")
    least = FLIGHT_TOLERANCE * np.where(start == 0, ZERO_SIZE, np.abs(start))
    path = solve_ivp(rates, (0, 1), start, "BDF", dense_output=True, rtol=FLIGHT_TOLERANCE, atol=least)
    assert path.sol is not None
    values = path.sol(np.minimum(FLIGHT_SAMPLES, path.t[-1]))
    study.flights[phase.name] = dict(zip(phase._states, values, strict=True))
    return study.flights[phase.name]


def flight_start(study: Study, phase: Phase) -> Vector:
    start = {name: state.guess_at(np.zeros(1))[0] for name, state in phase._states.items()}
    for first, second, jumps in study.definition.links:
        if second == phase.name and first in study.flights:
            start |= {name: study.flights[first][name][-1] + jump for name, jump in jumps.items() if name != "t"}
    return np.array([np.clip(start[name], *state.initial) for name, state in phase._states.items()])
