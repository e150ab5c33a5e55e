"""The filter line search of Wächter and Biegler (2006), with one second-order correction."""

cimport cython
from libc.math cimport fabs, isfinite, pow
from libc.string cimport memcpy

from ..._kernels.core.buffers cimport copy_of, doubles_of
from ..._kernels.core.elementwise cimport combined, copied, part
from ..._kernels.core.norms cimport distance, largest
from ..._kernels.kkt.primal_dual cimport PrimalDual
from ...model.form cimport StandardForm
from .crossover cimport guess_working_set

from . import tuning

# The paper's constants: the least gains in the objective and the violation, and the powers of the switching rule.
cdef double OBJECTIVE_GAIN = 1e-8, VIOLATION_GAIN = 1e-5, SLOPE_POWER = 2.3, VIOLATION_POWER = 1.1
cdef double ROUNDING = 1e-14  # of the objective, and of each row


@cython.final
cdef class FilterSearch:
    def __init__(self, Iterate iterate):
        self.iterate, self.start, self.pairs = iterate, iterate.point.x, []
        self.most_violation = tuning.MOST_VIOLATION * max(1.0, iterate.violation())
        self.small_violation = tuning.SMALL_VIOLATION * max(1.0, iterate.violation())

    cdef Linearisation search(self):
        """Move the slacks and the multipliers, and return the new point; or None."""
        cdef PrimalDual newton = self.iterate.newton
        cdef double fraction = min(max(tuning.FRACTION, 1.0 - newton.barrier), tuning.MOST_FRACTION)
        newton.find_lengths(fraction)
        self.slope, self.violation, self.length = newton.slope(), self.iterate.violation(), 0.0
        newton.primal_length = min(newton.primal_length, self.longest())
        cdef double length = newton.primal_length
        cdef double least = tuning.LEAST_INFEASIBLE_LENGTH if self.violation > self.small_violation else (
            tuning.LEAST_LENGTH)
        cdef int trials = 0
        while trials == 0 or length >= least:
            new = self.accepted(self.iterate.trial(length), length, length)
            if new is None and trials == 0 and self.iterate.form.nonlinear_rows:
                new = self.corrected(fraction)
            if new is not None:
                self.rejections = self.rejections + 1 if trials else 0
                if self.rejections >= tuning.REJECTED_RUN:
                    self.rejections, self.pairs = 0, []
                return new
            trials += 1
            length *= 0.5 if trials <= 2 else 0.3
        return None

    cdef double longest(self):
        """Where the scales can be trusted, as a trajectory's can, a step far beyond them only leads astray.

        The limit does not grow with x itself: a pH of 10 or a temperature of 370 K is no reason for longer steps.
        """
        cdef StandardForm form = self.iterate.form
        if not form.problem._has_scaled_variables:
            return 1.0
        cdef double size = largest(part(self.iterate.newton.steps, 0, form.size))
        cdef double travelled = distance(self.iterate.point.x, self.start)
        return (tuning.LONGEST_STEP + tuning.LONGER_STEP * travelled) / max(size, 1e-300)

    cdef Linearisation corrected(self, double fraction):
        """If the rows' curvature spoilt the first trial, aim at where they turned out to be."""
        cdef PrimalDual newton = self.iterate.newton
        cdef int rows = newton.rows
        cdef double length = newton.primal_length
        if not (isfinite(newton.trial_violation) and newton.trial_violation >= self.violation):
            return None
        steps, residuals = copied(newton.steps), copy_of(newton.residual, rows)
        wanted = combined(copy_of(newton.trial_residual, rows), length, residuals)
        memcpy(newton.residual, doubles_of(wanted, rows), rows * sizeof(double))
        with nogil:
            newton.solve(1.0, newton.step)
            newton.find_lengths(fraction)
        new = self.accepted(self.iterate.trial(newton.primal_length), length, newton.primal_length)
        if new is None:
            newton.steps[:] = steps
            memcpy(newton.residual, doubles_of(residuals, rows), rows * sizeof(double))
            newton.find_lengths(fraction)
        return new

    cdef Linearisation accepted(self, Point trial, double length, double taken):
        """`length` is along the Newton step, and `taken` along the corrected one if there is one."""
        cdef PrimalDual newton = self.iterate.newton
        new = self.iterate.form.linearise(trial) if self.is_acceptable(trial, length) else None
        if new is not None:
            self.length, self.logarithms = taken, self.logarithms + newton.trial_logarithms
            guess_working_set(newton)
            newton.advance(newton.dual_length, min(taken, newton.dual_length))
        return new

    cdef bint is_acceptable(self, Point trial, double length):
        """A trial that passes for any reason but a fall of the objective leaves the iterate's pair in the filter."""
        cdef PrimalDual newton = self.iterate.newton
        cdef double objective = self.iterate.point.objective, before = self.violation, after = newton.trial_violation
        cdef double start = objective + newton.barrier * self.logarithms
        cdef double change = trial.objective - objective + newton.barrier * newton.trial_logarithms
        change -= ROUNDING * fabs(objective)
        if not (after <= self.most_violation and isfinite(change)):
            return False
        for old_objective, old_violation in self.pairs:
            if start + change >= old_objective and after >= old_violation:
                return False
        if self.slope < 0.0 and length * pow(-self.slope, SLOPE_POWER) > pow(before, VIOLATION_POWER):
            if change <= OBJECTIVE_GAIN * length * self.slope:
                return True
            if before <= self.small_violation:
                return False
        if after > max((1.0 - VIOLATION_GAIN) * before, ROUNDING * newton.rows) and change > -OBJECTIVE_GAIN * before:
            return False
        self.pairs.append((start - OBJECTIVE_GAIN * before, (1.0 - VIOLATION_GAIN) * before))
        return True
