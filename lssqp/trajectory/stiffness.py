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

STIFF = 5.0  # h times the largest scaled entry of f_x or f_z; with less, the plain estimate is within a small factor
CAUTION = 3.0  # on the corrected estimate, since Euler's step damps more than the dynamics may
REGULARISATION = 1e-12  # of the rows g_z g_zᵀ, for an equation that reads no control


def stiff_segments(block: Block, duration: float) -> Any:
    """By the derivatives that the solve has left at the collocation points."""
    element, mesh, count = block.term.element, block.mesh, len(block.states)
    free = block.dynamics.free_controls()
    is_moved = [name in block.phase._states | block.phase._controls and name not in free for name in block.dynamics.read]
    sizes = np.abs(element.first_derivatives()[is_moved, :count]) * block.box.scales[is_moved, None, None]
    largest = (sizes / block.state_scales[:, None]).max(axis=(0, 1), initial=0.0)
    return np.maximum.reduceat(largest, mesh.first_points) * mesh.lengths * duration > STIFF


def damped(block: Block, inputs: Mapping[str, Vector], gaps: Vector, steps: Vector) -> Vector:
    """Return |δx|, by state and point, with the caution. `gaps` is h r there, and `steps` is h."""
    dynamics, count = block.dynamics, len(block.states)
    element = dynamics.element(block.box, dynamics.stacked(inputs), False)
    element.move_to(dynamics.stacked(inputs))
    slopes = dict(zip(dynamics.read, element.first_derivatives() * block.box.scales[:, None, None], strict=True))
    first, none = len(dynamics.needed) - len(dynamics.paths), np.zeros_like(element.values)
    equations = first + np.flatnonzero(block.path_bounds[:, 0] == block.path_bounds[:, 1])
    tied = [name for name in block.phase._controls if name not in dynamics.free_controls()]
    by_state, by_tied = (
        np.array([slopes.get(name, none) for name in names]).reshape(-1, *none.shape).T
        for names in (block.phase._states, tied)
    )
    units = np.maximum(np.abs(by_tied[:, equations]).max(axis=2, initial=0.0), np.finfo(float).tiny)
    # δz is the shortest that serves, so it is a combination of the rows of g_z.
    rows = np.concatenate([by_state, by_tied @ (by_tied[:, equations] / units[:, :, None]).swapaxes(1, 2)], axis=2)
    rates = np.eye(count, rows.shape[2]) - rows[:, :count] * (steps[:, None] / block.state_scales)[:, :, None]
    sizes = np.maximum(np.abs(rows[:, equations]).max(axis=2, initial=0.0), np.finfo(float).tiny)
    ties = rows[:, equations] / sizes[:, :, None] + REGULARISATION * np.eye(equations.size, rows.shape[2], count)
    excess = (element.values[equations].T - block.path_bounds[equations - first, 0]) / sizes
    try:
        errors = np.linalg.solve(np.hstack([rates, ties]), np.hstack([gaps.T / block.state_scales, excess])[:, :, None])
    except np.linalg.LinAlgError:
        return np.abs(gaps)
    return CAUTION * np.abs(errors[:, :count, 0] * block.state_scales).T
