"""Elastic mode: the nonlinear rows may be violated, at `weight` times the sum of their violations."""

cimport cython
from libc.math cimport fabs

from ..._kernels.core.control cimport INFEASIBLE, STALLED
from ..._kernels.core.elementwise cimport part
from ..._kernels.core.norms cimport largest

cdef double FIRST_WEIGHT = 100.0  # relative to the gradient
cdef double GROWTH = 10.0         # of the weight, so that a few rounds cover its whole range
cdef double LARGE_MULTIPLIER = 1e6  # relative to the gradient; the rows are then dependent to six digits
cdef double LONG_STEP = 10.0      # with a short step, large multipliers are only those of a fine mesh
LARGEST_WEIGHT = 1e10             # relative to the gradient, which is then lost in the QP's tolerances
cdef double FAIR_PROMISE = 0.01   # of the penalty: a step that predicts this much is heading for feasibility
cdef double POOR_PROMISE = 1e-4   # and one that predicts less has solved the elastic problem
cdef double ROW_ROUNDING = 1e-15  # the error of a scaled row, which no step can remove


@cython.final
cdef class ElasticMode:
    def __init__(self, StandardForm form, double tolerance):
        self.form, self.tolerance = form, tolerance

    cdef bint is_needed(self, Linearisation point, Step step, double gradient_size):
        """An infeasible subproblem calls for it, and so do the huge multipliers and step of a nearly infeasible one."""
        if self.weight or not self.form.nonlinear_rows:
            return False
        if step.outcome in (INFEASIBLE, STALLED):
            return True
        cdef double size = largest(part(step.multipliers, 0, self.form.nonlinear_rows))
        cdef bint is_large = size > LARGE_MULTIPLIER * max(gradient_size, 1.0)
        cdef bint is_long = is_large and largest(step.x) > LONG_STEP * self.form.extent(point.x)
        return step.is_solved and is_long and self.form.violation(point.rows)[0] > self.tolerance

    cdef void stiffen(self, double gradient_size) noexcept:
        """Enter elastic mode, or raise its weight."""
        self.weight = GROWTH * self.weight or FIRST_WEIGHT * gradient_size

    cdef bint can_stiffen(self, double gradient_size):
        return self.form.nonlinear_rows > 0 and self.weight < LARGEST_WEIGHT * max(gradient_size, 1.0)

    cdef bint is_too_soft(self, Linearisation point, Step step):
        """Whether the elastic problem is nearly solved at an infeasible point, or the objective holds it there."""
        cdef double promise = self.promise(point, step)
        if promise >= FAIR_PROMISE:
            return False
        cdef double gain = self.weight * self.form.gain(point.rows, step.rows)
        return promise < POOR_PROMISE or fabs(step.slope) > 0.1 * gain

    cdef double promise(self, Linearisation point, Step step):
        """The decrease that the step predicts, relative to the penalty; 1 if it heads for feasibility.

        A small value means that the elastic problem is nearly solved, at an infeasible point.
        """
        if not self.weight:
            return 1.0
        cdef double before = self.form.violation(point.rows)[1], after = self.form.violation(step.rows)[1]
        if min(before, after) <= 1e-3 * self.tolerance or after < 0.9 * before:
            return 1.0
        after += ROW_ROUNDING * self.form.nonlinear_rows  # Beside a tiny violation, rounding would pass for a promise.
        return (self.weight * (before - after) - step.slope) / (self.weight * before)
