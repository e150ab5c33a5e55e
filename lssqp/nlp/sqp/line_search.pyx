"""The search along a QP's step. It needs function values only, and derivatives at the point it accepts."""

from libc.math cimport INFINITY, NAN, isfinite

from ..._kernels.core.elementwise cimport combined
from ..._kernels.core.norms cimport distance, inner, largest

from ..tuning import MOST_TRIALS

VIOLATION_LIMIT = 10.0  # on any row, relative to the worst at the start
SUFFICIENT_DECREASE = 1e-4  # σ of (2.2.14)
cdef double FIRST_DECREASE = 0.2  # the first step may rest on no curvature at all, and land on some far plateau
cdef double NEARLY_ALL = 0.9  # of a step that ends where a function has a value but no slope, as a root does at 0


cdef class LineSearch:
    def __init__(self, StandardForm form, Subproblem subproblem, Merit merit, Linearisation point):
        self.form, self.subproblem, self.merit = form, subproblem, merit
        self.violation_limit, self.step_limit = VIOLATION_LIMIT, form.problem._step_limit
        self.trials = MOST_TRIALS
        self.funnel, self.decrease = INFINITY, FIRST_DECREASE
        self.allow_for(point)

    cpdef allow_for(self, Linearisation point):
        """Keep the violation limit well above a point that was not reached by a search."""
        self.violation_limit = max(self.violation_limit, VIOLATION_LIMIT * self.form.violation(point.rows)[0])

    cpdef tuple search(self, Linearisation point, Step step, Hessian hessian, double elastic_weight):
        """Backtrack along x + α p + α² d, where the second-order correction d is zero until the unit step fails.

        d comes from the subproblem with `hessian`; without one, it stays zero.
        """
        cdef StandardForm form = self.form
        cdef double worst, total, change, length = self.first_length(point, step), decrease = self.decrease
        cdef bint is_accepted
        cdef int count
        self.is_elastic, self.decrease = elastic_weight > 0.0, SUFFICIENT_DECREASE
        cdef double slope = min(self.start_line(point, step, elastic_weight), 0.0)
        correction = None
        for count in range(self.trials):
            direction = step.x if correction is None else combined(step.x, length, correction)
            x = form.clipped(combined(point.x, length, direction))
            if length < 1e-10 or distance(x, point.x) == 0.0:
                break
            rows = form.row_values(x)
            worst, total = form.violation(rows)
            if not (worst <= self.violation_limit and isfinite(total)):
                length *= 0.3 if isfinite(total) else 0.1
                continue
            trial = form.point_with(x, rows)
            is_accepted, change = self.judge(point, trial, length, decrease * length * slope)
            if is_accepted:
                accepted = form.linearise(trial)
                if accepted is not None:
                    return accepted, length
                if count == 0:
                    length *= NEARLY_ALL
                    continue
                change = NAN
            if length == 1.0 and correction is None and hessian is not None and self.curvature_is_to_blame(trial, step):
                correction = self.subproblem.correction(hessian, step, combined(rows, -1.0, step.rows))
                if correction is not None:
                    continue
            length *= shortening(length * slope, change)
        return None, 0.0

    cpdef double first_length(self, Linearisation point, Step step):
        cdef double size = largest(step.x)
        return min(1.0, self.step_limit * self.form.extent(point.x) / size) if size > 0 else 0.0

    cpdef double start_line(self, Linearisation point, Step step, double elastic_weight):
        """The slope of the merit function."""
        return self.merit.slope

    cpdef tuple judge(self, Linearisation point, Point trial, double length, double wanted):
        """Whether to accept the trial, and the change of the merit function, which should be at most `wanted`."""
        cdef double change = self.merit.value(length, trial.objective, trial.rows) - self.merit.start
        cdef bint decreases = change <= wanted + self.merit.noise
        return decreases or (not self.is_elastic and self.narrows_funnel(point, trial, length)), change

    cdef bint narrows_funnel(self, Linearisation point, Point trial, double length):
        """A step that the merit function rejects is still taken if it sets a new low for the violation.

        Each such step lowers the bar, so there are finitely many unless the violation goes to zero.
        """
        cdef double before = self.form.violation(point.rows)[1], violation = self.form.violation(trial.rows)[1]
        cdef double bar = min(self.funnel, before)
        if before <= 1e-6 or length <= 0.05 or violation >= (1.0 - 0.1 * length) * bar:
            return False
        self.funnel = 0.5 * (bar + violation)
        return True

    cpdef bint curvature_is_to_blame(self, Point trial, Step step):
        """Whether the step would lower the merit function if the rows were put back on their linearisations."""
        if self.form.nonlinear_rows == 0:
            return False
        error = combined(trial.rows, -1.0, step.rows)
        cdef double corrected = trial.objective - inner(step.multipliers, error) + self.merit.elastic_slope
        return corrected < self.merit.start and largest(error) < largest(step.x)


cpdef double shortening(double predicted, double change) noexcept:
    """The minimiser of the interpolating parabola, as a safeguarded fraction of the last length."""
    if not isfinite(change) or change <= predicted:
        return 0.25
    return min(max(-0.5 * predicted / (change - predicted), 0.1), 0.6)
