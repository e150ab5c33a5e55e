"""Line-search SQP: Algorithm 2.3.1 of the thesis, with the safeguards that it lacks.

`Sqp.solve` is the algorithm. Its steps follow in the order in which it calls them.
"""

cimport cython
from libc.math cimport INFINITY

from ..._kernels.core.buffers cimport zeros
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
from .. import tuning
from ..loop import DEAR, ILL_CONDITIONED, SHORT_STEPS, TINY_STEPS
from ..verdict import NO_STEP

cdef double SETTLED_STEP = tuning.SETTLED_STEP
cdef double CHORD_STEP = tuning.CHORD_STEP
cdef int TRUSTED_ITERATIONS = tuning.TRUSTED_ITERATIONS
cdef int SUBPROBLEM_ATTEMPTS = tuning.SUBPROBLEM_ATTEMPTS
cdef double NO_PROMISE = tuning.NO_PROMISE
cdef double LITTLE_PROMISE = tuning.LITTLE_PROMISE
cdef double NEAR_SOLUTION = tuning.NEAR_SOLUTION
cdef int POLISH_TRIALS = tuning.POLISH_TRIALS
cdef int MOST_TRIALS = tuning.MOST_TRIALS
cdef double SHORT_LENGTH = tuning.SHORT_LENGTH
cdef double TINY_LENGTH = tuning.TINY_LENGTH
cdef double USELESS_LENGTH = tuning.USELESS_LENGTH
cdef double STILL_STEP = tuning.STILL_STEP
cdef int TINY_RUN = tuning.TINY_RUN
cdef double LEAST_PENALTY = tuning.LEAST_PENALTY
cdef double LIMIT_PENALTY = tuning.LIMIT_PENALTY
cdef double SMALL_WORK = tuning.SMALL_WORK
cdef double EARNED_STEPS = tuning.EARNED_STEPS


@cython.final
cdef class Sqp(QuadraticLoop):
    cdef Merit merit
    cdef LineSearch line_search
    cdef ElasticMode elastic
    cdef Step last_step               # if it was taken whole, with a Hessian that was not shifted
    cdef int short_steps, tiny_steps  # the first since they were last reported, the second in a row
    cdef public double short_step_limit
    cdef bint may_rescale_rows
    cdef bint was_chord               # whether the last step came from an old factor
    cdef bint is_dear                 # whether the last subproblem used up the solver's credit
    cdef Linearisation no_saddle      # a point at which the barrier phase found no negative curvature

    def __init__(self, StandardForm form, run, Record record, Linearisation point, places, make_hessian):
        QuadraticLoop.__init__(self, form, run, record, point, places, make_hessian)
        self.merit = Merit(form.nonlinear_rows)
        self.line_search = SEARCHES[run.options.line_search](form, self.subproblem, self.merit, point)
        self.elastic = ElasticMode(form, run.options.feasibility_tolerance)
        self.short_step_limit = tuning.FIRST_SHORT_STEPS
        self.may_rescale_rows = form.nonlinear_rows > 0 and run.options.scaling

    def solve(self):
        cdef Step step
        cdef bint is_optimal, is_stopped
        while True:
            # Solve the QP subproblem for a direction and new multipliers.
            step = self.cheap_step() or self.find_step()
            if step is None:
                return DEAR if self.is_dear else ILL_CONDITIONED

            # Stop if the point and those multipliers are optimal, and the point is no saddle.
            is_optimal = self.judge.assess(self.point, step.multipliers, self.subproblem.solver)
            self.multipliers = self.judge.multipliers
            if self.sharpen_near_solution(is_optimal):
                continue
            is_stopped = self.report()
            if is_optimal and not self.leave_saddle(step):
                return self.judge.optimal()

            # Search along the direction on the augmented Lagrangian, and update the Hessian.
            verdict = self.count_iteration(is_stopped) or (None if is_optimal else self.take_step(step))
            if verdict is not None:
                return verdict

    cdef Step cheap_step(self):
        """After a short step, its own multipliers may fit the new point. If not, its factor may give the next step."""
        step, self.last_step = self.last_step, None
        may_chord, self.was_chord = not (self.was_chord or self.elastic.weight), False
        if step is None or largest(step.x) > SETTLED_STEP or self.form.evaluator.differenced:
            return None
        if self.judge.is_on_target(self.point, step.multipliers):
            return step
        if not may_chord or largest(step.x) > CHORD_STEP or self.subproblem.solver.near_multipliers is None:
            return None
        step = self.subproblem.chord(self.point, self.operator)
        self.was_chord = step is not None
        return step

    cdef Step find_step(self):
        """Solve the subproblem, changing it until it gives a usable step."""
        self.subproblem.load(self.point)
        cdef double tolerance = self.judge.subproblem_tolerance(self.point)
        cdef int failures = 0
        self.subproblem.row_tolerance = self.judge.row_tolerance()
        while failures < SUBPROBLEM_ATTEMPTS:
            self.operator = self.hessian.operator(self.point)
            step = self.subproblem.solve(self.operator, self.elastic.weight, tolerance)
            self.is_dear = step.outcome == Outcome.OVER_BUDGET and not (
                self.subproblem.solver.credit == INFINITY or self.subproblem.is_tentative)
            if self.is_dear:
                return None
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
        cdef double promise = 1.0 if self.judge.is_feasible else self.elastic.promise(point, step)
        if promise < NO_PROMISE:
            return self.judge.infeasible()
        self.set_merit_line(step)
        self.line_search.trials = POLISH_TRIALS if self.judge.is_acceptable else MOST_TRIALS
        new, self.length = self.line_search.search(point, step, self.operator, self.elastic.weight)
        if self.judge.error < NEAR_SOLUTION and (new is None or self.length < TINY_LENGTH):
            nearer = self.judge.nearer_point(step.x, step.multipliers)
            if nearer is not None:
                new, self.length = nearer, 1.0
        if new is None or self.is_useless(step):
            self.tiny_steps = 0
            cannot_stiffen = not self.elastic.can_stiffen(self.gradient_size())
            return self.judge.infeasible() if promise < LITTLE_PROMISE and cannot_stiffen else NO_STEP
        self.merit.advance(self.length)
        solver = self.subproblem.solver
        # A short step from a warm start can neither inflate the multipliers nor change the rows' sizes.
        cdef bint is_near = solver.near_multipliers is not None and largest(step.x) <= SETTLED_STEP
        cdef bint is_moderate = is_near or self.elastic.weight
        multipliers = step.multipliers if is_moderate else self.subproblem.moderated(step.multipliers)
        self.hessian.update(point, new, multipliers, self.length)
        self.point, self.last_step = new, step if self.length == 1 and not self.hessian.was_shifted else None
        if solver.near_multipliers is not None:
            solver.near_multipliers = step.multipliers
        solver.credit += SMALL_WORK + EARNED_STEPS * self.length * solver.newton_work(self.operator)
        if not is_near:
            self.follow_row_drift()
        return self.after_step() or self.trouble_with_lengths()

    cdef bint is_useless(self, Step step):
        """A step that passes the search is still none if it is cut to nothing, or was nothing to begin with."""
        if self.length < USELESS_LENGTH and self.tiny_steps > TINY_RUN:
            return True
        return self.judge.since_change > TINY_RUN and not self.judge.is_acceptable and largest(step.x) < STILL_STEP

    cdef set_merit_line(self, Step step):
        """While the error keeps falling, λ jumps to the QP's multipliers and ρ may be zero: long steps pass.

        Otherwise λ moves with the step length, as the thesis's convergence theory needs, and ρ has a floor.
        """
        cdef double size = self.gradient_size(), least_penalty = 0.0
        if self.judge.since_progress <= TRUSTED_ITERATIONS:
            self.merit.has_multipliers = False
        else:
            least_penalty = LEAST_PENALTY * size
        if self.judge.residuals.scaled_violation > 0.5 * self.line_search.violation_limit:
            least_penalty = LIMIT_PENALTY * size
        self.merit.set_line(
            self.point, step, self.form.row_lower, self.form.row_upper, self.elastic.weight, size, least_penalty)
        self.merit.noise += 0.1 * self.judge.residuals.blur

    cdef tuple trouble_with_lengths(self):
        self.short_steps += self.length < SHORT_LENGTH
        self.tiny_steps = self.tiny_steps + 1 if self.length < TINY_LENGTH else 0
        if self.tiny_steps >= TINY_RUN and not (self.elastic.weight or self.judge.is_feasible):
            self.tiny_steps = 0
            return TINY_STEPS
        if self.short_steps > self.short_step_limit:
            self.short_steps = 0
            return SHORT_STEPS
        return None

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

    def allow(self, double steps):
        """Limit the work of the subproblems to this many Newton steps, and what the iterations earn."""
        self.subproblem.solver.credit = tuning.FREE_WORK + steps * self.subproblem.solver.newton_work(None)

    def take_over(self, multipliers):
        """Begin at a minimum that the barrier phase has found. If it is on target here too, it needs no subproblem."""
        self.last_step = Step(zeros(self.form.size), self.point.rows, multipliers, 0.0, 0.0)
        self.no_saddle, self.judge.is_known = self.point, True

    def forget_penalties(self, bint leave_elastic_mode=False):
        self.merit.reset()
        if leave_elastic_mode:
            self.elastic.weight = 0.0

    def stiffen(self):
        """Enter elastic mode or raise its weight, and return the new weight; zero if it can rise no further."""
        if not self.elastic.can_stiffen(self.gradient_size()):
            return 0.0
        self.elastic.stiffen(self.gradient_size())
        self.merit.reset()
        return self.elastic.weight

    def leave_saddle(self, step):
        has_left = self.point is not self.no_saddle and QuadraticLoop.leave_saddle(self, step)
        if has_left:
            self.merit.reset()
        return has_left
