"""Carries a solution's multipliers and active arcs to another mesh, so that the solve there starts warm.

The multipliers of a mesh are samples of functions of time. In the Lagrangian each rate has the weight T w λ, with T
the duration, w the point's quadrature weight and λ the costate. A path constraint has the weight T w μ.
"""

import dataclasses

import numpy as np

from .._kernels.basis.manager import Place
from ..arrays import Vector
from ..problem import Problem
from ..result import Result, State
from .block import Block
from .phase_solution import PhaseSolution, sided
from .rules import RADAU
from .solution import TrajectoryResult
from .transcription import Transcription


def warm_start(transcription: Transcription, problem: Problem, earlier: TrajectoryResult) -> Result:
    """The problem's start is the earlier solution already."""
    lower, upper = problem._row_bounds()
    if transcription.is_like_earlier and earlier.multipliers.size == lower.size:
        return earlier
    multipliers = np.zeros(lower.size)
    for name, block in transcription.blocks.items():
        if name in earlier.phases:
            carry_costates(block, earlier.phases[name], multipliers)
            carry_paths(block, earlier.phases[name], multipliers)
    ends = slice(transcription.mesh_rows, transcription.row_count + transcription.linear.joins)
    if (known := earlier.state.memory.get("trajectory/end_multipliers")) is not None and (
        known.size == multipliers[ends].size
    ):
        multipliers[ends] = known
    x, pulls = problem.x0, np.nan_to_num(-multipliers if problem.maximize else multipliers)
    at_lower = np.concatenate([x == problem.bounds[0], (lower == upper) | ((pulls > 0) & (lower > -np.inf))])
    at_upper = np.concatenate([x == problem.bounds[1], (pulls < 0) & (upper < np.inf)])
    places = np.where(at_lower, Place.AT_LOWER, np.where(at_upper, Place.AT_UPPER, Place.SUPERBASIC)).astype(np.intc)
    near = {name: flag for name, flag in earlier.state.memory.items() if name == "is_near"}
    return dataclasses.replace(earlier, x=x, multipliers=multipliers, state=State(places, near))


def carry_costates(block: Block, earlier: PhaseSolution, multipliers: Vector) -> None:
    """Choose the defects' multipliers y for which -sumsᵀ y = w λ."""
    mesh, known = block.mesh, earlier._evaluate("costates", block.mesh.nodes)
    lengths = np.repeat(mesh.lengths, np.diff(mesh.first_nodes))
    for rows, name, scale in zip(block.defects, block.phase._states, block.state_scales, strict=True):
        if name in known:
            costates = known[name]
            multipliers[rows] = -scale * lengths * costates[:-1]
            if mesh.scheme != RADAU:
                multipliers[rows[::2]] = 2 / 3 * scale * mesh.lengths * np.diff(costates[::2])


def carry_paths(block: Block, earlier: PhaseSolution, multipliers: Vector) -> None:
    """An inequality starts active only between two points where it was. A missing one is quickly added."""
    old, new, known = sided(earlier._mesh), sided(block.mesh), earlier._names["multipliers"]
    weights = block.mesh.weights * (block.guess.times[1] - block.guess.times[0])
    for rows, (name, (lower, upper)), unit in zip(
        block.paths, block.dynamics.paths.items(), block.path_units, strict=True
    ):
        if name in known:
            densities = earlier._arrays["multipliers"][known.index(name)]
            is_active = lower == upper or np.interp(new, old, densities != 0) > 0.999
            multipliers[rows] = np.interp(new, old, densities) * is_active * weights * unit
