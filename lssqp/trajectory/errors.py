"""How far a collocation solution is from a true trajectory."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..arrays import Vector
from .calls import DynamicsCall
from .definition import Definition
from .phase_solution import PhaseSolution

gauss_rule = cache(leggauss)


def inputs_at(solution: PhaseSolution, parameters: Mapping[str, float], fractions: Vector) -> dict[str, Vector]:
    constants = {name: np.full(fractions.size, value) for name, value in parameters.items()}
    return {**solution._at_fractions(fractions), **constants, "t": solution.time[0] + np.ptp(solution.time) * fractions}


def segment_errors(
    solution: PhaseSolution, parameters: Mapping[str, float], dynamics: DynamicsCall, scales: Vector
) -> Vector:
    """Return Betts's error estimate for each segment.

    It is the integral of |x' - f(x, u)| divided by the state's size, for the state where that is largest.
    """
    mesh, names = solution._mesh, solution._names["states"]
    points, weights = gauss_rule(mesh.degree + 1)
    fractions = (mesh.ends[:-1, None] + 0.5 * (points + 1) * mesh.lengths[:, None]).ravel()
    rates = dynamics.all_outputs(inputs_at(solution, parameters, fractions))
    gaps = solution._curve("states")(fractions, slope=True) - np.ptp(solution.time) * np.array(
        [rates[n] for n in names]
    )
    integrals = np.abs(gaps).reshape(len(names), -1, points.size) @ (0.5 * weights) * mesh.lengths
    sizes = np.maximum(np.abs(solution._arrays["states"]).max(axis=1), 0.01 * scales)
    return np.nan_to_num(integrals / sizes[:, None], nan=np.inf).max(axis=0)


def reintegration_errors(
    definition: Definition, solutions: Mapping[str, PhaseSolution], parameters: Mapping[str, float]
) -> dict[str, float]:
    """Integrate the dynamics under the solved controls, and return each state's largest gap from the solution.

    The integrator restarts at each segment, from its own state, because the controls have kinks there.
    """
    from scipy.integrate import solve_ivp

    errors: dict[str, float] = {}
    for name, solution in solutions.items():
        mesh, states = solution._mesh, solution._arrays["states"]
        dynamics = DynamicsCall(definition.phases[name], inputs_at(solution, parameters, np.zeros(1)), None)
        at_ends = states[:, np.append(mesh.members(1), states.shape[1] - 1)]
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
    solution: PhaseSolution, parameters: Mapping[str, float], dynamics: DynamicsCall, last: float
) -> Callable[[Any, Any], Any]:
    names, duration = solution._names["states"], np.ptp(solution.time)

    def rates(fraction: float, state: Vector) -> Vector:
        inputs = inputs_at(solution, parameters, np.array([min(fraction, last)]))
        outputs = dynamics.all_outputs(inputs | dict(zip(names, state[:, None], strict=True)))
        return duration * np.array([outputs[name][0] for name in names])

    return rates
