"""Corrects the error estimate of stiff segments, where a residual in the rates says little about the states.

A fast mode damps the error that a residual r would cause, and an equation along the path moves the controls in it to
match. One implicit Euler step over a segment of duration h gives the errors δx and δz that remain:

    (I - h f_x) δx - h f_z δz = -h r,        g_x δx + g_z δz = -g.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Vector
from .block import Block

STIFF = 5.0  # h times the largest scaled entry of the Jacobian; with less, the plain estimate is within a small factor
CAUTION = 3.0  # on the corrected estimate, since Euler's step damps more than the dynamics may
REGULARISATION = 1e-12  # of the rows g_z g_zᵀ, for an equation that reads no control


def stiff_segments(block: Block, duration: float) -> Any:
    """By the derivatives that the solve has left at the collocation points."""
    mesh, largest = block.mesh, np.abs(reduced_jacobians(block)).max(axis=(1, 2))
    return np.maximum.reduceat(largest, mesh.first_points) * mesh.lengths * duration > STIFF


def reduced_jacobians(block: Block) -> Vector:
    """By point, the scaled derivatives of the rates by the states, with the equations held."""
    rows, count = linearised(block, block.term.element.first_derivatives())[0], len(block.states)
    rows[~np.isfinite(rows)] = 0.0
    if rows.shape[1] == count:
        return rows
    try:
        moves = np.linalg.solve(rows[:, count:, count:], rows[:, count:, :count])
    except np.linalg.LinAlgError:
        return rows[:, :count, :count]
    return rows[:, :count, :count] - rows[:, :count, count:] @ np.nan_to_num(moves, posinf=0.0, neginf=0.0)


def linearised(block: Block, slopes: Vector) -> tuple[Vector, Any]:
    """By point, the scaled derivatives of the rates and then of the equations, and those equations' outputs.

    They are by δx and then by w, where δz = g_zᵀ w is the shortest move that serves.
    The equations' rows are regularised.
    """
    dynamics, count, tiny = block.dynamics, len(block.states), np.finfo(float).tiny
    known, none = (
        dict(zip(dynamics.read, slopes * block.box.scales[:, None, None], strict=True)),
        np.zeros(slopes.shape[1:]),
    )
    equations = (
        len(dynamics.needed) - len(dynamics.paths) + np.flatnonzero(block.path_bounds[:, 0] == block.path_bounds[:, 1])
    )
    tied = [name for name in block.phase._controls if name not in dynamics.free_controls()]
    by_state, by_tied = (
        np.array([known.get(name, none) for name in names]).reshape(-1, *none.shape).T
        for names in (block.phase._states, tied)
    )
    directions = by_tied[:, equations] / np.abs(by_tied[:, equations]).max(axis=2, initial=tiny, keepdims=True)
    rows = np.concatenate([by_state, by_tied @ directions.swapaxes(1, 2)], axis=2)[:, [*range(count), *equations]]
    rows[:, :count] /= block.state_scales[:, None]
    sizes = np.abs(rows[:, count:]).max(axis=2, initial=tiny, keepdims=True)
    rows[:, count:] += REGULARISATION * sizes * np.eye(equations.size, rows.shape[2], count)
    return rows, equations


def damped(block: Block, inputs: Mapping[str, Vector], gaps: Vector, steps: Vector) -> Vector:
    """Return |δx|, by state and point, with the caution. `gaps` is h r there, and `steps` is h."""
    dynamics, count = block.dynamics, len(block.states)
    element = dynamics.element(block.box, dynamics.stacked(inputs), False)
    element.move_to(dynamics.stacked(inputs))
    rows, equations = linearised(block, element.first_derivatives())
    rows[:, :count] = np.eye(count, rows.shape[2]) - rows[:, :count] * steps[:, None, None]
    excess = element.values[equations].T - block.path_bounds[equations - len(dynamics.needed), 0]
    try:
        errors = np.linalg.solve(rows, np.hstack([gaps.T / block.state_scales, excess])[:, :, None])
    except np.linalg.LinAlgError:
        return np.abs(gaps)
    return CAUTION * np.abs(errors[:, :count, 0] * block.state_scales).T


def decay_rates(block: Block) -> Vector:
    """At each point, that of the fastest decaying mode."""
    return np.maximum(-np.linalg.eigvals(reduced_jacobians(block)).real.min(axis=1), 0.0)
