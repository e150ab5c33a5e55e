"""When a point is optimal, infeasible or unbounded, for every method.

A point is *acceptable* when the residuals that mean the same in any units are within the tolerances, and `optimal`
always needs that. A method goes on to the *target*, where tighter residuals and those in the user's own units are
within the tolerances too. It settles for an acceptable point when it can make no more progress.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from .._kernels.core.buffers cimport doubles_of

from ..options import Options
from ..result import Status
from ..run import OPTIMAL
from . import tuning

cdef int SETTLING_ITERATIONS = tuning.SETTLING_ITERATIONS
cdef double NEAR_TARGET = tuning.NEAR_TARGET
cdef double NEW_LOW = tuning.NEW_LOW
cdef double NOTABLE_DECREASE = tuning.NOTABLE_DECREASE
cdef double SUBPROBLEM_MARGIN = tuning.SUBPROBLEM_MARGIN
cdef double NEAR_SOLUTION = tuning.NEAR_SOLUTION
cdef double UNBOUNDED_SIZE = tuning.UNBOUNDED_SIZE

UNBOUNDED = Status.UNBOUNDED, "the objective keeps improving as the feasible iterates grow without bound"
INFEASIBLE = (
    Status.INFEASIBLE,
    "locally infeasible: the violation is at a local minimum; other starts may do better",
)
DIVERGED = Status.STALLED, "the iterates grow without bound, away from the feasible region"
NO_STEP = (
    Status.STALLED,
    "no step improves the point; a function may be noisy or not smooth, or a derivative wrong "
    "(try check_derivatives=True)",
)
WITHIN_NOISE = Status.OPTIMAL, "the optimality conditions hold, as far as differences of these noisy functions can tell"
BLURRED = (
    Status.STALLED,
    "the point looks optimal, but noise in the functions hides their derivatives; "
    "give the derivatives, or remove a large constant from the objective",
)


@cython.final
cdef class Judge:
    def __init__(self, StandardForm form, options, Record record):
        self.form, self.record = form, record
        self.feasibility_tolerance = options.feasibility_tolerance
        self.optimality_tolerance = options.optimality_tolerance
        self.error = self.least_error = self.least_shortfall = self.least_objective = INFINITY

    cdef double gradient_size(self, Linearisation point):
        cdef StandardForm form = self.form
        return max(form.gradient_size(point.x, point.gradient), form.gradient_floor * form.objective_scale)

    cpdef double subproblem_tolerance(self, Linearisation point):
        """A subproblem must see the reduced cost that keeps the point from the target, however small it is."""
        cdef double tolerance = self.optimality_tolerance * self.gradient_size(point)
        if self.error < NEAR_SOLUTION and self.residuals.optimality.worst > 0.0:
            tolerance = min(tolerance, self.residuals.optimality.worst)
        return SUBPROBLEM_MARGIN * tolerance

    cdef double row_tolerance(self) noexcept:
        """The same for the violation."""
        cdef double tolerance = INFINITY
        if self.error < NEAR_SOLUTION:
            if max(self.residuals.violation.tight, self.residuals.violation.user) > self.feasibility_tolerance:
                tolerance = self.residuals.violation.worst
            if self.residuals.optimality.tight > self.optimality_tolerance and self.residuals.optimality.extent > 0.0:
                tolerance = min(tolerance, self.residuals.optimality.tight * self.residuals.optimality.extent)
        return SUBPROBLEM_MARGIN * tolerance

    cpdef bint assess(self, Linearisation point, multipliers, QuadraticSolver solver=None):
        """Return whether to stop at this point, with the given multipliers or with the solver's that ignore H."""
        if not self.is_measured:
            self.move_to(point, multipliers)
            self.measure(multipliers, solver)
        self.is_measured = False
        self.is_feasible, self.is_acceptable = self.residuals.is_feasible, self.residuals.is_optimal
        self.shortfall = self.residuals.shortfall
        self.note_progress()
        if self.is_enough(self.residuals):
            return True
        self.is_known = False
        cdef int patience = SETTLING_ITERATIONS * (1 if self.shortfall < NEAR_TARGET else 3)
        return self.is_acceptable and (self.shortfall <= 1.0 or self.since_change > patience)

    cdef bint is_enough(self, Residuals residuals) noexcept:
        """A re-solve, like the barrier phase, does not spend an iteration on the last digit of the target."""
        return (self.is_known or (self.is_warm and residuals.shortfall <= NEAR_TARGET)) and self.is_confirmed(residuals)

    cdef bint is_confirmed(self, Residuals residuals) noexcept:
        """Enough where another loop or an earlier solve has ended: acceptable, and in the user's units too."""
        return residuals.is_optimal and residuals.optimality.user <= self.optimality_tolerance

    cdef move_to(self, Linearisation point, multipliers):
        """Let the record learn from the step, unless the scales changed on the way or the point did not."""
        if point is not self.point:
            self.record.visit(self.form, point)
            if self.residuals is not None and self.scales is self.form.scales:
                self.record.learn(self.form, self.point, point, multipliers, self.residuals.terms)
        self.point, self.scales = point, self.form.scales
        if self.form.evaluator.differenced:
            self.record.yardstick.error = self.form.difference_errors(multipliers)

    cdef measure(self, multipliers, QuadraticSolver solver):
        cdef Residuals residuals = self.form.residuals(self.record.yardstick, self.point, multipliers)
        self.residuals, self.multipliers = residuals, multipliers
        if solver is None or not residuals.is_feasible or residuals.shortfall <= 0.1:
            return
        if residuals.scaled_violation > NEAR_SOLUTION:
            return
        self.consider(solver.first_order_multipliers())
        if self.is_known and self.known_multipliers is not None and not self.is_enough(self.residuals):
            self.consider(self.known_multipliers)

    cdef consider(self, others):
        """Take these multipliers if they pass, and do better than those at hand."""
        cdef Residuals residuals = self.form.residuals(self.record.yardstick, self.point, others)
        cdef bint is_better = residuals.shortfall < self.residuals.shortfall or not self.residuals.is_optimal
        if residuals.is_optimal and (is_better or (self.is_enough(residuals) and not self.is_enough(self.residuals))):
            self.residuals, self.multipliers = residuals, others

    cdef bint is_on_target(self, Linearisation point, multipliers):
        """If the point is, the `assess` that follows need not measure it again."""
        if self.form.violation(point.rows)[0] > self.feasibility_tolerance:
            return False
        self.move_to(point, multipliers)
        residuals = self.form.residuals(self.record.yardstick, point, multipliers)
        self.is_measured = residuals.shortfall <= 1.0 or self.is_enough(residuals)
        if self.is_measured:
            self.residuals, self.multipliers = residuals, multipliers
        return self.is_measured

    cdef note_progress(self):
        cdef Linearisation point = self.point
        cdef double size = self.gradient_size(point)
        self.error = max(self.residuals.scaled_violation, self.residuals.scaled_optimality / size)
        self.since_progress += 1
        self.since_change += 1
        if self.error < NEW_LOW * self.least_error:
            self.least_error, self.since_progress, self.since_change = self.error, 0, 0
        if self.shortfall < NEW_LOW * self.least_shortfall and self.error < NEAR_SOLUTION:
            self.least_shortfall, self.since_progress, self.since_change = self.shortfall, 0, 0
        if self.is_feasible and point.objective < self.least_objective - NOTABLE_DECREASE * size:
            self.least_objective, self.since_change = point.objective, 0
        self.record.offer(self.form, point, self.multipliers, self.residuals)

    cdef tuple runaway(self):
        """The verdict if the iterates have gone so far that bounds mean nothing, or the objective has fallen as far.

        Both are measured by the first scales, since later ones grow with the iterates.
        """
        cdef StandardForm form = self.form
        cdef int j
        cdef double* x = doubles_of(self.point.x, form.size)
        cdef double* low = doubles_of(form.lower, form.size)
        cdef double* high = doubles_of(form.upper, form.size)
        cdef double* scale = doubles_of(form.column_scales, form.size)
        cdef double* first = doubles_of(self.record.first_scales[0], form.size)
        cdef double fall = self.record.first_objective - self.point.objective / form.objective_scale
        cdef double size = fall / max(1.0, 1.0 / <double> self.record.first_scales[2])
        for j in range(form.size):
            if fabs(high[j] if x[j] > 0.0 else low[j]) == INFINITY:
                size = max(size, fabs(x[j]) * scale[j] / first[j])
        if size <= UNBOUNDED_SIZE or not fall > 0.0:
            return None
        return UNBOUNDED if self.is_feasible else DIVERGED if size > tuning.DIVERGED_SIZE else None

    def nearer_point(self, move, multipliers):
        """The end of a step, if the residuals there are much smaller; else None.

        Near a solution the change of a merit function is lost in noise long before the derivatives are.
        """
        cdef StandardForm form = self.form
        point = form.linearise(form.evaluate(form.clipped(self.point.x + move)))
        if point is None:
            return None
        cdef double shortfall = form.residuals(self.record.yardstick, point, multipliers).shortfall
        return point if shortfall < 0.5 * self.least_shortfall else None

    def optimal(self):
        """The verdict on an acceptable point."""
        if self.residuals.doubt <= tuning.HARMLESS_DOUBT * self.optimality_tolerance:
            return OPTIMAL
        is_strict = self.optimality_tolerance < Options.optimality_tolerance
        return BLURRED if is_strict or self.residuals.doubt > tuning.MOST_DOUBT else WITHIN_NOISE

    def infeasible(self):
        """The verdict when a method can lower the violation no further.

        Its multipliers are then those of the violation alone. Unless they make the point stationary in any units,
        the method has only stalled.
        """
        is_stationary = self.residuals.stationarity <= tuning.STATIONARY_VIOLATION
        return INFEASIBLE if is_stationary and self.residuals.conflict > tuning.CLEAR_CONFLICT else NO_STEP
