"""The part of a major loop that takes its steps from QP subproblems, by line search or by trust region."""

import math
from abc import abstractmethod

from .._kernels.hessian import Hessian
from ..arrays import Indices, Vector
from ..model.form import Linearisation, StandardForm
from ..run import Run, Verdict
from .hessians.choice import hessian_model
from .loop import ILL_CONDITIONED, MajorLoop
from .record import Record
from .saddle import SaddleEscape
from .subproblem import Step, Subproblem


class QuadraticLoop(MajorLoop):
    operator: Hessian  # of the last subproblem

    def __init__(
        self, form: StandardForm, run: Run, record: Record, point: Linearisation, places: Indices | None, model: str
    ) -> None:
        super().__init__(form, run, record, point, places, model)
        self.subproblem = Subproblem(form, run, point, places)
        self.subproblem.engine.control.iterations = record.minor_iterations
        self.hessian = hessian_model(model, form, self.subproblem, run.options)
        self.saddle = SaddleEscape(form, self.subproblem, self.hessian)

    @abstractmethod
    def next_step(self) -> Step | None: ...

    @abstractmethod
    def take_step(self, step: Step) -> Verdict | None: ...

    def iterate(self) -> Verdict | None:
        step = self.next_step()
        if step is None:
            return ILL_CONDITIONED
        is_optimal = self.termination.assess(
            self.point, step.multipliers, self.subproblem.engine.first_order_multipliers
        )
        self.multipliers = self.termination.multipliers
        if self.sharpen_near_solution(is_optimal):
            return None
        is_stopped = self.report()
        if is_optimal and not self.leave_saddle(step):
            return self.termination.optimal(self.point)
        return self.count_iteration(is_stopped) or (None if is_optimal else self.take_step(step))

    def correction(self, step: Step, error: Vector) -> Vector | None:
        return self.subproblem.correction(self.operator, step, error)

    def leave_saddle(self, step: Step) -> bool:
        new = self.saddle.next_point(self.point, step, self.gradient_size)
        if new is not None:
            self.point, self.length = new, math.nan
        return new is not None

    def places(self) -> Indices:
        self.subproblem.solver.ensure_basis()
        return self.subproblem.engine.places.copy()

    def work(self) -> tuple[int, int, bool]:
        engine = self.subproblem.engine
        return engine.control.iterations, engine.basis.superbasic_count, engine.control.elastic_rows > 0

    def memory(self) -> dict[str, Vector]:
        return self.hessian.memory()

    def recall(self, memory: dict[str, Vector], multipliers: Vector, were_optimal: bool) -> None:
        self.hessian.recall(memory, multipliers if were_optimal else self.subproblem.moderated(multipliers))
