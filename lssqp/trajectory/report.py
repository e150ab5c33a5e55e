"""Turns the result of a transcription into a trajectory's: arrays by name, and a message in the user's terms."""

import dataclasses
from typing import Any

import numpy as np

from ..arrays import Vector
from ..problem import Problem
from ..result import Result, State, Status
from .block import Block
from .errors import segment_errors
from .guess import PhaseGuess
from .phase_solution import PhaseSolution
from .solution import TrajectoryResult
from .transcription import Transcription


def trajectory_result(transcription: Transcription, problem: Problem, result: Result) -> TrajectoryResult:
    physical = result.x * transcription.scales
    for block in transcription.blocks.values():
        unwrap_angles(block, physical)
    result = dataclasses.replace(result, x=physical / transcription.scales)
    transcription.move_to(result.x)
    parameters = dict(zip(transcription.parameters, physical.tolist(), strict=False))
    memory: dict[str, Any] = {
        "phases": np.array(len(transcription.blocks)),
        "parameter_names": np.array(list(parameters), str),
        "parameters": physical[: len(parameters)],
        "scales": transcription.scales,
        "signature": np.array(transcription.signature()),
    }
    for number, (block, first) in enumerate(zip(transcription.blocks.values(), transcription.row_starts, strict=False)):
        arrays = phase_arrays(block, physical, parameters, result.multipliers[first : first + block.row_count])
        memory |= {f"{number}/{key}": value for key, value in arrays.items()}
    state = State(result.state.places, result.state.memory | {f"trajectory/{k}": v for k, v in memory.items()})
    message = result.message if result.success else explained(transcription, problem, result)
    return TrajectoryResult._of(result, state=state, message=message, _definition=transcription.definition)


def unwrap_angles(block: Block, physical: Vector) -> None:
    """An unbounded angle may end whole turns apart at neighbouring points. The optimum is the same without them."""
    for columns, control in zip(block.controls, block.phase._controls.values(), strict=True):
        values = physical[columns]
        if np.isfinite(control.bounds).any() or not np.abs(np.diff(values)).max(initial=0.0) > np.pi:
            continue
        block.move_to(physical)
        before, physical[columns] = block.outputs, np.unwrap(values)
        block.move_to(physical)
        if not np.allclose(block.outputs, before, rtol=1e-11, atol=1e-12):
            physical[columns] = values
        block.move_to(physical)


def phase_arrays(block: Block, physical: Vector, parameters: dict[str, float], multipliers: Vector) -> dict[str, Any]:
    """Collect the arrays of a PhaseSolution.

    In the Lagrangian each rate has the weight T w λ, with w its quadrature weight. That defines the costates λ.
    """
    phase, mesh, count = block.phase, block.mesh, len(block.states)
    values = PhaseGuess(physical[block.times], physical[block.states], physical[block.controls])
    outputs = block.dynamics.all_outputs(values.inputs(phase, mesh, parameters))
    others = [name for name in outputs if name not in phase._states and name not in phase._controls]
    arrays = {
        "name": np.array(phase.name),
        "scheme": np.array(mesh.scheme),
        "degree": np.array(mesh.degree),
        "ends": mesh.ends,
        "times": values.times,
        "states": values.states,
        "controls": values.controls,
        "rates": np.array([outputs[name] for name in phase._states]),
        "outputs": np.array([outputs[name] for name in others]).reshape(len(others), mesh.points.size),
        "costates": -block.output_weights(multipliers, 0.0)[:count] / mesh.weights / block.state_scales[:, None],
        "states_names": np.array(list(phase._states), str),
        "controls_names": np.array(list(phase._controls), str),
        "outputs_names": np.array(others, str),
        "states_bounds": np.array([state.bounds for state in phase._states.values()]),
        "controls_bounds": np.array([control.bounds for control in phase._controls.values()]).reshape(-1, 2),
        "outputs_bounds": np.array([phase._paths.get(name, (-np.inf, np.inf)) for name in others]).reshape(-1, 2),
    }
    return arrays | {"errors": segment_errors(PhaseSolution(arrays), parameters, block.dynamics, block.state_scales)}


def explained(transcription: Transcription, problem: Problem, result: Result) -> str:
    """Rewrite the solver's message to name the worst constraint or variable, and its time, instead of row numbers."""
    values = transcription.rows(result.x)
    if result.status is Status.EVALUATION_ERROR:
        return undefined_place(transcription, result.x, values)
    values = np.concatenate([values, problem.linear @ result.x])
    lower, upper = problem._row_bounds()
    violations = np.maximum(lower - values, values - upper)
    message = result.message.split(". Violated:")[0].split(", these linear rows")[0]
    if message != result.message and "proved" in message:
        message, violations[: transcription.row_starts[-1]] = "proved infeasible: the links conflict with the bounds", 0
    row = int(np.argmax(violations))
    if result.feasibility_residual <= 1e-6:
        return f"{message}. Farthest from optimal: {least_optimal(transcription, problem, result)}"
    place, unit = describe_row(transcription, row, result.x)
    return f"{message}. Worst violation: {place}, by {violations[row] * unit:.3g}"


def when(block: Block, fraction: float, physical: Vector) -> str:
    start, end = physical[block.times]
    return f"in phase {block.phase.name!r} at t = {start + fraction * (end - start):.6g}"


def describe_row(transcription: Transcription, row: int, x: Vector) -> tuple[str, float]:
    """Return what a row stands for, and the physical size of one of its units."""
    number = int(np.searchsorted(transcription.row_starts, row, side="right")) - 1
    row -= transcription.row_starts[number]
    if number == len(transcription.parts):
        return transcription.linear_names[row], transcription.linear_units[row]
    part = transcription.parts[number]
    if not isinstance(part, Block):
        return part.call.owner + (f", entry {row}" if part.row_count > 1 else ""), part.units[row]
    subject, fraction, unit = part.describe_row(row)
    return f"{subject} {when(part, fraction, x * transcription.scales)}", unit


def describe_variable(transcription: Transcription, column: int, x: Vector) -> str:
    for block in transcription.blocks.values():
        if column in block.times:
            return f"the {('initial', 'final')[column - block.times[0]]} time of phase {block.phase.name!r}"
        for name, columns in zip(block.variables, [*block.states, *block.controls], strict=False):
            if columns[0] <= column <= columns[-1]:
                return f"{name!r} {when(block, block.mesh.nodes[column - columns[0]], x * transcription.scales)}"
    return f"the parameter {list(transcription.parameters)[column]!r}"


def least_optimal(transcription: Transcription, problem: Problem, result: Result) -> str:
    costs = result.reduced_costs * (-1 if problem.maximize else 1)
    room = np.where(costs > 0, result.x - problem.bounds[0], problem.bounds[1] - result.x)
    return describe_variable(transcription, int(np.argmax(np.abs(costs) * np.minimum(room, 1.0))), result.x)


def undefined_place(transcription: Transcription, x: Vector, rows: Vector) -> str:
    for block in transcription.blocks.values():
        for part, values in (
            ("", block.element.values),
            ("a derivative of ", block.element.first_derivatives().sum(axis=0)),
        ):
            outputs, points = np.nonzero(~np.isfinite(values))
            if outputs.size:
                place = when(block, block.mesh.points[points[0]], x * transcription.scales)
                output = block.dynamics.needed[outputs[0]]
                return f"{part}the dynamics' output {output!r} is not finite at the guess, {place}"
    bad = np.flatnonzero(~np.isfinite(rows))
    culprit = (
        describe_row(transcription, int(bad[0]), x)[0] if bad.size else "the objective, or a function's derivative,"
    )
    return f"{culprit} is not finite at the guess"
