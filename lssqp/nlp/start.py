"""The first point: inside the bounds, on the linear rows, and one where the functions are defined."""

from collections.abc import Iterator

import numpy as np

from .._kernels.core.norms import all_finite, largest
from ..arrays import Vector
from ..model.difference_steps import uneven_fractions
from ..model.form import Linearisation, StandardForm
from ..model.nonlinear_scaling import variable_sizes, with_scaled_lines, with_scaled_objective
from ..result import Status
from ..run import Run, Stop
from . import tuning
from .linear_rows import nearest_feasible

NUDGES = (1e-4, -1e-4, 1e-2, -1e-2, 0.3, -0.3)  # of each variable's size: the nearest first, in both directions


def nudged(form: StandardForm, x: Vector, size: float) -> Vector:
    """A nearby point, moved off the bounds and by a different amount in each variable."""
    sizes = form.evaluator.sizes(form.user_x(x)) / form.column_scales
    moves = size * uneven_fractions(x.size) * np.minimum(sizes, form.x_upper - form.x_lower)
    blocked = (x + moves >= form.x_upper) | (x + moves <= form.x_lower)
    return form.clipped(x + np.where(blocked, -moves, moves))


def first_point(form: StandardForm, run: Run, x: Vector) -> Linearisation:
    x = nearest_feasible(form, run, x)
    point = form.linearise(form.evaluate(x))
    if point is not None:
        return point
    culprit = undefined_part(form, x)
    for other in other_starts(form, run, x):
        if (point := form.linearise(form.evaluate(other))) is not None:
            return point
    raise Stop((Status.EVALUATION_ERROR, f"{culprit} is not finite at the start, and no nearby point is better"))


def other_starts(form: StandardForm, run: Run, x: Vector) -> Iterator[Vector]:
    """A logarithm or a root is undefined on a bound, just where the nearest point on linear rows tends to be."""
    if form.rows > form.nonlinear_rows:
        centre = nearest_feasible(form, run, x, inside=True)
        yield from (nearest_feasible(form, run, x + part * (centre - x)) for part in (0.1, 1.0))
    yield from (nearest_feasible(form, run, nudged(form, x, size)) for size in NUDGES)


def scaled_start(form: StandardForm, run: Run, point: Linearisation, sizes: Vector | None = None) -> Linearisation:
    """Set the scales from an unscaled point. The objective is scaled even without the option `scaling`."""
    if sizes is not None:
        form.evaluator.origin = point.x
        point = with_scaled_lines(form, point, sizes)
    elif run.options.scaling:
        sizes = variable_sizes(form, point)
        if not form.is_scaled and largest(point.x) > tuning.FAR_VALUE and (length := bending_length(form, point)):
            form.evaluator.origin = point.x * (np.abs(point.x) > length)
            sizes = np.minimum(sizes, length)
        point = with_scaled_lines(form, point, sizes)
    form.is_scaled = False
    size = form.gradient_size(point.x, point.gradient)
    if 0.0 < size < tuning.TINY_GRADIENT:
        nearby = nearest_feasible(form, run, nudged(form, point.x, 0.01))
        other = form.evaluator.gradient(form.user_x(nearby)) * form.column_scales
        if all_finite(other):
            size = form.gradient_size(point.x, np.where(np.abs(other) > np.abs(point.gradient), other, point.gradient))
    return with_scaled_objective(form, point, size)


def bending_length(form: StandardForm, point: Linearisation) -> float:
    """Tell a large value that is a size from one that is only far from zero, as a date or a map coordinate is.

    Functions of a size bend over about that size. If their derivatives change far sooner, return that distance; else 0.
    """
    pattern, sizes = point.pattern, np.abs(point.x)
    is_far = (sizes > tuning.FAR_VALUE) & (form.x_lower < form.x_upper)
    move = tuning.BENDING_STEP * sizes * is_far * uneven_fractions(form.size)
    near = form.linearise(
        form.moved(point, form.clipped(point.x + np.where(point.x + move > form.x_upper, -move, move)))
    )
    if near is None or near.pattern is not pattern:
        return 0.0
    weights = 1.0 / np.maximum(pattern.extremes(point.jacobian)[1], 1e-300)
    objective_weight = 1.0 / max(form.gradient_size(point.x, point.gradient), 1e-300)
    size = pattern.transposed_times(np.abs(point.jacobian), weights) + np.abs(point.gradient) * objective_weight
    change = pattern.transposed_times(np.abs(near.jacobian - point.jacobian), weights)
    change += np.abs(near.gradient - point.gradient) * objective_weight
    bends = is_far & (change > 1e-3 * tuning.BENDING_STEP * size)
    if not bends.any():
        return 0.0
    lengths = tuning.BENDING_STEP * size[bends] / change[bends]
    if np.median(lengths) > tuning.SOON:
        return 0.0
    return max(1.0, float(np.median(lengths * sizes[bends])))


def undefined_part(form: StandardForm, x: Vector) -> str:
    evaluator, x = form.evaluator, form.user_x(x)
    if not np.isfinite(evaluator.objective(x)[0]):
        return "the objective"
    for name, function in (("constraints", evaluator.constraints), ("gradient", evaluator.gradient)):
        bad = np.flatnonzero(~np.isfinite(function(x)))
        if bad.size:
            return f"{name}[{bad[0]}]"
    bad = np.flatnonzero(~np.isfinite(evaluator.jacobian(x)))
    if bad.size:
        return f"jacobian[{evaluator.sparsity.rows[bad[0]]}, {evaluator.sparsity.columns[bad[0]]}]"
    return "a scaled value"
