"""Looks where a run never went, before a stationary point is believed to be a minimum.

A run that starts at a maximum never moves, and one that starts on a plane of symmetry never leaves it. Both probes
call only the derivatives, and return a point to start again from, or None.
"""

import numpy as np

from .._kernels.basis.manager import Basis
from .._kernels.core.matrix import Matrix
from ..arrays import Vector
from . import tuning
from .linear_rows import nearest_feasible
from .loop import MajorLoop
from .methods.equality import EqualityLoop
from .methods.products import Product
from .sqp.saddle import lower_point, room_along
from .start import nudged


def cost_change(loop: MajorLoop, x: Vector) -> Vector:
    """How the reduced costs change from the loop's point to x; zero where the derivatives are not defined."""
    form, multipliers = loop.form, loop.multipliers
    other = form.linearise(form.moved(loop.point, form.clipped(x)))
    return (
        np.zeros(form.size)
        if other is None
        else other.lagrangian_gradient(multipliers) - loop.judge.residuals.reduced_costs
    )


def probe_blind_variables(loop: MajorLoop) -> Vector | None:
    """A variable with neither slope nor curvature passes any test. Move all such, and see what the derivatives do.

    If nothing changes, the variables do not matter. If the slopes push back, this is a minimum after all.
    Otherwise there is a way down, or a level way to where the other variables' reduced costs are different.
    """
    form, x = loop.form, loop.point.x
    is_blind = np.zeros(form.size, bool)
    is_blind[loop.judge.residuals.blind] = True
    is_inside = (form.x_lower < x) & (x < form.x_upper)
    noise = tuning.NOTABLE_DECREASE * loop.gradient_size()
    for sign in (1.0, -1.0) if (is_blind & is_inside).any() else (1.0,):
        target = np.where(is_blind, nudged(form, x, sign * tuning.PROBE_DISTANCE), x)
        change = cost_change(loop, target)
        if np.abs(change).max() <= noise:
            return None
        rises = change * (target - x)
        falling = rises < -noise * tuning.PROBE_DISTANCE
        if rises.sum() <= noise * tuning.PROBE_DISTANCE:
            return nearest_feasible(form, loop.run, target)
        if (falling & ~is_inside).any():
            return nearest_feasible(form, loop.run, np.where(falling, target, x))
    return None


def probe_curvature(loop: MajorLoop) -> Vector | None:
    """Lanczos steps on the reduced Hessian, by differences, in the directions that the iterates do not span."""
    form, point = loop.form, loop.point
    basis = Basis(Matrix(form.rows, point.pattern.starts, point.pattern.indices, point.jacobian))
    basis.set_places(loop.places())
    known = explored_directions(loop, basis)
    explored, count = len(known), basis.superbasic_count
    probes = tuning.DIFFERENCED_PROBES if form.evaluator.differenced else tuning.CURVATURE_PROBES
    vector, images = np.cos(np.arange(1.0, count + 1) ** 2), np.zeros((0, count))
    exact = (
        loop.hessian()
        if count > explored and isinstance(loop, EqualityLoop) and not form.evaluator.differenced
        else None
    )
    for _ in range(min(probes, count - explored)):
        size = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - known.T @ (known @ vector)
        if not np.linalg.norm(vector) > tuning.EXPLORED * size:
            break
        known = np.vstack([known, vector / np.linalg.norm(vector)])
        vector = reduced_product(loop, basis, known[-1], exact)
        images = np.vstack([images, vector])
    if not len(images):
        return None
    projected = known[explored:] @ images.T
    curvatures, mixtures = np.linalg.eigh(0.5 * (projected + projected.T))
    if curvatures[0] >= -tuning.FAINT_CURVATURE * max(curvatures[-1], loop.gradient_size()):
        return None
    direction = basis.null_product(mixtures[:, 0] @ known[explored:])[: form.size]
    size = np.abs(direction).max()
    for sign in (1.0, -1.0):
        if lower := lower_point(form, point, loop.multipliers, sign * direction / size, curvatures[0] / size**2):
            return lower.x
    return None


def explored_directions(loop: MajorLoop, basis: Basis) -> Vector:
    """Orthonormal rows, over the superbasics. For any u orthogonal to them, Z u is orthogonal to the run's path."""
    form, count = loop.form, basis.superbasic_count
    if count == 0:
        return np.zeros((0, 0))
    moves = np.zeros((len(loop.record.visited), form.size + form.rows))
    moves[:, : form.size] = np.array(loop.record.visited) / form.column_scales - loop.point.x
    _, sizes, rows = np.linalg.svd([basis.null_transpose_product(move) for move in moves], full_matrices=False)
    return rows[sizes > tuning.EXPLORED * np.abs(moves).max()]


def reduced_product(loop: MajorLoop, basis: Basis, vector: Vector, exact: Product | None) -> Vector:
    """ZᵀHZ times a vector, from a step that keeps the bounds. It is zero if no such step is long enough."""
    form, point = loop.form, loop.point
    direction = basis.null_product(vector)[: form.size]
    if exact is not None:
        return basis.null_transpose_product(np.append(exact(direction), np.zeros(form.rows)))
    wanted = (1e-3 if form.evaluator.differenced else 1e-5) / np.abs(direction).max()
    for length in (wanted, -wanted):
        if room_along(form, point, length * direction) >= 1.0:
            change = cost_change(loop, point.x + length * direction) / length
            return basis.null_transpose_product(np.append(change, np.zeros(form.rows)))
    return np.zeros(vector.size)
