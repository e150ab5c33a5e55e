"""One nonlinear solve as the recovery policy sees it: the loop now running, and the ways to begin another."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Indices, Vector
from ..model.form import Linearisation, StandardForm
from ..options import Options
from ..result import Result, State, Status
from ..run import OPTIMAL, Run, Verdict
from . import tuning
from .barrier.phase import Barrier
from .hessians.choice import HessianMaker
from .loop import MajorLoop
from .prediction import predicted
from .record import Record
from .results import Assessed, state_of
from .sqp.algorithm import Sqp
from .start import first_point, scaled_start
from .verdict import INFEASIBLE

Method = Callable[..., MajorLoop]


class Attempt:
    """`models` names the Hessian model in use, and then any other to fall back on."""

    loop: MajorLoop
    first_point: Linearisation
    first_multipliers: Vector  # of a warm start
    first_floor: float  # the form's `gradient_floor` there
    trouble: Verdict  # the last that a loop reported

    def __init__(self, form: StandardForm, run: Run, method: Method, models: list[str]) -> None:
        self.form, self.run, self.method, self.models = form, run, method, models
        self.maker = HessianMaker(models[0], form)
        self.record = Record(form, run.options)
        self.patience = tuning.BFGS_PATIENCE if models[0] == "bfgs" else tuning.FIRST_PATIENCE
        self.term = math.inf  # the iteration at which the first model gives way, even if it is still gaining
        if models == ["bfgs", "differences"]:
            self.term = tuning.BFGS_TERM * (tuning.BFGS_PATIENCE + form.size)
        self.kept: tuple[Assessed, State] | None = None  # the best optimal point, if the solve has gone on from one
        self.conflict: Assessed | None = None  # the least violated of the violation's local minima
        self.may_use_barrier = method is Sqp and allows_barrier(run.options)  # until it has been used
        self.is_dear = False  # whether the subproblems have proved to cost more than barrier steps
        self.has_found_basin = False  # whether a barrier phase has, so that another would only come back there
        self.rescales = self.barrier_runs = 0
        self.has_begun = self.has_restarted = False
        self.is_doubted = False  # whether the solve has gone on from an optimal point in search of a lower one

    @property
    def may_return_to_barrier(self) -> bool:
        return self.is_dear and self.barrier_runs < tuning.MOST_BARRIER_RUNS and not self.has_found_basin

    def begin(self, point: Linearisation, places: Any = None, method: Method | None = None) -> None:
        """Start a new loop, which keeps nothing of the last but the record."""
        options = self.run.options
        if self.maker.name != self.models[0]:
            self.maker = HessianMaker(self.models[0], self.form)
        if self.has_begun:
            self.record.minor_iterations = self.loop.work()[0]
        else:
            self.first_point, self.first_floor = point, self.form.gradient_floor
            self.record.first_scales = self.form.scales
            self.is_dear = self.run.prefers_barrier and self.may_use_barrier
            method = Barrier if self.is_dear or options.barrier == "always" else method
        self.loop = (method or self.method)(self.form, self.run, self.record, point, places, self.maker)
        self.has_begun, self.loop.patience, self.loop.term = True, self.patience, self.term
        self.loop.may_outgrow = options.scaling and self.rescales < tuning.MOST_RESCALES
        self.may_use_barrier &= method is not Barrier
        self.barrier_runs += method is Barrier
        if (self.may_use_barrier or self.may_return_to_barrier) and isinstance(self.loop, Sqp):
            self.loop.allow(self.allowance())

    def allowance(self) -> float:
        """The work, in barrier steps, that SQP may spend on subproblems before the barrier phase takes over."""
        run, earlier = self.run, self.run.warm_start
        if (
            earlier is not None
            and run.is_guided
            and not self.barrier_runs
            and "column_scales" not in earlier.state.memory
        ):
            return tuning.NEW_MESH_STEPS
        is_near = earlier is not None or run.is_guided or self.may_return_to_barrier
        return tuning.WARM_STEPS if is_near else tuning.COLD_STEPS

    def begin_cold(self, x: Vector, places: Indices | None = None) -> None:
        self.begin(scaled_start(self.form, self.run, first_point(self.form, self.run, x)), places)

    def begin_warm(self, earlier: Result) -> None:
        """The earlier scales are kept, since the Hessian's memory is in them."""
        form, memory = self.form, earlier.state.memory
        x = memory.get("last_x", earlier.x)
        x = np.where(np.isfinite(x), x, form.problem.x0)
        if "column_scales" in memory:
            form.set_scales(memory["column_scales"], memory["row_scales"], memory["objective_scale"][0])
            form.gradient_floor, form.is_scaled = memory["gradient_floor"][0], True
            x, multipliers = form.scaled_x(x), self.scaled_multipliers(earlier)
            places: Any = earlier.state.places
            if self.method is Sqp and self.maker.name in ("exact", "differences"):
                x, multipliers, places = predicted(form, self.run, self.maker, x, multipliers, places)
            self.begin(first_point(form, self.run, x), places)
        else:
            self.begin_cold(x, earlier.state.places)
            multipliers = self.scaled_multipliers(earlier)
        self.record.recall(memory, form.column_scales)
        self.loop.judge.is_known = earlier.success or "column_scales" not in memory
        self.first_multipliers = self.loop.judge.known_multipliers = multipliers
        self.loop.judge.is_warm = earlier.success
        self.loop.recall(memory, multipliers, earlier.success or "is_near" in memory)

    def scaled_multipliers(self, earlier: Result) -> Vector:
        given = np.where(np.isfinite(earlier.multipliers), earlier.multipliers, 0.0)
        return given * (self.form.sign * self.form.objective_scale) / self.form.row_scales

    def begin_with_new_scales(self, sizes: Vector | None = None) -> None:
        form, places = self.form, self.loop.places()
        self.rescales += sizes is None
        unscaled = form.rescale(self.loop.point, np.ones(form.size), np.ones(form.rows), 1.0)
        self.begin(scaled_start(form, self.run, unscaled, sizes), places)

    def begin_again(self, method: Method | None = None) -> None:
        """From the first point, with its scales. What a path that went astray showed of the variables is forgotten."""
        self.form.set_scales(*self.record.first_scales)
        self.form.gradient_floor, self.rescales, self.has_restarted = self.first_floor, 0, True
        self.record.forget_path()
        self.begin(self.first_point, method=method)

    def swap_models(self) -> None:
        self.models.reverse()
        self.term = math.inf

    def note_conflict(self) -> None:
        last = self.record.last
        if self.conflict is None or last[3].largest_violation < self.conflict[3].largest_violation:
            self.conflict = last

    def keep(self) -> None:
        """Hold on to an optimal point, before going on in the hope of a better one."""
        if self.kept is None or is_better(self.record.last, self.kept[0]):
            self.kept = self.record.last, state_of(self.loop, is_resumable=False)

    def is_lower_than_kept(self) -> bool:
        return self.kept is None or is_lower(self.record.last, self.kept[0])

    def conclusion(self, verdict: Verdict) -> tuple[Verdict, Assessed | None, State | None]:
        """The verdict of the whole solve, the point that it speaks of, and its state if that is not the last one."""
        status, record = verdict[0], self.record
        if verdict is OPTIMAL and self.kept is None:
            return verdict, record.last, None
        shown = record.last if status in (Status.OPTIMAL, Status.UNBOUNDED) else record.best
        if self.kept is not None and self.prefers_kept(self.kept[0], status, shown):
            return OPTIMAL, *self.kept
        if status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT) and self.is_still_in_conflict():
            verdict = INFEASIBLE
        return verdict, self.conflict if verdict is INFEASIBLE else shown, None

    def is_still_in_conflict(self) -> bool:
        """Whether a local minimum of the violation was found, and the tries since have not halved it."""
        return self.conflict is not None and self.record.best_violation > 0.5 * self.conflict[3].largest_violation

    def prefers_kept(self, kept: Assessed, status: Status, shown: Assessed) -> bool:
        """A lower point refutes a kept one only if the search set out from there. Else it is in another basin."""
        if status is Status.OPTIMAL:
            return is_better(kept, shown)
        return status is not Status.INTERRUPTED and not (self.is_doubted and is_lower(shown, kept))


def allows_barrier(options: Options) -> bool:
    """A user who names a line search, or the dense factor, wants the iterates of SQP with that."""
    is_particular = options.line_search != "auto" or "reduced" in (options.hessian_model, options.subspace_solver)
    return options.barrier != "never" and not is_particular


def is_better(first: Assessed, second: Assessed) -> bool:
    """Of two optimal points: the lower. If either is short of the target, only a clear difference counts."""
    if max(first[3].shortfall, second[3].shortfall) <= tuning.NEAR_TARGET:
        return first[0].objective / first[2][2] < second[0].objective / second[2][2]
    return is_lower(first, second) or (not is_lower(second, first) and first[3].shortfall < second[3].shortfall)


def is_lower(first: Assessed, second: Assessed) -> bool:
    """Whether the first point's objective is below the second's by more than their tolerances could explain."""
    (one, _, one_scales, one_residuals), (other, _, other_scales, other_residuals) = first, second
    highest = (one.objective + one_residuals.margin) / one_scales[2]
    return highest < (other.objective - other_residuals.margin) / other_scales[2]
