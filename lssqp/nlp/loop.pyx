"""What every method's major loop shares: the iterate, the test of optimality, the limits and the log."""

from libc.math cimport INFINITY, NAN

from .._kernels.core.buffers cimport zeros
from .._kernels.core.norms cimport largest

from ..result import Iteration, Status
from ..run import OUT_OF_TIME, STOPPED_BY_CALLBACK

cdef double UNBOUNDED_SIZE = 1e18
cdef double LARGE_X = 1e3, LARGE_GRADIENT = 1e6  # in scaled units: time for new scales
HOPELESS = 300  # iterations in which neither the error nor the objective has reached a new low

OUTGROWN = Status.STALLED, "the iterates have outgrown their scales"
CREEPING = Status.STALLED, "progress is too slow"
ILL_CONDITIONED = Status.STALLED, "the QP subproblem is too ill-conditioned to solve"
INFEASIBLE = (
    Status.INFEASIBLE,
    "locally infeasible: the violation is at a local minimum; other starts may do better",
)
NO_STEP = (
    Status.STALLED,
    "no step improves the point; a function may be noisy or not smooth, or a derivative wrong "
    "(try check_derivatives=True)",
)


cdef class MajorLoop:
    """A method subclasses this, and writes its whole iteration in `solve`."""

    def __init__(self, StandardForm form, run, Record record, Linearisation point):
        self.form, self.run, self.record, self.point = form, run, record, point
        self.scales, self.clock, self.is_watched = form.scales, run.clock, run.is_watched
        self.iteration_limit, self.termination = run.options.major_iterations, Termination(form, run.options, record)
        self.multipliers, self.length, self.patience = zeros(form.rows), NAN, INFINITY

    def solve(self):
        """Iterate until there is a verdict."""
        raise NotImplementedError

    def places(self):
        """The working set, with a basis."""
        raise NotImplementedError

    def work(self):
        """The minor iterations so far, the number of superbasics, and whether the rows are elastic."""
        raise NotImplementedError

    def memory(self):
        """What a warm start should keep."""
        return {}

    def recall(self, memory, multipliers, were_optimal):
        """Start warm. The memory may come from another method."""

    cpdef double gradient_size(self):
        return self.termination.gradient_size(self.point)

    cdef bint sharpen_differences(self):
        """Switch to central differences, once. No verdict rests on forward ones."""
        evaluator = self.form.evaluator
        if not evaluator.differenced or evaluator.second_order:
            return False
        evaluator.second_order = True
        self.point = self.form.linearise(self.point) or self.point
        return True

    cpdef bint sharpen_near_solution(self, bint is_optimal):
        return (is_optimal or self.termination.error < 1e-4) and self.sharpen_differences()

    cpdef bint report(self):
        """Show the assessed point, and return whether the callback asks to stop."""
        return self.is_watched and self.run.report(self.progress())

    cpdef tuple count_iteration(self, bint is_stopped):
        """Count one more iteration, or say why there may be none."""
        verdict = STOPPED_BY_CALLBACK if is_stopped else self.limit()
        self.record.major_iterations += verdict is None
        return verdict

    cdef tuple limit(self):
        form, point = self.form, self.point
        if self.termination.is_feasible and (
            -point.objective > UNBOUNDED_SIZE * max(1.0, form.objective_scale) or largest(point.x) > UNBOUNDED_SIZE
        ):
            return Status.UNBOUNDED, "the objective keeps improving as the feasible iterates grow without bound"
        if self.record.major_iterations >= self.iteration_limit:
            return Status.ITERATION_LIMIT, "the limit on major iterations was reached"
        return OUT_OF_TIME if self.clock.poll() else None

    cpdef tuple need_for_change(self):
        """After a step: whether the loop should be begun again, with other scales or another Hessian model."""
        if self.may_outgrow and (largest(self.point.x) > LARGE_X or largest(self.point.gradient) > LARGE_GRADIENT):
            return OUTGROWN
        return CREEPING if self.termination.since_progress > self.patience else None

    def without_step(self):
        """The verdict when no step is acceptable, unless better derivatives can be had."""
        if self.sharpen_differences():
            return None
        return self.termination.optimal(self.point) if self.termination.keeps_promise else NO_STEP

    cdef progress(self):
        form = self.form
        minor_iterations, superbasics, is_elastic = self.work()
        return Iteration(
            major_iterations=self.record.major_iterations,
            minor_iterations=minor_iterations,
            x=form.user_x(self.point.x),
            objective=self.point.objective / (form.sign * form.objective_scale),
            feasibility_residual=self.termination.user.violation,
            optimality_residual=self.termination.user.optimality,
            step_length=self.length,
            superbasics=superbasics,
            objective_evaluations=form.evaluator.objective.calls,
            elastic=is_elastic,
            seconds=self.clock.elapsed(),
        )
