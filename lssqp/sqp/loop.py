"""What every method's major loop shares: the iterate, the test of optimality, the limits and the log."""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._kernels.norms import largest
from ..arrays import Indices, Vector
from ..model.form import Linearisation, StandardForm
from ..result import Iteration, Status
from ..run import OUT_OF_TIME, STOPPED_BY_CALLBACK, Run, Verdict
from .record import Record, Snapshot
from .termination import Termination

UNBOUNDED_SIZE = 1e18
HOPELESS = 300  # iterations in which neither the error nor the objective has reached a new low
LARGE_X, LARGE_GRADIENT = 1e3, 1e6  # in scaled units: time for new scales

OUTGROWN: Verdict = Status.STALLED, "the iterates have outgrown their scales"
CREEPING: Verdict = Status.STALLED, "progress is too slow"
ILL_CONDITIONED: Verdict = Status.STALLED, "the QP subproblem is too ill-conditioned to solve"
INFEASIBLE: Verdict = (
    Status.INFEASIBLE,
    "locally infeasible: the violation is at a local minimum; other starts may do better",
)
NO_STEP: Verdict = (
    Status.STALLED,
    "no step improves the point; a function may be noisy or not smooth, or a derivative wrong "
    "(try check_derivatives=True)",
)


class MajorLoop(ABC):
    """`places` is a working set to start from, if there is one, and `model` the name of a Hessian model."""

    def __init__(
        self, form: StandardForm, run: Run, record: Record, point: Linearisation, places: Indices | None, model: str
    ) -> None:
        self.form, self.run, self.record, self.point = form, run, record, point
        self.scales = form.scales
        self.termination = Termination(form, run.options, record)
        self.multipliers, self.length = np.zeros(form.rows), math.nan
        self.patience, self.may_outgrow = math.inf, False

    @abstractmethod
    def iterate(self) -> Verdict | None: ...

    @abstractmethod
    def places(self) -> Indices:
        """The working set, with a basis."""

    @abstractmethod
    def work(self) -> tuple[int, int, bool]:
        """The minor iterations so far, the number of superbasics, and whether the rows are elastic."""

    def memory(self) -> dict[str, Vector]:
        """What a warm start should keep."""
        return {}

    def recall(self, memory: dict[str, Vector], multipliers: Vector, were_optimal: bool) -> None:  # noqa: B027
        """Start warm. The memory may come from another method."""

    def solve(self) -> Verdict:
        verdict = None
        while verdict is None:
            verdict = self.iterate()
        self.record.minor_iterations = self.work()[0]
        return verdict

    def snapshot(self) -> Snapshot:
        return Snapshot(self.point, self.multipliers, self.scales)

    @property
    def gradient_size(self) -> float:
        return self.termination.gradient_size(self.point)

    def sharpen_differences(self) -> bool:
        """Switch to central differences, once. No verdict rests on forward ones."""
        evaluator = self.form.evaluator
        if not evaluator.differenced or evaluator.second_order:
            return False
        evaluator.second_order = True
        self.point = self.form.linearise(self.point) or self.point
        return True

    def sharpen_near_solution(self, is_optimal: bool) -> bool:
        return (is_optimal or self.termination.error < 1e-4) and self.sharpen_differences()

    def report(self) -> bool:
        """Show the assessed point, and return whether the callback asks to stop."""
        return self.run.is_watched and self.run.report(self.progress())

    def count_iteration(self, is_stopped: bool) -> Verdict | None:
        """Count one more iteration, or say why there may be none."""
        verdict = STOPPED_BY_CALLBACK if is_stopped else self.limit()
        self.record.major_iterations += verdict is None
        return verdict

    def limit(self) -> Verdict | None:
        form, point = self.form, self.point
        if self.termination.is_feasible and (
            -point.objective > UNBOUNDED_SIZE * max(1.0, form.objective_scale) or largest(point.x) > UNBOUNDED_SIZE
        ):
            return Status.UNBOUNDED, "the objective keeps improving as the feasible iterates grow without bound"
        if self.record.major_iterations >= self.run.options.major_iterations:
            return Status.ITERATION_LIMIT, "the limit on major iterations was reached"
        return OUT_OF_TIME if self.run.clock.expired() else None

    def need_for_change(self) -> Verdict | None:
        """After a step: whether the loop should be begun again, with other scales or another Hessian model."""
        if self.may_outgrow and (largest(self.point.x) > LARGE_X or largest(self.point.gradient) > LARGE_GRADIENT):
            return OUTGROWN
        return CREEPING if self.termination.since_progress > self.patience else None

    def without_step(self) -> Verdict | None:
        """The verdict when no step is acceptable, unless better derivatives can be had."""
        if self.sharpen_differences():
            return None
        return self.termination.optimal(self.point) if self.termination.keeps_promise else NO_STEP

    def progress(self) -> Iteration:
        form, (minor_iterations, superbasics, is_elastic) = self.form, self.work()
        return Iteration(
            major_iterations=self.record.major_iterations,
            minor_iterations=minor_iterations,
            x=self.point.x * form.column_scales,
            objective=self.point.objective / (form.sign * form.objective_scale),
            feasibility_residual=self.termination.user.violation,
            optimality_residual=self.termination.user.optimality,
            step_length=self.length,
            superbasics=superbasics,
            objective_evaluations=form.evaluator.objective.calls,
            elastic=is_elastic,
            seconds=self.run.clock.elapsed(),
        )
