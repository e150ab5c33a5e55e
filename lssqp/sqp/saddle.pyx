"""Leaves a stationary point along negative curvature, so that a saddle is not reported as a minimum."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

cdef int MOST_SADDLES = 50
LENGTHS = (0.3, 0.03, 0.003)


@cython.final
cdef class SaddleEscape:
    """Where multipliers are not unique, a minimiser can show negative curvature too.

    The iterates then come back no lower, and the point is accepted.
    """

    def __init__(self, StandardForm form, HessianModel hessian):
        self.form, self.hessian, self.last_objective = form, hessian, INFINITY

    cdef Linearisation next_point(self, Linearisation point, Step step, double gradient_size):
        """A point where the Lagrangian bears the curvature out, or None."""
        if self.count == MOST_SADDLES or point.objective > self.last_objective - 1e-6 * gradient_size:
            return None
        found = self.hessian.escape_direction(point, step)
        if found is None:
            return None
        direction, curvature = found
        self.count, self.last_objective = self.count + 1, point.objective
        room = room_along(self.form, point, direction)
        for length in LENGTHS:
            length = min(length, room)
            trial = self.form.evaluate(self.form.clipped(point.x + length * direction))
            change = trial.objective - point.objective - step.multipliers @ (trial.rows - point.rows)
            new = self.form.linearise(trial) if change < 0.1 * length**2 * curvature else None
            if new is not None:
                return new
        return None


cdef double room_along(StandardForm form, Linearisation point, direction):
    """The longest step that keeps the bounds and the linear rows."""
    rates = np.concatenate([direction, point.pattern.times(point.jacobian, direction)])
    rates[form.size:form.size + form.nonlinear_rows] = 0.0
    moving = np.abs(rates) > 1e-8
    gaps = np.where(rates > 0, form.upper, form.lower) - np.concatenate([point.x, point.rows])
    return max((gaps[moving] / rates[moving]).min(initial=INFINITY), 0.0)
