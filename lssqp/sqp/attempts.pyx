"""Runs the major loop, and runs it again, changed, when it ends without an answer that can be trusted.

A stationary point of the violation may be a saddle or a maximum, and a Hessian model that creeps on one
problem flies on the next. So `infeasible` and `stalled` are said only after other starts have failed too.
"""

cimport cython

from .._kernels.elementwise cimport filled, quotient
from .._kernels.norms cimport largest
from ..model.form cimport Linearisation, StandardForm
from .loop cimport MajorLoop
from .record cimport Record
from .results cimport result_of, result_without_point
from .start cimport first_point, nudged, scaled_start

import numpy as np

from ..model.derivative_check import check_derivatives
from ..model.functions import OutOfTime
from ..result import Status
from ..run import OUT_OF_TIME, STOPPED_BY_KEYBOARD, Stop
from .loop import CREEPING, OUTGROWN

cdef double FIRST_PATIENCE = 40.0  # iterations without progress before another Hessian model takes over
cdef int MOST_RESCALES = 4
DOUBTFUL = Status.INFEASIBLE, Status.STALLED
ASTRAY = Status.STALLED, "the iterates left the feasible region and found no way back; this is the best point"


@cython.final
cdef class Attempts:
    cdef StandardForm form
    cdef object run, method, origin
    cdef public object last_resort
    cdef Record record
    cdef list models, first_models
    cdef double patience
    cdef int rescales
    cdef MajorLoop loop

    def __init__(self, StandardForm form, run, method, list models):
        self.form, self.run, self.record = form, run, Record()
        self.patience = FIRST_PATIENCE * (5.0 if models[0] == "bfgs" else 1.0)  # whose stand-in is far dearer
        self.method, self.models, self.first_models = method, models, models[:]

    def solve(self):
        try:
            verdict = self.find_verdict()
        except Stop as stop:
            verdict = stop.verdict
        except OutOfTime:
            verdict = OUT_OF_TIME
        except KeyboardInterrupt:
            verdict = STOPPED_BY_KEYBOARD
        if self.loop is None:
            return result_without_point(self.form, self.run, verdict)
        return result_of(self.loop, verdict)

    cdef tuple find_verdict(self):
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

    cdef tuple try_start(self, x, tuple verdict):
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

    cdef tuple try_method(self, method):
        """From the first point, for as long as it makes progress. Its failure says nothing new."""
        self.method, self.models = method, self.first_models
        loop = self.begin(self.start_at(self.origin))
        loop.patience, loop.may_outgrow = FIRST_PATIENCE, False
        verdict = loop.solve()
        return verdict if verdict[0] in (Status.OPTIMAL, Status.INTERRUPTED) else None

    cdef near_last_point(self, double size):
        return self.form.user_x(nudged(self.form, self.loop.point.x, size))

    cdef tuple pursue(self, MajorLoop loop):
        """Go on from where the loop stops for want of other scales or of another Hessian model."""
        cdef StandardForm form = self.form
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
                unscaled = form.rescale(point, filled(form.size, 1.0), filled(form.rows, 1.0), 1.0)
                point = scaled_start(form, self.run, unscaled)
            loop = self.begin(point, places)

    cdef MajorLoop begin(self, Linearisation point, places=None):
        self.loop = self.method(self.form, self.run, self.record, point, places, self.models[0])
        if len(self.models) > 1:
            self.loop.patience = self.patience
        self.loop.may_outgrow = self.run.options.scaling and self.rescales < MOST_RESCALES
        return self.loop

    cdef MajorLoop begin_warm(self, earlier):
        """The earlier scales are kept, since the Hessian's memory is in them."""
        form, memory = self.form, earlier.state.memory
        x = memory.get("last_x", earlier.x)
        x = np.where(np.isfinite(x), x, form.problem.x0)
        if "column_scales" in memory:
            form.set_scales(memory["column_scales"], memory["row_scales"], memory["objective_scale"][0])
            form.gradient_floor = memory["gradient_floor"][0]
            point = self.with_fitting_differences(first_point(form, self.run, quotient(x, form.column_scales)))
        else:
            point = self.start_at(x)
        loop = self.begin(point, earlier.state.places)
        multipliers = np.nan_to_num(earlier.multipliers) * form.sign * form.objective_scale / form.row_scales
        loop.recall(memory, multipliers, earlier.success)
        return loop

    cdef Linearisation start_at(self, x):
        """The first point is scaled from scratch. A later one keeps the scales."""
        if self.loop is not None:
            return first_point(self.form, self.run, quotient(x, self.form.column_scales))
        return self.with_fitting_differences(scaled_start(self.form, self.run, first_point(self.form, self.run, x)))

    cdef Linearisation with_fitting_differences(self, Linearisation point):
        """Difference again if the scales, or the size of the objective, call for quite other steps."""
        cdef bint is_coarse = self.form.evaluator.note_variation(point.objective, max(1.0, largest(point.gradient)))
        if self.form.evaluator.differenced and (is_coarse or self.form.least_column_scale < 0.01):
            return self.form.linearise(point) or point
        return point
