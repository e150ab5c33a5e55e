"""Scale factors for a nonlinear problem, from its bounds and its derivatives at one point."""

import math
from collections.abc import Callable

import numpy as np

from .._kernels.norms import all_finite, largest
from .._kernels.scales import power_of_two, reciprocal_scale
from ..arrays import Vector
from ..knob import P
from .form import Linearisation, StandardForm

SMALL = 1e-2


def column_scales(form: StandardForm, point: Linearisation, given: Vector) -> Vector:
    """The typical size of each variable, from an unscaled point. It is 1 unless there is evidence.

    A large value is evidence, and so is a narrow box. A small value may be only a nudge off a bound,
    so it counts as far as the derivatives are large in proportion.
    """
    size = np.abs(point.x)
    scales = np.where(size > P('LARGE', 10.0), size / P('LDIV', 1.0), 1.0)
    small = (size < SMALL) & (size > 0) & (np.abs(point.x - given) < 0.5 * size)
    if small.any():
        slopes = np.abs(point.gradient)
        effect = (slopes * size).max()
        ratios = slopes / effect if effect > 0 else np.zeros(form.size)
        effects = point.pattern.extremes(point.pattern.scaled(point.jacobian, np.ones(form.rows), size))[1]
        weights = np.where(effects > 0, 1.0 / effects, 0.0)
        ratios = np.maximum(ratios, point.pattern.extremes(point.pattern.scaled(point.jacobian, weights, np.ones(form.size)))[3])
        small &= ratios * SMALL > 1
        if (size >= SMALL).any():
            scales[small] = 1.0 / ratios[small]
    width = form.x_upper - form.x_lower
    return power_of_two(np.where(width > 0, np.minimum(scales, np.where(width < P('BOX', 1.0), width, np.maximum(width,1))), scales))


def row_sizes(form: StandardForm, point: Linearisation) -> Vector:
    """A row's largest derivative, or a fraction of its violation where the derivatives vanish."""
    distances = np.minimum(np.abs(point.rows - form.row_lower), np.abs(point.rows - form.row_upper))
    distances[form.nonlinear_rows :] = 0
    return np.maximum(point.pattern.extremes(point.jacobian)[1], P('VF', 1e-2) * np.where(np.isfinite(distances), distances, 0))


def scaled_start(form: StandardForm, point: Linearisation, everything: bool, nearby: Callable[[Vector], Vector]) -> Linearisation:
    """Set the scales from an unscaled point. The objective is always scaled."""
    if everything:
        columns = column_scales(form, point, form.problem.x0)
        if (columns != 1).any():
            point = form.rescale(point, columns, form.row_scales, 1.0)
    rows = 1.0 / power_of_two(row_sizes(form, point)) if everything else form.row_scales
    slopes = np.abs(point.gradient[form.x_lower < form.x_upper])
    size = slopes.max(initial=0.0)
    if 0 < size < 1e-7:  # a tiny objective, or only a start at a stationary point of it
        other = form.evaluator.gradient(nearby(point.x) * form.column_scales) * form.column_scales
        size = max(size, largest(other)) if all_finite(other) else size
    if size > 0:
        form.gradient_floor = min(form.gradient_floor, size * max(1e-3, math.sqrt(size)))
    return form.rescale(point, form.column_scales, rows, reciprocal_scale(size))


def row_drift(form: StandardForm, point: Linearisation) -> Vector | None:
    """Factors that bring rows back to size 1 if some have drifted far from it.

    A row whose derivatives vanish is not magnified beyond its size in the user's units.
    """
    sizes = point.pattern.extremes(point.jacobian)[1]
    sizes = np.maximum(sizes, np.minimum(form.row_scales, 1.0))
    if largest(sizes) < P('DR', 1e3) and largest(1.0 / sizes) < P('DR', 1e3):
        return None
    return 1.0 / power_of_two(sizes)
