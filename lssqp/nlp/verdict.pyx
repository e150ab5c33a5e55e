"""When a point is optimal, and which point so far is the best."""

cimport cython
from libc.math cimport INFINITY

from .._kernels.core.elementwise cimport quotient
from .._kernels.core.norms cimport largest

from ..result import Status
from ..run import OPTIMAL

PATIENCE = 25  # iterations without a new low in the error


@cython.final
cdef class Termination:
    """Two tests. The *promise* is the documented one, in the user's units, and `optimal` always needs it.

    It is lenient where gradients are tiny or x is large. So the solver goes on to the *target*, the same
    residuals in scaled units with violations taken absolutely, and settles for the promise only when it
    can make no more progress.
    """

    def __init__(self, StandardForm form, options, Record record):
        self.form, self.record = form, record
        self.feasibility_tolerance = options.feasibility_tolerance
        self.optimality_tolerance = options.optimality_tolerance
        self.floor = form.gradient_floor * form.objective_scale
        self.error = self.least_error = self.least_objective = INFINITY

    cdef double gradient_size(self, Linearisation point):
        return max(largest(point.gradient), self.floor)

    cpdef double subproblem_tolerance(self, Linearisation point):
        """Well inside both tests."""
        cdef StandardForm form = self.form
        cdef double user_size = max(form.objective_scale, largest(quotient(point.gradient, form.column_scales)))
        user_size *= form.least_column_scale
        return 0.01 * self.optimality_tolerance * min(self.gradient_size(point), user_size)

    cpdef bint assess(self, Linearisation point, multipliers, QuadraticSolver solver=None):
        """Return whether the point is optimal, with the QP's multipliers or else with its solver's that ignore H."""
        cdef double feasibility = self.feasibility_tolerance, optimality = self.optimality_tolerance
        if self.measured is not point:
            self.measure(point, multipliers, solver)
        self.measured = None
        self.is_feasible = max(self.user.violation, self.scaled.violation) <= feasibility
        self.keeps_promise = self.is_feasible and self.user.optimality <= optimality
        cdef double violation = max(self.user.absolute_violation, self.scaled.absolute_violation)
        self.note_progress(point)
        cdef bint on_target = violation <= feasibility and self.scaled.optimality <= optimality
        return self.keeps_promise and (on_target or self.since_change > PATIENCE)

    cdef measure(self, Linearisation point, multipliers, QuadraticSolver solver):
        self.scaled = self.form.residuals(point, multipliers, self.floor)
        cdef double tolerance = self.optimality_tolerance
        cdef bint is_feasible = self.scaled.violation <= self.feasibility_tolerance
        if solver is not None and is_feasible and self.scaled.optimality > 0.1 * tolerance:
            others = solver.first_order_multipliers()
            residuals = self.form.residuals(point, others, self.floor)
            if residuals.optimality <= min(tolerance, self.scaled.optimality):
                self.scaled, multipliers = residuals, others
        self.multipliers = multipliers
        self.user = self.form.user_residuals(point, multipliers)

    cdef bint is_on_target(self, Linearisation point, multipliers):
        """Whether both tests hold as they stand. If so, the `assess` that follows need not measure again."""
        if self.form.violation(point.rows)[0] > self.feasibility_tolerance:
            return False
        scaled = self.form.residuals(point, multipliers, self.floor)
        if not self.passes(scaled):
            return False
        user = self.form.user_residuals(point, multipliers)
        if not self.passes(user):
            return False
        self.scaled, self.user, self.multipliers, self.measured = scaled, user, multipliers, point
        return True

    cdef bint passes(self, Residuals residuals) noexcept:
        cdef bint is_feasible = residuals.absolute_violation <= self.feasibility_tolerance
        return is_feasible and residuals.optimality <= self.optimality_tolerance

    cdef note_progress(self, Linearisation point):
        self.error = max(self.scaled.absolute_violation, self.scaled.optimality)
        self.since_progress += 1
        self.since_change += 1
        if self.error < 0.9 * self.least_error:
            self.least_error, self.since_progress, self.since_change = self.error, 0, 0
        if self.is_feasible and point.objective < self.least_objective - 1e-6 * self.gradient_size(point):
            self.least_objective, self.since_change = point.objective, 0
        self.record.offer(self.form, point, self.multipliers, 0.0 if self.is_feasible else self.user.absolute_violation)

    cpdef tuple optimal(self, Linearisation point):
        cdef double noise = self.form.evaluator.gradient_noise * self.form.objective_scale / self.gradient_size(point)
        if noise > 10 * self.optimality_tolerance:
            return Status.STALLED, (
                "the point looks optimal, but rounding in the objective's differences hides its gradient; "
                "give the gradient, or remove a large constant from the objective"
            )
        return OPTIMAL
