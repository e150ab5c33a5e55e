"""Runs the major loop, and runs it again, changed, when it ends without an answer that can be trusted.

A stationary point of the violation may be a saddle or a maximum, and a Hessian model that creeps on one
problem flies on the next. So `infeasible` and `stalled` are said only after other starts have failed too.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._kernels.core.norms import largest
from ..arrays import Indices, Vector
from ..model.derivative_check import check_derivatives
from ..model.form import Linearisation, StandardForm
from ..model.functions import OutOfTime
from ..result import Result, Status
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Run, Stop, Verdict
from .hessians.choice import hessian_model
from .loop import CREEPING, OUTGROWN, MajorLoop
from .record import Record
from .results import result_of, result_without_point
from .start import first_point, nudged, scaled_start

Method = Callable[..., MajorLoop]

FIRST_PATIENCE = 40.0  # iterations without progress before another Hessian model takes over
BFGS_PATIENCE = 200.0  # longer, since the model that takes over from BFGS costs a gradient for each variable
MOST_RESCALES = 4
DOUBTFUL = Status.INFEASIBLE, Status.STALLED
ASTRAY = Status.STALLED, "the iterates left the feasible region and found no way back; this is the best point"


class Attempts:
    loop: MajorLoop

    def __init__(self, form: StandardForm, run: Run, method: Method, models: list[str]) -> None:
        self.form, self.run, self.record = form, run, Record()
        self.patience = BFGS_PATIENCE if models[0] == "bfgs" else FIRST_PATIENCE
        self.method, self.models, self.first_models = method, models, models[:]
        self.last_resort: Method | None = None
        self.rescales, self.has_begun = 0, False

    def solve(self) -> Result:
        try:
            verdict = self.find_verdict()
        except Stop as stop:
            verdict = stop.verdict
        except OutOfTime:
            verdict = OUT_OF_TIME
        except KeyboardInterrupt:
            verdict = STOPPED_BY_KEYBOARD
        if not self.has_begun:
            return result_without_point(self.form, self.run, verdict)
        return result_of(self.loop, verdict)

    def find_verdict(self) -> Verdict:
        earlier = self.run.warm_start
        loop = self.begin(self.start_at(self.form.problem.x0)) if earlier is None else self.begin_warm(earlier)
        self.origin = self.form.user_x(loop.point.x)
        if self.run.options.check_derivatives:
            check_derivatives(self.form.evaluator, self.origin)
        verdict = self.pursue(loop)
        if verdict[0] not in DOUBTFUL:
            return verdict
        verdict = self.try_start(self.near_last_point(0.01), verdict)
        if verdict[0] in DOUBTFUL and len(self.models) > 1:
            self.models.reverse()
            verdict = self.try_start(self.origin, verdict)
        if verdict[0] in DOUBTFUL:
            verdict = self.try_start(self.near_last_point(-0.3), verdict)
        if verdict[0] in DOUBTFUL and self.last_resort is not None:
            verdict = self.try_method(self.last_resort) or verdict
        return ASTRAY if verdict[0] is Status.INFEASIBLE and self.record.best_violation == 0.0 else verdict

    def try_start(self, x: Vector, verdict: Verdict) -> Verdict:
        """Return the verdict from x if that says more than the one so far."""
        try:
            loop = self.begin(self.start_at(x))
        except Stop as stop:
            if stop.verdict[0] is Status.TIME_LIMIT:
                raise
            return verdict
        later = self.pursue(loop)
        if later[0] is Status.STALLED or (later[0] is Status.INFEASIBLE and self.record.best_violation == 0.0):
            return verdict
        return later

    def try_method(self, method: Method) -> Verdict | None:
        """From the first point, for as long as it makes progress. Its failure says nothing new."""
        self.method, self.models = method, self.first_models
        loop = self.begin(self.start_at(self.origin))
        loop.patience, loop.may_outgrow = FIRST_PATIENCE, False
        verdict = loop.solve()
        return verdict if verdict[0] in (Status.OPTIMAL, Status.INTERRUPTED) else None

    def near_last_point(self, size: float) -> Vector:
        return self.form.user_x(nudged(self.form, self.loop.point.x, size))

    def pursue(self, loop: MajorLoop) -> Verdict:
        """Go on from where the loop stops for want of other scales or of another Hessian model."""
        form = self.form
        while True:
            verdict = loop.solve()
            if verdict is not OUTGROWN and verdict is not CREEPING:
                return verdict
            point, places = loop.point, loop.places()
            if verdict is CREEPING:
                self.models.reverse()
                self.patience *= 1.5
            else:
                self.rescales += 1
                unscaled = form.rescale(point, np.ones(form.size), np.ones(form.rows), 1.0)
                point = scaled_start(form, self.run, unscaled)
            loop = self.begin(point, places)

    def begin(self, point: Linearisation, places: Indices | None = None) -> MajorLoop:
        if self.has_begun:
            self.record.minor_iterations = self.loop.work()[0]
        self.loop = self.method(self.form, self.run, self.record, point, places, partial(hessian_model, self.models[0]))
        self.has_begun = True
        if len(self.models) > 1:
            self.loop.patience = self.patience
        self.loop.may_outgrow = self.run.options.scaling and self.rescales < MOST_RESCALES
        return self.loop

    def begin_warm(self, earlier: Result) -> MajorLoop:
        """The earlier scales are kept, since the Hessian's memory is in them."""
        form, memory = self.form, earlier.state.memory
        x = memory.get("last_x", earlier.x)
        x = np.where(np.isfinite(x), x, form.problem.x0)
        if "column_scales" in memory:
            form.set_scales(memory["column_scales"], memory["row_scales"], memory["objective_scale"][0])
            form.gradient_floor = memory["gradient_floor"][0]
            point = self.with_fitting_differences(first_point(form, self.run, form.scaled_x(x)))
        else:
            point = self.start_at(x)
        loop = self.begin(point, earlier.state.places)
        multipliers = np.nan_to_num(earlier.multipliers) * form.sign * form.objective_scale / form.row_scales
        loop.recall(memory, multipliers, earlier.success)
        return loop

    def start_at(self, x: Vector) -> Linearisation:
        """The first point is scaled from scratch. A later one keeps the scales."""
        if self.has_begun:
            return first_point(self.form, self.run, self.form.scaled_x(x))
        return self.with_fitting_differences(scaled_start(self.form, self.run, first_point(self.form, self.run, x)))

    def with_fitting_differences(self, point: Linearisation) -> Linearisation:
        """Difference again if the scales, or the size of the objective, call for quite other steps."""
        is_coarse = self.form.evaluator.note_variation(point.objective, max(1.0, largest(point.gradient)))
        if self.form.evaluator.differenced and (is_coarse or self.form.least_column_scale < 0.01):
            return self.form.linearise(point) or point
        return point
