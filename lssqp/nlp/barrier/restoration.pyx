"""Lowers the violation when the filter allows no step: Newton's method on Σ (c - s)², inside the bounds.

The nonlinear rows are made soft and the objective is left out. So the matrix keeps its pattern, and its analysis.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from ..._kernels.core.buffers cimport copy_of
from ..._kernels.core.elementwise cimport combined, part
from ..._kernels.core.norms cimport inner
from ..._kernels.kkt.primal_dual cimport PrimalDual

from . import tuning

cdef int MOST_TRIALS = 15           # by when the length is below 1e-7
cdef double SUFFICIENT_GAIN = 1e-4  # of what the slope promises, as is usual in Armijo's rule


@cython.final
cdef class Restoration:
    def __init__(self, Iterate iterate):
        cdef PrimalDual newton = iterate.newton
        cdef int i, soft_rows = iterate.form.nonlinear_rows
        self.iterate, self.softness, self.shift = iterate, newton.errors.rows, tuning.RESTORING_SHIFT
        self.barrier = tuning.RESTORING_BARRIER * newton.errors.row_squares / self.softness / max(newton.side_count, 1)
        for i in range(newton.rows):
            newton.softness[i] = self.softness if i < soft_rows else 0.0
            newton.y[i] = -newton.residual[i] / self.softness if i < soft_rows else 0.0
        newton.centre_duals(self.barrier, 1.0)
        iterate.is_restoring, iterate.last_shift = True, 0.0
        iterate.load(iterate.point)

    cdef bint take_step(self):
        """Return whether there was one."""
        cdef Iterate iterate = self.iterate
        cdef PrimalDual newton = iterate.newton
        iterate.set_hessian(0.0)
        if not iterate.factor(self.shift):
            return False
        residuals = copy_of(newton.residual, iterate.form.nonlinear_rows)
        self.penalty = inner(residuals, residuals) / (2.0 * self.softness)
        while iterate.error(self.barrier) <= tuning.SOLVED * self.barrier and self.barrier > 1e-12 * self.penalty:
            self.barrier *= tuning.FALL
        newton.aim(self.barrier)
        newton.find_lengths(tuning.FRACTION)
        new = self.search(residuals)
        if new is None:
            return False
        newton.advance(newton.dual_length, self.length)
        newton.centre_duals(self.barrier, tuning.DUAL_SPREAD)
        iterate.load(new)
        if self.length == 1.0 and -self.change < 1e-3 * self.barrier * newton.side_count + 1e-10 * self.penalty:
            self.barrier *= tuning.FALL  # a whole step gained next to nothing, so this barrier problem is solved
        return True

    cdef Linearisation search(self, residuals):
        cdef PrimalDual newton = self.iterate.newton
        cdef Linearisation point = self.iterate.point
        cdef int cuts
        rates = combined(
            point.pattern.times(point.jacobian, newton.steps), -1.0, part(newton.steps, newton.columns, newton.total))
        cdef double slope = min(newton.slope() + inner(residuals, rates) / self.softness, 0.0)
        self.length = newton.primal_length
        for cuts in range(MOST_TRIALS):
            trial = self.iterate.trial(self.length)
            self.change = newton.trial_penalty - self.penalty + self.barrier * newton.trial_logarithms
            if self.change <= SUFFICIENT_GAIN * self.length * slope + 1e-14 * self.penalty:
                new = self.iterate.form.linearise(trial)
                if new is not None:
                    self.shift *= 10.0 * cuts if cuts else 0.2
                    return new
            self.length *= 0.3
        return None

    cdef bint is_at_minimum(self):
        return (fabs(self.change) < tuning.LEAST_GAIN * self.penalty
                and self.barrier * self.iterate.newton.side_count < tuning.NEGLIGIBLE_BARRIER * self.penalty)

    cdef leave(self, double barrier):
        """Bring back the objective, with fresh multipliers for this μ."""
        cdef Iterate iterate = self.iterate
        cdef PrimalDual newton = iterate.newton
        iterate.is_restoring, iterate.last_shift = False, 0.0
        memset(newton.softness, 0, newton.rows * sizeof(double))
        memset(newton.y, 0, newton.rows * sizeof(double))
        newton.centre_duals(barrier, 1.0)
        iterate.load(iterate.point)
        iterate.estimate_multipliers()
