"""Runs the major loop, and runs it again, changed, when it ends without an answer that can be trusted.

A stationary point of the violation may be a saddle or a maximum, and a Hessian model that creeps on one
problem flies on the next. So `infeasible` and `stalled` are said only after other starts have failed too.
"""

from collections.abc import Iterator

import numpy as np

from .._kernels.norms import largest
from ..arrays import Indices, Vector
from ..model.derivative_check import check_derivatives
from ..model.form import Linearisation, StandardForm
from ..model.nonlinear_scaling import scaled_start
from ..result import Result, Status
from ..run import Run, Stop, Verdict
from .loop import CREEPING, OUTGROWN, MajorLoop
from .record import Record
from .start import first_point, nearest_feasible, nudged

FIRST_PATIENCE = 40.0  # iterations without progress before another Hessian model takes over
MOST_RESCALES = 4


class Attempts:
    def __init__(self, form: StandardForm, run: Run, method: type[MajorLoop], models: list[str]) -> None:
        self.form, self.run, self.record = form, run, Record()
        self.method, self.models, self.first_models = method, models, models.copy()
        self.patience = FIRST_PATIENCE
        self.rescales = 0
        self.last_resort: type[MajorLoop] | None = None
        self.loop: MajorLoop | None = None

    def solve(self) -> Verdict:
        earlier = self.run.warm_start
        loop = self.begin(self.start_at(self.form.problem.x0)) if earlier is None else self.begin_warm(earlier)
        self.origin = loop.point.x * self.form.column_scales
        if self.run.options.check_derivatives:
            check_derivatives(self.form.evaluator, self.origin)
        verdict = self.pursue(loop)
        for x in self.other_starts():
            if verdict[0] not in (Status.INFEASIBLE, Status.STALLED):
                break
            try:
                loop = self.begin(self.start_at(x))
            except Stop as stop:
                if stop.verdict[0] is Status.TIME_LIMIT:
                    raise
                continue
            later = self.pursue(loop)
            is_feasible = self.record.best_rank[0] == 0
            if later[0] not in (Status.STALLED, Status.INFEASIBLE) or (
                later[0] is Status.INFEASIBLE and not is_feasible
            ):
                verdict = later
        if verdict[0] in (Status.INFEASIBLE, Status.STALLED) and self.last_resort is not None:
            verdict = self.try_method(self.last_resort) or verdict
        if verdict[0] is Status.INFEASIBLE and self.record.best_rank[0] == 0:
            return Status.STALLED, "the iterates left the feasible region and found no way back; this is the best point"
        return verdict

    def try_method(self, method: type[MajorLoop]) -> Verdict | None:
        """From the first point, for as long as it makes progress. Its failure says nothing new."""
        self.method, self.models = method, self.first_models
        loop = self.begin(self.start_at(self.origin))
        loop.patience, loop.may_outgrow = FIRST_PATIENCE, False
        verdict = loop.solve()
        return verdict if verdict[0] in (Status.OPTIMAL, Status.INTERRUPTED) else None

    def other_starts(self) -> Iterator[Vector]:
        yield self.near_last_point(0.01)
        if len(self.models) > 1:
            self.models.reverse()
            yield self.origin
        yield self.near_last_point(-0.3)

    def near_last_point(self, size: float) -> Vector:
        assert self.loop is not None
        return nudged(self.form, self.loop.point.x, size) * self.form.column_scales

    def pursue(self, loop: MajorLoop) -> Verdict:
        """Go on from where the loop stops for want of other scales or of another Hessian model."""
        while (verdict := loop.solve()) in (OUTGROWN, CREEPING):
            point, places = loop.point, loop.places()
            if verdict is CREEPING:
                self.models.reverse()
                self.patience *= 1.5
            else:
                self.rescales += 1
                unscaled = self.form.rescale(point, np.ones(self.form.size), np.ones(self.form.rows), 1.0)
                point = self.scaled(unscaled)
            loop = self.begin(point, places)
        return verdict

    def begin(self, point: Linearisation, places: Indices | None = None) -> MajorLoop:
        self.loop = loop = self.method(self.form, self.run, self.record, point, places, self.models[0])
        if len(self.models) > 1:
            loop.patience = self.patience
        loop.may_outgrow = self.run.options.scaling and self.rescales < MOST_RESCALES
        return loop

    def begin_warm(self, earlier: Result) -> MajorLoop:
        """The earlier scales are kept, since the Hessian's memory is in them."""
        form, memory = self.form, earlier.state.memory
        x = memory.get("last_x", earlier.x)
        x = np.where(np.isfinite(x), x, form.problem.x0)
        if "column_scales" in memory:
            form.set_scales(memory["column_scales"], memory["row_scales"], float(memory["objective_scale"][0]))
            form.gradient_floor = float(memory["gradient_floor"][0])
            point = self.with_fitting_differences(first_point(form, self.run, x / form.column_scales))
        else:
            point = self.start_at(x)
        loop = self.begin(point, earlier.state.places)
        multipliers = np.nan_to_num(earlier.multipliers) * form.sign * form.objective_scale / form.row_scales
        loop.recall(memory, multipliers, earlier.success)
        return loop

    def start_at(self, x: Vector) -> Linearisation:
        """The first point is scaled from scratch. A later one keeps the scales."""
        if self.loop is not None:
            return first_point(self.form, self.run, x / self.form.column_scales)
        return self.with_fitting_differences(self.scaled(first_point(self.form, self.run, x)))

    def scaled(self, point: Linearisation) -> Linearisation:
        form = self.form
        return scaled_start(
            form, point, self.run.options.scaling, lambda x: nearest_feasible(form, self.run, nudged(form, x, 0.01))
        )

    def with_fitting_differences(self, point: Linearisation) -> Linearisation:
        """Difference again if the scales, or the size of the objective, call for quite other steps."""
        form = self.form
        is_coarse = form.evaluator.note_variation(point.objective, max(1.0, largest(point.gradient)))
        if form.evaluator.differenced and (is_coarse or form.least_column_scale < 0.01):
            return form.linearise(point) or point
        return point
