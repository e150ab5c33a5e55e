"""Scale factors for a nonlinear problem, from its bounds and its derivatives at one point."""

import math
from collections.abc import Callable

import numpy as np

from .._kernels.norms import all_finite, largest
from .._kernels.scales import power_of_two, reciprocal_scale
from ..arrays import Vector
from .form import Linearisation, StandardForm

SMALL, LARGE = 0.01, 10.0  # a variable whose size lies between these is left alone
TINY_GRADIENT = 1e-7
ROW_DRIFT = 1e3


def scaled_start(
    form: StandardForm, point: Linearisation, everything: bool, nearby: Callable[[Vector], Vector]
) -> Linearisation:
    """Set the scales from an unscaled point. The objective is scaled even if not `everything` is."""
    rows = form.row_scales
    if everything:
        columns = column_scales(form, point)
        if largest(columns - 1.0):
            point = form.rescale(point, columns, rows, 1.0)
        rows = 1.0 / power_of_two(row_sizes(form, point))
    size = largest(point.gradient[form.x_lower < form.x_upper])
    if 0 < size < TINY_GRADIENT:  # a tiny objective, or only a start at a stationary point of it
        other = form.evaluator.gradient(nearby(point.x) * form.column_scales) * form.column_scales
        size = max(size, largest(other)) if all_finite(other) else size
    if size > 0:
        form.gradient_floor = min(form.gradient_floor, size * max(1e-3, math.sqrt(size)))
    return form.rescale(point, form.column_scales, rows, reciprocal_scale(size))


def column_scales(form: StandardForm, point: Linearisation) -> Vector:
    """The typical size of each variable. It is 1 unless there is evidence.

    A large value is evidence, and so is a narrow box. A small value that the user gave may be only a
    nudge off a bound, so it counts as far as the derivatives are large in proportion.
    """
    size = np.abs(point.x)
    scales = np.where(size > LARGE, size, 1.0)
    if form.problem._has_scaled_variables:
        return power_of_two(np.where(size > 10 * LARGE, size, 1.0))
    small = (size < SMALL) & (np.abs(point.x - form.problem.x0) < 0.5 * size)
    if small.any() and largest(size) >= SMALL:
        ratios = sensitivities(form, point, size)
        small &= ratios * SMALL > 1
        scales[small] = 1.0 / ratios[small]
    width = form.x_upper - form.x_lower
    return power_of_two(np.where(width > 0, np.minimum(scales, width), scales))


def sensitivities(form: StandardForm, point: Linearisation, size: Vector) -> Vector:
    """Each variable's largest derivative, relative to the largest term, derivative times size, of that function."""
    pattern, slopes = point.pattern, np.abs(point.gradient)
    term = largest(slopes * size)
    terms = pattern.extremes(pattern.scaled(point.jacobian, np.ones(form.rows), size))[1]
    relative = pattern.scaled(point.jacobian, np.where(terms > 0, 1.0 / terms, 0.0), np.ones(form.size))
    return np.maximum(slopes / term if term > 0 else 0.0, pattern.extremes(relative)[3])


def row_sizes(form: StandardForm, point: Linearisation) -> Vector:
    """A row's largest derivative or, where the derivatives vanish, a fraction of the distance to its bounds."""
    distances = np.minimum(np.abs(point.rows - form.row_lower), np.abs(point.rows - form.row_upper))
    distances[form.nonlinear_rows :] = 0.0
    distances[distances == np.inf] = 0.0
    return np.maximum(point.pattern.extremes(point.jacobian)[1], 0.01 * distances)


def row_drift(form: StandardForm, point: Linearisation) -> Vector | None:
    """Factors that bring rows back to size 1 if some have drifted far from it.

    A row whose derivatives vanish is not magnified beyond its size in the user's units.
    """
    sizes = np.maximum(point.pattern.extremes(point.jacobian)[1], np.minimum(form.row_scales, 1.0))
    if largest(sizes) < ROW_DRIFT and largest(1.0 / sizes) < ROW_DRIFT:
        return None
    return 1.0 / power_of_two(sizes)
