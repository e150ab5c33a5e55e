"""The typical size of each variable. One number serves for a state or a control at all times of a phase."""

import math
from collections.abc import Mapping

import numpy as np

from .._kernels.core.norms import largest
from .._kernels.core.scales import power_of_two
from ..arrays import Vector
from .block import Block
from .couplings import moved_values, sample_of
from .solution import TrajectoryResult
from .variables import Variable

NEGLIGIBLE = 1e-9  # A smaller value is rounding error in a guess of zero.
ROUNDED_ZERO = 1e-13  # the same for a state, which has no bounds to tell whether its units are that small
SWEEPS = 3  # of Picard's iteration: enough to carry a control through three integrations
OUTGROWN = 64.0  # times its scale: a solution this large shows that the guess misled
MISFIT = 1e5  # A scale that is off by more hides errors from the verdict, so the solve is repeated with a new one.
SHARP_BEND = 1 / 8  # of a variable's size. Powers up to the ninth bend over more, and exponentials over less.
LEAST_BEND = 1 / 32  # of its size; a shorter length may only mean that the guess is near a stationary point


def variable_scales(parameters: dict[str, float], blocks: dict[str, Block], earlier: TrajectoryResult | None) -> Vector:
    """An earlier result keeps its scales, since a state that it does not use holds only noise to measure."""
    known = {} if earlier is None else earlier._scales_by_name()
    variables = next(iter(blocks.values())).study.definition.parameters
    sizes = [
        carried(known.get((None, name)), abs(value)) or typical_size(variables[name], abs(value))
        for name, value in parameters.items()
    ]
    phases = [block.spread(phase_scales(block, known)) for block in blocks.values()]
    return np.concatenate([power_of_two(np.array(sizes, float)), *phases])


def carried(scale: float | None, size: float) -> float | None:
    """A scale shrinks only as far as 1, since a smaller value may be noise."""
    if scale is None or max(size, 1.0) * MISFIT > scale >= size / OUTGROWN:
        return scale
    return size if size > scale else max(size, 1.0)


def is_misscaled(result: TrajectoryResult) -> bool:
    if max(largest(result.x), largest(result._scales)) < MISFIT:
        return False
    x, scales = result.x, result._scales
    for (_, name), columns in result._columns().items():
        size, scale = largest(x[columns]), scales.item(columns.start)
        if name != "t" and (size >= MISFIT or scale >= MISFIT * max(size * scale, 1.0)):
            return True
    return False


def phase_scales(block: Block, known: Mapping[tuple[str | None, str], float]) -> Vector:
    """Return the scale of time, then that of each state, and then that of each control."""
    phase, guess = block.phase, block.guess
    largest = np.concatenate([np.abs(guess.states).max(axis=1), np.abs(guess.controls).max(axis=1)])
    sizes = dict(zip(phase._states | phase._controls, largest.tolist(), strict=True))
    scales = {name: carried(known.get((phase.name, name)), size) for name, size in sizes.items()}
    if None in scales.values():
        guessed = state_sizes(block, sizes)
        guessed |= {name: typical_size(control, sizes[name]) for name, control in phase._controls.items()}
        guessed |= bending_lengths(block, guessed, sizes)
        scales = {name: scale or guessed[name] for name, scale in scales.items()}
    return power_of_two(np.array([known.get((phase.name, "t"), guess.times[1] - guess.times[0]), *scales.values()]))


def typical_size(variable: Variable, guessed: float) -> float:
    """Estimate a variable's size from its bounds, or from its guess if the bounds are far wider than that."""
    reach = max(map(abs, variable.bounds))
    if guessed > NEGLIGIBLE * min(reach, 1.0):
        return guessed if reach > 1e3 * guessed else min(reach, max(4.0 * guessed, 0.03 * reach))
    return reach if 0 < reach < 1e6 else 1.0


def state_sizes(block: Block, guessed: dict[str, float]) -> dict[str, float]:
    """A state's guess shows its size if it varies. If not, a few Picard sweeps show how far the rates take it."""
    phase, inputs = block.phase, dict(block.first_inputs)
    sizes = {name: guessed[name] * (guessed[name] > ROUNDED_ZERO) for name in phase._states}
    steps = block.mesh.weights * (inputs["t"][-1] - inputs["t"][0])
    swamped = swamped_states(block, sizes, steps)
    sizes |= dict.fromkeys(swamped, 0.0)
    rows = zip(sizes, block.guess.states, strict=True)
    drifting = [name for name, row in rows if name in swamped or (row == row[0]).all()]
    for _ in range(SWEEPS if drifting else 0):
        rates = block.dynamics.evaluate(block.dynamics.stacked(inputs), drifting)
        for name, changes in zip(drifting, np.cumsum(steps * rates, axis=1), strict=True):
            lower, upper = phase._states[name].bounds
            path = np.minimum(np.maximum(inputs[name][0] + changes, lower), upper)
            inputs[name] = path if np.isfinite(path).all() else inputs[name]
    for name in drifting:
        reached = float(np.abs(inputs[name]).max())
        limit = 1e3 * sizes[name] or math.inf
        sizes[name] = max(sizes[name], min(reached, limit) if reached > NEGLIGIBLE else 0.0)
    return {name: size or typical_size(phase._states[name], 0.0) for name, size in sizes.items()}


def swamped_states(block: Block, sizes: dict[str, float], steps: Vector) -> list[str]:
    """Those whose tiny guess is lost in the rounding of what their rates add, and so says nothing of their size."""
    tiny = [name for name, size in sizes.items() if 0 < size <= NEGLIGIBLE]
    if not tiny:
        return []
    changes = np.abs(block.dynamics.evaluate(block.dynamics.stacked(block.first_inputs), tiny)) @ steps
    return [name for name, change in zip(tiny, changes, strict=True) if sizes[name] < np.finfo(float).eps * change]


def bending_lengths(block: Block, scales: dict[str, float], sizes: dict[str, float]) -> dict[str, float]:
    """A temperature or a pH is large, but the dynamics change wholly within a small part of it. That part is its scale.

    It is twice the ratio of slope to curvature, for the output that bends least.
    """
    dynamics = block.dynamics
    box = block.box_of(np.array([scales.get(name, 1.0) for name in dynamics.read]))
    points, moves = sample_of(box, dynamics.stacked(block.first_inputs))
    count = len(points)
    values = moved_values(dynamics, points, moves, np.vstack([np.eye(count + 1, count, -1), 2 * np.eye(count)]))
    rises = np.abs(values[1 : count + 1] - values[0]).sum(axis=2)
    bends = np.abs(values[count + 1 :] - 2 * values[1 : count + 1] + values[0]).sum(axis=2)
    lengths = np.where(rises > 0, rises / bends, 0.0).max(axis=1) * np.abs(moves).max(axis=1, initial=0.0)
    return {
        name: max(2 * length, LEAST_BEND * sizes[name])
        for name, length in zip(dynamics.read, lengths.tolist(), strict=True)
        if 0 < length < SHARP_BEND * sizes.get(name, 0.0)
    }
