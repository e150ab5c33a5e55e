"""The first point: inside the bounds, on the linear rows, and one where the functions are defined."""

import numpy as np

from .._kernels.core.norms import all_finite, largest
from ..arrays import Vector
from ..model.form import Linearisation, StandardForm
from ..model.nonlinear_scaling import free_gradient_size, with_scaled_lines, with_scaled_objective
from ..result import Status
from ..run import Run, Stop
from .linear_rows import nearest_feasible

NUDGES = (1e-4, -1e-4, 1e-2, -1e-2, 0.3, -0.3)
TINY_GRADIENT = 1e-7


def nudged(form: StandardForm, x: Vector, size: float) -> Vector:
    """A nearby point, moved off the bounds and by a different amount in each variable."""
    fractions = 0.5 + 0.5 * np.modf(0.6180339887498949 * np.arange(1, x.size + 1))[0]
    moves = size * fractions * np.minimum(1.0 + np.abs(x), form.x_upper - form.x_lower)
    blocked = (x + moves >= form.x_upper) | (x + moves <= form.x_lower)
    return form.clipped(x + np.where(blocked, -moves, moves))


def first_point(form: StandardForm, run: Run, x: Vector) -> Linearisation:
    x = nearest_feasible(form, run, x)
    point = form.linearise(form.evaluate(x))
    if point is not None:
        return point
    culprit = undefined_part(form, x)
    for size in NUDGES:
        point = form.linearise(form.evaluate(nearest_feasible(form, run, nudged(form, x, size))))
        if point is not None:
            return point
    raise Stop((Status.EVALUATION_ERROR, f"{culprit} is not finite at the start, and no nearby point is better"))


def scaled_start(form: StandardForm, run: Run, point: Linearisation) -> Linearisation:
    """Set the scales from an unscaled point. The objective is scaled even without the option `scaling`."""
    if run.options.scaling:
        point = with_scaled_lines(form, point)
    size = free_gradient_size(form, point)
    if 0.0 < size < TINY_GRADIENT:  # a tiny objective, or only a start at a stationary point of it
        nearby = nearest_feasible(form, run, nudged(form, point.x, 0.01))
        other = form.evaluator.gradient(form.user_x(nearby)) * form.column_scales
        size = max(size, largest(other)) if all_finite(other) else size
    return with_scaled_objective(form, point, size)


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
