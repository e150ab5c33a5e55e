"""Line-search SQP: Algorithm 2.3.1 of the thesis, with the safeguards that it lacks.

`Sqp.solve` is the algorithm. Its steps follow in the order in which it calls them.
"""

cimport cython

from ..._kernels.core.control cimport Outcome
from ..._kernels.core.elementwise cimport product, quotient
from ..._kernels.core.norms cimport largest
from ...model.form cimport Linearisation, StandardForm
from ...model.nonlinear_scaling cimport row_drift
from .elastic cimport ElasticMode
from .line_search cimport LineSearch
from .merit cimport Merit
from .quadratic_loop cimport QuadraticLoop
from ..record cimport Record
from .subproblem cimport Step

from .acceptance import SEARCHES
from ..loop import ILL_CONDITIONED, INFEASIBLE, NO_STEP

cdef double SHORT_STEP = 0.03
cdef int TRUSTED_ITERATIONS = 10  # after a new low in the error, the merit function takes the QP's multipliers at once


@cython.final
cdef class Sqp(QuadraticLoop):
    cdef Merit merit
    cdef LineSearch line_search
    cdef ElasticMode elastic
    cdef Step last_step
    cdef int failures, short_steps, tiny_steps
    cdef double short_step_limit
    cdef bint may_rescale_rows

    def __init__(self, StandardForm form, run, Record record, Linearisation point, places, make_hessian):
        QuadraticLoop.__init__(self, form, run, record, point, places, make_hessian)
        self.merit = Merit(form.nonlinear_rows)
        self.line_search = SEARCHES[run.options.line_search](form, self.subproblem, self.merit, point)
        self.elastic = ElasticMode(form, run.options.feasibility_tolerance)
        self.short_step_limit, self.may_rescale_rows = 5.0, form.nonlinear_rows > 0 and run.options.scaling

    def solve(self):
        cdef Step step
        cdef bint is_optimal, is_stopped
        while True:
            # Solve the QP subproblem for a direction and new multipliers.
            step = self.settled_step() or self.find_step()
            if step is None:
                return ILL_CONDITIONED

            # Stop if the point and those multipliers are optimal, and the point is no saddle.
            is_optimal = self.termination.assess(self.point, step.multipliers, self.subproblem.solver)
            self.multipliers = self.termination.multipliers
            if self.sharpen_near_solution(is_optimal):
                continue
            is_stopped = self.report()
            if is_optimal and not self.leave_saddle(step):
                return self.termination.optimal(self.point)

            # Search along the direction on the augmented Lagrangian, and update the Hessian.
            verdict = self.count_iteration(is_stopped) or (None if is_optimal else self.take_step(step))
            if verdict is not None:
                return verdict

    cdef Step settled_step(self):
        """The last step, if it was short and its multipliers fit the new point. Then no subproblem is needed."""
        step, self.last_step = self.last_step, None
        if step is None or largest(step.x) > SHORT_STEP or self.form.evaluator.differenced:
            return None
        return step if self.termination.is_on_target(self.point, step.multipliers) else None

    cdef Step find_step(self):
        """Solve the subproblem, changing it until it gives a usable step."""
        self.subproblem.load(self.point)
        cdef double tolerance = self.termination.subproblem_tolerance(self.point)
        cdef int failures = 0
        while failures < 4:
            self.operator = self.hessian.operator(self.point)
            step = self.subproblem.solve(self.operator, self.elastic.weight, tolerance)
            if self.hessian.revise(self.point, step):
                continue
            if self.elastic.is_needed(self.point, step, self.gradient_size()):
                self.elastic.stiffen(self.gradient_size())
                self.merit.reset()
                self.subproblem.restart(self.point)
            elif not step.is_solved:
                failures += 1
                self.subproblem.restart(self.point, step.outcome == Outcome.INFEASIBLE)
                self.hessian.reset(self.gradient_size() if failures > 1 else 0.0)
            elif self.elastic.is_too_soft(self.point, step) and self.elastic.can_stiffen(self.gradient_size()):
                self.elastic.stiffen(self.gradient_size())
            else:
                return step
        return None

    cdef tuple take_step(self, Step step):
        point = self.point
        if not self.termination.is_feasible and self.elastic.promise(point, step) < 1e-8:
            return INFEASIBLE
        self.set_merit_line(step)
        new, self.length = self.line_search.search(point, step, self.operator, self.elastic.weight)
        if new is None or (self.length < 1e-4 and self.tiny_steps >= 4):
            self.tiny_steps = 0
            return self.recover(step)
        self.merit.advance(self.length)
        multipliers = step.multipliers if self.elastic.weight else self.subproblem.moderated(step.multipliers)
        self.hessian.update(point, new, multipliers, self.length)
        self.point, self.last_step = new, step if self.length == 1 and not self.hessian.was_shifted else None
        self.watch_step_lengths()
        self.follow_row_drift()
        return self.need_for_change()

    cdef set_merit_line(self, Step step):
        """While the error keeps falling, λ jumps to the QP's multipliers and ρ may be zero: long steps pass.

        Otherwise λ moves with the step length, as the thesis's convergence theory needs, and ρ has a floor.
        """
        cdef double size = self.gradient_size(), least_penalty = 0.0
        if self.termination.since_progress <= TRUSTED_ITERATIONS:
            self.merit.has_multipliers = False
        else:
            least_penalty = 1e-3 * size
        if self.termination.scaled.absolute_violation > 0.5 * self.line_search.violation_limit:
            least_penalty = 10.0 * size
        self.merit.set_line(
            self.point, step, self.form.row_lower, self.form.row_upper, self.elastic.weight, size, least_penalty)

    cdef watch_step_lengths(self):
        """Short steps come from penalties left by an earlier phase, or from nearly dependent rows.

        The first are forgotten, at ever longer intervals. A run of tiny steps turns elastic mode on.
        """
        violation = self.termination.scaled.violation
        self.failures *= self.length <= 1e-3
        self.short_steps += self.length < 0.5
        self.tiny_steps = self.tiny_steps + 1 if self.length < 1e-2 else 0
        if self.short_steps > self.short_step_limit:
            self.short_steps, self.short_step_limit = 0, 1.3 * self.short_step_limit
            self.merit.reset()
            if violation < 1e-3:
                self.elastic.weight = 0.0
        if self.tiny_steps >= 3 and not (self.elastic.weight or self.termination.is_feasible):
            self.tiny_steps = 0
            self.elastic.stiffen(self.gradient_size())
            self.merit.reset()
            self.hessian.reset(0.0)

    cdef follow_row_drift(self):
        form = self.form
        if self.elastic.weight or not self.may_rescale_rows:
            return
        factors = row_drift(form, self.point)
        if factors is not None:
            row_scales = product(form.row_scales, factors)
            self.point = form.rescale(self.point, form.column_scales, row_scales, form.objective_scale)
            self.multipliers, self.scales = quotient(self.multipliers, factors), form.scales
            self.last_step = None
            self.merit.rescale(factors)
            self.hessian.rescale(factors)
            self.line_search.allow_for(self.point)

    cdef tuple recover(self, Step step):
        """No step was acceptable. Try the remedies in turn."""
        if self.sharpen_differences():
            return None
        if self.termination.keeps_promise and (self.failures or self.termination.error < 1e-3):
            return None if self.leave_saddle(step) else self.termination.optimal(self.point)
        self.failures += 1
        self.merit.reset()
        if self.failures == 1:
            self.hessian.reset(0.0)
        elif not self.termination.is_feasible and self.elastic.can_stiffen(self.gradient_size()):
            self.elastic.stiffen(self.gradient_size())
            self.hessian.reset(self.elastic.weight)
        elif self.failures == 2:
            self.subproblem.feasibility_tolerance = max(0.01 * self.subproblem.feasibility_tolerance, 1e-13)
            self.hessian.reset(self.gradient_size())
        elif not self.termination.is_feasible and self.elastic.promise(self.point, step) < 1e-5:
            return INFEASIBLE
        else:
            return NO_STEP
        return None

    def leave_saddle(self, step):
        has_left = QuadraticLoop.leave_saddle(self, step)
        if has_left:
            self.merit.reset()
        return has_left
