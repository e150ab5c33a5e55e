"""Turns the result of a transcription into a trajectory's, whose state holds the solution as named arrays."""

from typing import Any

import numpy as np

from ..arrays import Vector, are_same
from ..problem import Problem
from ..result import Result, State
from .block import Block
from .errors import estimate_errors
from .explanation import explained
from .phase_solution import PhaseSolution
from .rules import RADAU
from .solution import TrajectoryResult
from .stiffness import decay_rates
from .transcription import Transcription
from .variables import FREE


def trajectory_result(transcription: Transcription, problem: Problem, result: Result) -> TrajectoryResult:
    physical, definition = result.x * transcription.scales, transcription.definition
    parameters = dict(zip(transcription.parameters, physical.tolist(), strict=False))
    phases = {}
    transcription.assembly.move_to(result.x)
    for name, block in transcription.blocks.items():
        unwrap_angles(block, physical, parameters)
        phases[name] = phase_solution(block, physical, parameters, result.multipliers)
        block.dynamics.couplings = block.term.element.couplings
    ends = slice(transcription.mesh_rows, transcription.row_count + transcription.linear.joins)
    memory: dict[str, Any] = {
        "phases": np.array(len(phases)),
        "parameter_names": np.array(list(parameters), str),
        "parameters": physical[: len(parameters)],
        "scales": transcription.scales,
        "signature": np.array(transcription.signature),
        "end_multipliers": result.multipliers[ends],
        "units": np.array(list(definition.units.items()), str).reshape(-1, 2),
        "calls": np.array(transcription.study.calls),
    }
    for number, phase in enumerate(phases.values()):
        memory |= {f"{number}/{key}": value for key, value in phase._arrays.items()}
    state = State(result.state.places, result.state.memory | {f"trajectory/{k}": v for k, v in memory.items()})
    message = result.message if result.success else explained(transcription, problem, result)
    x = physical / transcription.scales
    return TrajectoryResult._of(result, x=x, state=state, message=message, _definition=definition, _phases=phases)


def unwrap_angles(block: Block, physical: Vector, parameters: dict[str, float]) -> None:
    """An unbounded angle may end whole turns apart at neighbouring points. The optimum is the same without them."""

    def outputs() -> Vector:
        return block.dynamics(
            block.dynamics.stacked(block.values_in(physical).inputs(block.phase, block.mesh, parameters))
        )

    for columns, control in zip(block.controls, block.phase._controls.values(), strict=True):
        values = physical[columns]
        if control.bounds == FREE and np.abs(np.diff(values)).max(initial=0.0) > np.pi:
            before, physical[columns] = outputs(), np.unwrap(values)
            if not (np.abs(outputs() - before) <= 1e-11 * np.abs(before).max(axis=1, keepdims=True)).all():
                physical[columns] = values


def outputs_at(block: Block, inputs: dict[str, Vector]) -> dict[str, Vector]:
    """The solve has left the values of those that it needs, which are often all."""
    dynamics, element = block.dynamics, block.term.element
    if {*dynamics.outputs} == {*dynamics.needed} and are_same(element.inputs, dynamics.stacked(inputs)):
        return dict(zip(dynamics.outputs, element.values[[*map(dynamics.needed.index, dynamics.outputs)]], strict=True))
    return dynamics.all_outputs(inputs)


def phase_solution(block: Block, physical: Vector, parameters: dict[str, float], multipliers: Vector) -> PhaseSolution:
    """transfer.py says how the costates and the path constraints' multipliers are defined."""
    phase, mesh, dynamics, values = block.phase, block.mesh, block.dynamics, block.values_in(physical)
    outputs = outputs_at(block, values.inputs(phase, mesh, parameters))
    others = [name for name in outputs if name not in phase._states and name not in phase._controls]

    def table(names: Any) -> Vector:
        return np.array([outputs[name] for name in names]).reshape(-1, mesh.points.size)

    # With the objective's weight of 1, these are the weights of the rates and the integrands in the Hamiltonian.
    row_weights = np.append(-multipliers[: block.objective_row], 1.0)
    timed = block.term.output_weights(row_weights)[: len(phase._states) + len(dynamics.integrands)] / mesh.weights
    rates, integrands = table(phase._states), table(dynamics.integrands)
    durations = mesh.weights * (values.times[1] - values.times[0])
    arrays = {
        "name": np.array(phase.name),
        "scheme": np.array(mesh.scheme),
        "degrees": np.array(mesh.degrees),
        "ends": mesh.ends.copy(),
        "breaks": mesh.breaks.copy(),
        "tamed": np.array(mesh.is_tamed),
        "times": values.times,
        "states": values.states,
        "controls": values.controls,
        "rates": rates,
        "outputs": table(others),
        "costates": timed[: len(rates)],
        "hamiltonian": (timed * np.vstack([rates, integrands])).sum(axis=0, keepdims=True),
        "multipliers": multipliers[block.paths] / block.path_units[:, None] / durations,
        "states_names": np.array(list(phase._states), str),
        "controls_names": np.array(list(phase._controls), str),
        "outputs_names": np.array(others, str),
        "couplings": np.vstack([block.term.element.couplings.depends, block.term.element.couplings.bends]) > 0,
        "couplings_names": np.array([*dynamics.needed, *dynamics.read], str),
        "multipliers_names": np.array(list(dynamics.paths), str),
        "states_bounds": np.array([state.bounds for state in phase._states.values()]),
        "controls_bounds": np.array([control.bounds for control in phase._controls.values()]).reshape(-1, 2),
        "outputs_bounds": np.array([dynamics.paths.get(name, FREE) for name in others]).reshape(-1, 2),
    }
    solution = PhaseSolution(arrays, mesh)
    if block.study.definition.mesh_tolerance is not None and phase._mesh.scheme == RADAU:
        arrays["decay_rates"] = decay_rates(block)
    estimate_errors(solution, parameters, block, integrands)
    return solution
