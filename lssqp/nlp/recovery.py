"""The one recovery policy: what to do when a method reports trouble instead of a verdict.

Each trouble has a list of remedies. The first that applies, and has not been tried since the last good step, is
used and logged, and the method goes on. When none is left, the trouble is the verdict.
"""

from collections.abc import Callable

import numpy as np

from ..result import Status
from ..run import OPTIMAL, Stop, Verdict
from . import tuning
from .barrier.phase import Barrier, CROSSED_OVER, CONVERGED, STUCK
from .attempt import Attempt
from .loop import CREEPING, DEAR, ILL_CONDITIONED, OUTGROWN, SHORT_STEPS, TINY_STEPS
from .sqp.algorithm import Sqp
from .start import first_point, nudged
from .verdict import INFEASIBLE, NO_STEP

ASTRAY = Status.STALLED, "the iterates left the feasible region and found no way back; this is the best point"


def learnt_sizes(attempt):
    form, yardstick, loop = attempt.form, attempt.record.yardstick, attempt.loop
    if loop.judge.residuals is None: return form.column_scales
    terms = loop.judge.residuals.terms / (form.column_scales * form.objective_scale)
    travel, sizes = yardstick.travel, terms + yardstick.variation
    known = (travel * sizes > 0)
    if not known.any(): return form.column_scales
    if tuning.JACOBI < 0: return np.where(travel > 0, np.clip(travel, tuning.CLIP*form.column_scales, None), form.column_scales)
    usual = np.median((travel * sizes)[known])
    even = usual / sizes
    new = np.where(yardstick.variation > tuning.JACOBI * terms, np.sqrt(even * travel), even)
    new = np.where(known, np.clip(new, 1e-2 * travel, np.maximum(1e2 * travel, 1e2*form.column_scales)), form.column_scales)
    width = form.problem.bounds[1] - form.problem.bounds[0]
    return np.where(width > 0, np.minimum(new, width), new)


class Recovery:
    """A remedy returns what it did, for the log, or None if it does not apply."""

    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt
        self.tried: set[Remedy] = set()
        self.rebalances = self.limits = self.rescaled = self.swapped = 0
        self.restarts, self.has_changed_model = 0, False

    def verdict(self) -> Verdict:
        attempt = self.attempt
        while True:
            loop = attempt.loop
            good_steps = loop.good_steps
            outcome = loop.solve()
            if isinstance(loop, Barrier):
                if outcome is INFEASIBLE: attempt.conflict = attempt.record.last
                if outcome not in (CROSSED_OVER, CONVERGED, STUCK, INFEASIBLE) or (tuning.ONLY and outcome is not CROSSED_OVER):
                    return OPTIMAL if tuning.ONLY and tuning.ONLY==1 and loop.judge.is_acceptable else outcome
                attempt.run.note(f"{outcome[1]}: handing over to SQP")
                attempt.begin(loop.point, loop.working_set())
                attempt.loop.recall(loop.memory(), loop.multipliers, outcome in (CROSSED_OVER, CONVERGED))
                if outcome is CROSSED_OVER and loop.rules_out_saddle(): attempt.loop.take_over(loop.multipliers)
                continue
            if outcome not in REMEDIES:
                return outcome
            if outcome is INFEASIBLE and (attempt.conflict is None or loop.judge.residuals.largest_violation < attempt.conflict[3].largest_violation):
                attempt.conflict = attempt.record.last
            if loop.good_steps > good_steps:
                self.tried.clear()
            if outcome is NO_STEP and loop.judge.is_acceptable and not loop.sharpen_differences():
                if attempt.kept is not None or loop.judge.residuals.shortfall < tuning.NEAR_TARGET:
                    return loop.judge.optimal()
                if loop.judge.optimal()[0] is Status.OPTIMAL:
                    attempt.keep()
                if not (self.swap_hessian() or self.reset_hessian()):
                    return loop.judge.optimal()
                continue
            if not self.remedy(outcome) and outcome not in (SHORT_STEPS, TINY_STEPS, CREEPING, OUTGROWN):
                if attempt.conflict is None:
                    return outcome
                return ASTRAY if attempt.record.best_violation == 0.0 else INFEASIBLE

    def remedy(self, trouble: Verdict) -> bool:
        for remedy in REMEDIES[trouble]:
            if remedy.__name__ in tuning.OFF: continue
            if remedy not in self.tried and (action := remedy(self)) is not None:
                self.attempt.run.note(f"{trouble[1].split(';')[0]}: {action}")
                if remedy in ONCE_A_STEP:
                    self.tried.add(remedy)
                return True
        return False

    def fit_differences(self) -> str | None:
        return "fitting the differences" if self.attempt.loop.sharpen_differences() else None

    def forget_penalties(self) -> str | None:
        """Penalties that an earlier phase needed can allow only short steps. They go at ever longer intervals."""
        loop = self.attempt.loop
        assert isinstance(loop, Sqp)
        loop.forget_penalties(leave_elastic_mode=loop.judge.residuals.scaled_violation < tuning.NEARLY_FEASIBLE)
        loop.short_step_limit *= tuning.SHORT_STEPS_GROWTH
        return "forgetting the penalties"

    def reset_hessian(self) -> str | None:
        loop = self.attempt.loop
        if not isinstance(loop, Sqp):
            return None
        loop.forget_penalties()
        loop.hessian.reset(0.0)
        return "resetting the Hessian"

    def reset_hessian_hard(self) -> str | None:
        loop = self.attempt.loop
        if not isinstance(loop, Sqp):
            return None
        loop.forget_penalties()
        loop.hessian.reset(loop.gradient_size())
        return "resetting the Hessian hard"

    def go_elastic(self) -> str | None:
        loop = self.attempt.loop
        if not isinstance(loop, Sqp) or not loop.stiffen():
            return None
        loop.hessian.reset(0.0)
        return "elastic"

    def stiffen(self) -> str | None:
        """Nearly dependent rows give steps that are too long to be of use. Elastic rows do not."""
        loop = self.attempt.loop
        if not isinstance(loop, Sqp) or loop.judge.is_feasible or not (weight := loop.stiffen()):
            return None
        loop.hessian.reset(weight)
        return "raising the weight of the violation"

    def allow_for_noise(self) -> str | None:
        loop, form, record = self.attempt.loop, self.attempt.form, self.attempt.record
        if record.yardstick.resolution >= tuning.COARSE_RESOLUTION or loop.judge.error > tuning.NEAR_SOLUTION:
            return None
        record.yardstick.resolution = tuning.COARSE_RESOLUTION
        near = form.linearise(form.evaluate(nudged(form, loop.point.x, 1e-7)))
        if near is not None:
            record.learn(form, loop.point, near, loop.multipliers, np.zeros(form.size))
        return "allowing for noise"

    def limit_multipliers(self) -> str | None:
        loop = self.attempt.loop
        if self.limits < 2 and isinstance(loop, Sqp) and loop.judge.residuals is not None and loop.judge.residuals.scaled_violation < 1e-6 and loop.limit_multipliers():
            self.limits += 1
            loop.patience += loop.judge.since_progress
            return "limiting the multipliers"
        return None

    def swap_first(self):
        if self.swapped or len(self.attempt.models) == 1: return None
        self.swapped = True
        return self.swap_hessian()

    def rescale_once(self):
        if self.rescaled: return None
        self.rescaled = True
        return self.rescale()

    def restart_first(self):
        return None if self.restarts else self.restart()

    def barrier_again(self):
        attempt = self.attempt
        if attempt.barriers or not attempt.may_use_barrier: return None
        attempt.barriers += 1
        attempt.begin(first_point(attempt.form, attempt.run, attempt.form.scaled_x(attempt.record.origin)), None, Barrier)
        self.tried.clear()
        return "starting again with the barrier phase"

    def barrier(self):
        attempt = self.attempt
        if attempt.run.warm_start is None and attempt.record.major_iterations:
            return self.barrier_again()
        attempt.barriers += 1
        attempt.begin(attempt.loop.point, None, Barrier)
        return "turning to the barrier phase"

    def rescale(self) -> str | None:
        if not self.attempt.loop.may_outgrow:
            return None
        self.attempt.begin_with_new_scales()
        return "choosing new scales"

    def rebalance(self) -> str | None:
        attempt = self.attempt
        if not attempt.run.options.scaling or self.rebalances >= tuning.MOST_REBALANCES:
            return None
        sizes = learnt_sizes(attempt)
        ratios = sizes / attempt.form.column_scales
        if max(ratios.max(), 1) / min(ratios.min(), 1) < tuning.SPREAD:
            return None
        self.rebalances += 1
        attempt.begin_with_new_scales(sizes)
        return "taking scales from the steps"

    def swap_hessian(self) -> str | None:
        attempt = self.attempt
        if len(attempt.models) == 1:
            attempt.loop.patience *= 2
            return None
        attempt.models.reverse()
        attempt.patience *= tuning.PATIENCE_GROWTH
        attempt.begin(attempt.loop.point, attempt.loop.places())
        return f"changing to hessian_model={attempt.models[0]!r}"

    def other_model(self) -> str | None:
        attempt = self.attempt
        if len(attempt.models) == 1 or self.has_changed_model or self.restarts < 1:
            return None
        self.has_changed_model = True
        attempt.models.reverse()
        return self.begin_at(attempt.form.scaled_x(attempt.record.origin), f"starting again with {attempt.models[0]!r}")

    def restart(self) -> str | None:
        """A stationary point of the violation may be a saddle or a maximum, and a stall may be a matter of place."""
        if self.restarts == len(tuning.RESTART_DISTANCES):
            return None
        self.restarts += 1
        x = nudged(self.attempt.form, self.attempt.loop.point.x, tuning.RESTART_DISTANCES[self.restarts - 1])
        return self.begin_at(x, "restarting from a nearby point")

    def begin_at(self, x, action):
        attempt = self.attempt
        try:
            attempt.begin(first_point(attempt.form, attempt.run, x))
        except Stop as stop:
            if stop.verdict[0] is Status.TIME_LIMIT:
                raise
            return None
        self.tried.clear()
        return action


Remedy = Callable[[Recovery], str | None]
R = Recovery
ONCE_A_STEP = (R.reset_hessian, R.reset_hessian_hard)
AFRESH = (R.limit_multipliers, R.rebalance, R.rescale_once, R.restart_first, R.barrier_again, R.other_model, R.restart)
REMEDIES: dict[Verdict, tuple[Remedy, ...]] = {
    SHORT_STEPS: (R.forget_penalties,),
    TINY_STEPS: (R.go_elastic,),
    DEAR: (R.barrier,),
    OUTGROWN: (R.rescale,),
    CREEPING: (R.limit_multipliers, R.rebalance, R.swap_hessian,),
    NO_STEP: (R.fit_differences, R.reset_hessian, R.stiffen, R.reset_hessian_hard, R.allow_for_noise, *AFRESH),
    ILL_CONDITIONED: AFRESH,
    INFEASIBLE: (R.fit_differences, *AFRESH),
}
