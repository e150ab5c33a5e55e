"""How far a collocation solution is from a true trajectory."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Vector
from .block import Block
from .definition import Definition
from .dynamics import Dynamics
from .phase_solution import PhaseSolution
from .rules import HERMITE_SIMPSON, gauss_rule
from .stiffness import damped, stiff_segments
from .study import Study

LARGE_ERROR = 0.01  # of a state's size, in one segment: the answer then has at most one or two right digits
LEAST_SIZE = 0.01  # of a state's scale, so that one that the solution does not use is not judged by its noise


def inputs_at(solution: PhaseSolution, parameters: Mapping[str, float], fractions: Vector) -> dict[str, Vector]:
    return solution._at_fractions(fractions) | constant_inputs(solution, parameters, fractions)


def constant_inputs(solution: PhaseSolution, parameters: Mapping[str, float], fractions: Vector) -> dict[str, Vector]:
    constants = {name: np.full(fractions.size, value) for name, value in parameters.items()}
    return constants | {"t": solution._arrays["times"][0] + solution._duration * fractions}


def estimate_errors(solution: PhaseSolution, parameters: Mapping[str, float], block: Block, integrands: Vector) -> None:
    """Give a solution its `errors`, and mark as `ringing` the stiff segments that parabolas describe better."""
    arrays = solution._arrays
    assert isinstance(arrays, dict)
    arrays["errors"], is_stiff = segment_errors(solution, parameters, block, integrands)
    if is_stiff.any() and block.mesh.scheme == HERMITE_SIMPSON:
        steady = PhaseSolution(arrays | {"ringing": is_stiff}, block.mesh)
        errors = segment_errors(steady, parameters, block, integrands)[0]
        arrays["ringing"], arrays["errors"] = errors < arrays["errors"], np.minimum(errors, arrays["errors"])
        solution._curves.clear()


def segment_errors(
    solution: PhaseSolution, parameters: Mapping[str, float], block: Block, integrands: Vector
) -> tuple[Vector, Any]:
    """Return Betts's error estimate for each segment, and mark those for which it had to allow for stiffness.

    It is the integral of |x' - f(x, u)| divided by the state's size, for the state where that is largest. An integral
    counts too, by how much a finer rule changes its part, relative to the integral of its absolute value.
    `integrands` has their values at the collocation points.
    """
    mesh, states, dynamics = solution._mesh, solution._arrays["states"], block.dynamics
    count = int(mesh.degrees.max()) + 1
    inputs, weights = inputs_at_gauss_points(solution, parameters, count), gauss_rule(count)[1]
    outputs = dynamics(dynamics.stacked(inputs)).reshape(-1, mesh.lengths.size, count) * mesh.lengths[:, None]
    gaps = solution._curve("states").at_gauss_points(count, slope=True) - solution._duration * outputs[: len(states)]
    sizes = np.maximum(np.abs(states).max(axis=1), LEAST_SIZE * block.state_scales)[:, None]
    errors = (np.abs(gaps) @ weights / sizes).max(axis=0)
    is_stiff = errors > min(block.study.definition.mesh_tolerance or np.inf, LARGE_ERROR)
    if is_stiff.any() and (is_stiff := is_stiff & stiff_segments(block, solution._duration)).any():
        some = {name: values.reshape(-1, count)[is_stiff].ravel() for name, values in inputs.items()}
        steps = np.repeat(solution._duration * mesh.lengths[is_stiff], count)
        remaining = damped(block, some, gaps[:, is_stiff].reshape(len(states), -1), steps)
        remaining = (remaining.reshape(len(states), -1, count) @ weights / sizes).max(axis=0)
        errors[is_stiff] = np.fmin(errors[is_stiff], remaining)
    if len(integrands):
        finer = outputs[len(states) : len(states) + len(integrands)]
        parts = mesh.point_curve(integrands).coefficients[:, :, 0] * mesh.lengths
        totals = np.maximum((np.abs(finer) @ weights).sum(axis=1, keepdims=True), sys.float_info.min)
        errors = np.maximum(errors, (np.abs(finer @ weights - parts) / totals).max(axis=0))
    return np.where(np.isnan(errors), np.inf, errors), is_stiff


def inputs_at_gauss_points(solution: PhaseSolution, parameters: Mapping[str, float], count: int) -> dict[str, Vector]:
    mesh = solution._mesh
    fractions = (mesh.ends[:-1, None] + gauss_rule(count)[0] * mesh.lengths[:, None]).ravel()
    inputs = constant_inputs(solution, parameters, fractions)
    for kind in ("states", "controls"):
        values = solution._curve(kind).at_gauss_points(count).reshape(-1, fractions.size)
        inputs |= zip(solution._names[kind], solution._within_bounds(kind, values), strict=True)
    return inputs


def reintegration_errors(
    definition: Definition, solutions: Mapping[str, PhaseSolution], parameters: Mapping[str, float]
) -> dict[str, float]:
    """Integrate the dynamics under the solved controls, and return each state's largest gap from the solution.

    The integrator restarts at each segment, from its own state, because the controls have kinks there.
    """
    from scipy.integrate import solve_ivp  # here, because it is slow to import

    errors: dict[str, float] = {}
    for name, solution in solutions.items():
        mesh, states = solution._mesh, solution._arrays["states"]
        dynamics = Study(definition).dynamics_of(definition.phases[name], inputs_at(solution, parameters, mesh.points))
        at_ends = states[:, mesh.first_nodes]
        state, worst = at_ends[:, 0], np.zeros(len(states))
        tolerance = 1e-10 * np.maximum(np.abs(states).max(axis=1), 1e-100)
        for segment in range(mesh.lengths.size):
            span = float(mesh.ends[segment]), float(mesh.ends[segment + 1])
            rates = rate_function(solution, parameters, dynamics, np.nextafter(span[1], 0))
            flown = solve_ivp(rates, span, state, method="DOP853", rtol=1e-9, atol=tolerance)
            if not flown.success:
                worst[:] = np.inf
                break
            state = flown.y[:, -1]
            worst = np.maximum(worst, np.abs(state - at_ends[:, segment + 1]))
        for state_name, error in zip(solution._names["states"], worst.tolist(), strict=True):
            errors[state_name] = max(errors.get(state_name, 0.0), error)
    return errors


def rate_function(
    solution: PhaseSolution, parameters: Mapping[str, float], dynamics: Dynamics, last: float
) -> Callable[[Any, Any], Any]:
    names = solution._names["states"]

    def rates(fraction: float, state: Vector) -> Vector:
        inputs = inputs_at(solution, parameters, np.array([min(fraction, last)]))
        inputs |= zip(names, state[:, None], strict=True)
        return solution._duration * dynamics.evaluate(dynamics.stacked(inputs), names)[:, 0]

    return rates
