"""What every method's major loop shares: the iterate, the test of optimality, the limits and the log."""

from libc.math cimport INFINITY, NAN

from .._kernels.core.buffers cimport zeros
from .._kernels.core.norms cimport largest

from ..result import Iteration, Status
from ..run import OUT_OF_REACH, OUT_OF_TIME, STOPPED_BY_CALLBACK, Stop
from . import tuning

cdef double OUTGROWN_X = tuning.OUTGROWN_X
cdef double OUTGROWN_GRADIENT = tuning.OUTGROWN_GRADIENT
cdef double GOOD_LENGTH = tuning.GOOD_LENGTH
cdef double NEAR_SOLUTION = tuning.NEAR_SOLUTION

# The troubles that a loop hands to the recovery policy, besides the verdicts NO_STEP and INFEASIBLE.
OUTGROWN = Status.STALLED, "the iterates have outgrown their scales"
CREEPING = Status.STALLED, "progress is too slow"
DEAR = Status.STALLED, "the subproblems are dear"
SHORT_STEPS = Status.STALLED, "many steps have been short"
TINY_STEPS = Status.STALLED, "the steps are tiny"
ILL_CONDITIONED = Status.STALLED, "the QP subproblem is too ill-conditioned to solve"


cdef class MajorLoop:
    """A method subclasses this, and writes its whole iteration in `solve`."""

    def __init__(self, StandardForm form, run, Record record, Linearisation point):
        self.form, self.run, self.record, self.point = form, run, record, point
        record.visit(form, point)
        self.scales, self.clock, self.is_watched, self.reach = form.scales, run.clock, run.is_watched, run.reach
        self.iteration_limit, self.judge = run.options.major_iterations, Judge(form, run.options, record)
        self.multipliers, self.length, self.patience, self.term = zeros(form.rows), NAN, INFINITY, INFINITY

    def solve(self):
        """Iterate until there is a verdict."""
        raise NotImplementedError

    def places(self):
        """The working set, with a basis."""
        raise NotImplementedError

    def working_set(self):
        """The same, with or without a basis."""
        return self.places()

    def work(self):
        """The minor iterations so far, the number of superbasics, and whether the rows are elastic."""
        raise NotImplementedError

    def memory(self):
        """What a warm start should keep."""
        return {}

    def recall(self, memory, multipliers, were_optimal):
        """Start warm. The memory may come from another method."""

    def near_multipliers(self):
        """The latest multipliers, if the loop began near a solution; else None."""

    cpdef double gradient_size(self):
        return self.judge.gradient_size(self.point)

    def sharpen_differences(self):
        """Fit central differences to the functions here, unless that was done nearby. Return whether it was news."""
        form = self.form
        if not (form.evaluator.differenced and form.evaluator.fit_differences(form.user_x(self.point.x))):
            return False
        self.point = form.linearise(self.point) or self.point
        return True

    cpdef bint sharpen_near_solution(self, bint is_optimal):
        """No verdict rests on forward differences, or on steps that were fitted somewhere else."""
        if not self.form.evaluator.differenced:
            return False
        cdef bint is_time = is_optimal or (self.judge.error < NEAR_SOLUTION and not self.form.evaluator.second_order)
        return is_time and self.sharpen_differences()

    cpdef bint report(self):
        """Show the assessed point, and return whether the callback asks to stop."""
        return self.is_watched and self.run.report(self.progress())

    cpdef tuple count_iteration(self, bint is_stopped):
        """Count one more iteration, or say why there may be none."""
        verdict = STOPPED_BY_CALLBACK if is_stopped else self.limit()
        self.record.major_iterations += verdict is None
        return verdict

    cdef tuple limit(self):
        if self.reach < INFINITY and largest(self.form.user_x(self.point.x)) > self.reach:
            raise Stop(OUT_OF_REACH)
        verdict = self.judge.runaway()
        if verdict is not None:
            return verdict
        if self.record.major_iterations >= self.iteration_limit:
            return Status.ITERATION_LIMIT, "the limit on major iterations was reached"
        return OUT_OF_TIME if self.clock.poll() else None

    cpdef tuple after_step(self):
        """Return the trouble, if the loop needs other scales or another Hessian model."""
        cdef Linearisation point = self.point
        self.good_steps += self.length > GOOD_LENGTH
        if self.may_outgrow and (self.form.extent(point.x) > OUTGROWN_X or self.gradient_size() > OUTGROWN_GRADIENT):
            return OUTGROWN
        cdef bint is_slow = self.judge.since_progress > self.patience or self.record.major_iterations > self.term
        return CREEPING if is_slow else None

    cdef progress(self):
        form = self.form
        minor_iterations, superbasics, is_elastic = self.work()
        return Iteration(
            major_iterations=self.record.major_iterations,
            minor_iterations=minor_iterations,
            x=form.user_x(self.point.x),
            objective=self.point.objective / (form.sign * form.objective_scale),
            feasibility_residual=self.judge.residuals.feasibility_residual,
            optimality_residual=self.judge.residuals.optimality_residual,
            step_length=self.length,
            superbasics=superbasics,
            objective_evaluations=form.evaluator.objective.calls,
            elastic=is_elastic,
            seconds=self.clock.elapsed(),
        )
