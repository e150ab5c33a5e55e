"""The one recovery policy: what to do when a loop reports trouble instead of a verdict.

`REMEDIES`, at the end, lists them for each trouble. The first that applies, and is not used up, is carried out and
logged, and the solve goes on. When none is left, the trouble is the verdict. A remedy returns what it did, or None
if it does not apply. The record keeps the best point throughout, so no remedy can lose it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..result import Status
from ..run import OPTIMAL, Stop, Verdict
from . import tuning
from .attempt import Attempt
from .barrier.phase import CONVERGED, CROSSED_OVER, STUCK, Barrier
from .loop import CREEPING, DEAR, ILL_CONDITIONED, OUTGROWN, SHORT_STEPS, TINY_STEPS
from .sqp.algorithm import Sqp
from .start import first_point, nudged
from .verdict import DIVERGED, INFEASIBLE, NO_STEP, UNBOUNDED

Remedy = Callable[[Attempt], str | None]

UNPOLISHED = Status.STALLED, "the point is acceptable, but short of the target"
DEAR_CONFLICT = Status.STALLED, "the violation is at a local minimum"
ASTRAY = Status.STALLED, "the iterates left the feasible region and found no way back; this is the best point"
PASSING = (SHORT_STEPS, TINY_STEPS, CREEPING, OUTGROWN)  # Without a remedy for these, the loop just goes on.


class Recovery:
    def __init__(self, attempt: Attempt) -> None:
        self.attempt = attempt
        self.uses: dict[Remedy, int] = {}

    def verdict(self) -> Verdict:
        attempt = self.attempt
        while True:
            loop, good_steps = attempt.loop, attempt.loop.good_steps
            outcome = loop.solve()
            trouble = attempt.trouble = self.diagnosis(outcome)
            if trouble is OPTIMAL:
                return trouble
            is_remedied = self.remedy(trouble, has_moved=loop.good_steps > good_steps)
            if is_remedied or trouble in PASSING:
                continue
            if trouble is UNPOLISHED:
                return loop.judge.optimal()
            if attempt.conflict is None or outcome[0] not in (Status.STALLED, Status.INFEASIBLE):
                return outcome
            return ASTRAY if attempt.record.best_violation == 0.0 else INFEASIBLE

    def diagnosis(self, outcome: Verdict) -> Verdict:
        attempt = self.attempt
        if outcome is INFEASIBLE:
            attempt.note_conflict()
            return DEAR_CONFLICT if attempt.is_dear else outcome
        judge = attempt.loop.judge
        if outcome is OPTIMAL and not judge.is_known and judge.residuals.shortfall > tuning.NEAR_TARGET:
            return UNPOLISHED
        return UNPOLISHED if outcome is NO_STEP and judge.is_acceptable else outcome

    def remedies_for(self, trouble: Verdict) -> Sequence[Remedy]:
        """A trajectory's guess has the right scales and the right shape, so one other start settles a conflict."""
        run, remedies = self.attempt.run, REMEDIES.get(trouble, ())
        if run.is_guided and trouble in (INFEASIBLE, DEAR_CONFLICT):
            remedies = () if self.attempt.has_restarted else (restart_with_barrier, restart_nearby)
        return [remedy for remedy in remedies if not (run.is_brief and remedy in RESTARTS)]

    def remedy(self, trouble: Verdict, has_moved: bool) -> bool:
        loop = self.attempt.loop
        if has_moved:
            self.uses[reset_hessian] = self.uses[stiffen_hessian] = 0
        for remedy in self.remedies_for(trouble):
            if self.uses.get(remedy, 0) < MOST_USES.get(remedy, math.inf) and (action := remedy(self.attempt)):
                self.attempt.run.note(f"{trouble[1].split(';')[0]}: {action}")
                self.uses[remedy] = self.uses.get(remedy, 0) + 1
                if self.attempt.loop is not loop:
                    self.uses[reset_hessian] = self.uses[stiffen_hessian] = 0
                return True
        return False


def turn_to_barrier(attempt: Attempt) -> str | None:
    """Early on, a cold solve goes back to its start: SQP's iterates lie on bounds, where a barrier starts badly.

    A warm one goes back only after its first steps, which have often been too long, and it stays near the bounds.
    """
    attempt.is_dear, is_early = True, 0 < attempt.record.major_iterations <= tuning.EARLY_ITERATIONS
    if attempt.may_use_barrier and attempt.run.warm_start is None and is_early:
        return restart_with_barrier(attempt)
    multipliers = attempt.loop.near_multipliers()
    if multipliers is not None and attempt.may_use_barrier and attempt.record.major_iterations <= tuning.FIRST_STEPS:
        multipliers = attempt.first_multipliers
        attempt.form.set_scales(*attempt.record.first_scales)
        attempt.begin(attempt.first_point, method=Barrier)
    else:
        attempt.begin(attempt.loop.point, method=Barrier)
    if multipliers is not None:
        attempt.loop.recall({}, multipliers, True)
    return "turning to the barrier phase"


def return_to_barrier(attempt: Attempt) -> str | None:
    return turn_to_barrier(attempt) if attempt.may_return_to_barrier else None


def hand_over(attempt: Attempt) -> str:
    barrier = attempt.loop
    assert isinstance(barrier, Barrier)
    if attempt.trouble is not CROSSED_OVER and barrier.judge.error < tuning.ALMOST_THERE:
        attempt.has_found_basin = True
    attempt.begin(barrier.point, barrier.working_set())
    attempt.loop.recall(barrier.memory(), barrier.multipliers, attempt.trouble is not STUCK)
    if attempt.trouble is CROSSED_OVER and barrier.rules_out_saddle() and isinstance(attempt.loop, Sqp):
        attempt.loop.take_over(barrier.multipliers)
    return "handing over to SQP"


def fit_differences(attempt: Attempt) -> str | None:
    return "fitting the differences" if attempt.loop.sharpen_differences() else None


def forget_penalties(attempt: Attempt) -> str:
    """Penalties that an earlier phase needed can allow only short steps. They go at ever longer intervals."""
    loop = attempt.loop
    assert isinstance(loop, Sqp)
    loop.forget_penalties(leave_elastic_mode=loop.judge.residuals.scaled_violation < tuning.NEARLY_FEASIBLE)
    loop.short_step_limit *= tuning.SHORT_STEPS_GROWTH
    return "forgetting the penalties"


def reset_hessian(attempt: Attempt, scale: float = 0.0) -> str | None:
    if not isinstance(attempt.loop, Sqp):
        return None
    attempt.loop.forget_penalties()
    attempt.loop.hessian.reset(scale)
    return "resetting the Hessian"


def stiffen_hessian(attempt: Attempt) -> str | None:
    """With a Hessian as large as the gradient, the step is a short one of steepest descent."""
    return reset_hessian(attempt, attempt.loop.gradient_size()) and "taking a gradient step"


def go_elastic(attempt: Attempt) -> str | None:
    """Nearly dependent rows give steps that are too long to be of use. Elastic rows do not."""
    loop = attempt.loop
    if not isinstance(loop, Sqp) or loop.judge.is_feasible or not (weight := loop.stiffen()):
        return None
    loop.hessian.reset(0.0 if attempt.trouble is TINY_STEPS else weight)
    return "raising the weight of the violation"


def follow_growth(attempt: Attempt) -> str | None:
    if not attempt.loop.may_outgrow:
        return None
    attempt.begin_with_new_scales()
    return "choosing new scales"


def rescale(attempt: Attempt) -> str | None:
    """The same after a failure. The rows then weigh differently, so a minimum of the violation need not stay one."""
    return follow_growth(attempt)


def rebalance(attempt: Attempt) -> str | None:
    """The start is a poor guide to the scales when its values are zero. How far each variable went is a better one."""
    travel, scales = attempt.record.yardstick.travel, attempt.form.column_scales
    sizes = np.where(travel > 0, np.maximum(travel, tuning.LEAST_SHRINK * scales), scales)
    spread = (sizes / scales).max(initial=1.0) / (sizes / scales).min(initial=1.0)
    if not attempt.run.options.scaling or attempt.loop.judge.residuals is None or spread < tuning.WORTH_REBALANCING:
        return None
    attempt.begin_with_new_scales(sizes)
    return "taking scales from the steps"


def swap_hessian(attempt: Attempt) -> str | None:
    if len(attempt.models) == 1:
        attempt.loop.patience *= 2
        return None
    attempt.swap_models()
    attempt.patience *= tuning.PATIENCE_GROWTH
    attempt.begin(attempt.loop.point, attempt.loop.places())
    return f"changing to hessian_model={attempt.models[0]!r}"


def polish(attempt: Attempt) -> str | None:
    """The point is kept, so another try for the target can only gain."""
    return swap_hessian(attempt) or reset_hessian(attempt) if is_worth_polishing(attempt) else None


def polish_with_barrier(attempt: Attempt) -> str | None:
    """Where the multipliers are not unique, the barrier's are central, and those of a QP are extreme."""
    return restart_with_barrier(attempt) if attempt.may_use_barrier and is_worth_polishing(attempt) else None


def is_worth_polishing(attempt: Attempt) -> bool:
    judge = attempt.loop.judge
    if judge.residuals.shortfall < tuning.NEAR_TARGET:
        return False
    if judge.optimal()[0] is Status.OPTIMAL:
        attempt.keep()
    return True


def restart_nearby(attempt: Attempt, distance: float = tuning.RESTART_DISTANCES[0]) -> str | None:
    """A stationary point of the violation may be a saddle or a maximum, and a stall may be a matter of place."""
    try:
        point = first_point(attempt.form, attempt.run, nudged(attempt.form, attempt.loop.point.x, distance))
    except Stop as stop:
        if stop.verdict[0] is Status.TIME_LIMIT:
            raise
        return None
    attempt.begin(point, method=Barrier if attempt.trouble is DEAR_CONFLICT else None)
    attempt.has_restarted = True
    return "restarting from a nearby point"


def restart_further(attempt: Attempt) -> str | None:
    return restart_nearby(attempt, tuning.RESTART_DISTANCES[1])


def restart_with_barrier(attempt: Attempt) -> str | None:
    """Its path is so unlike that of SQP that the two seldom fail on the same problem."""
    if not attempt.may_use_barrier:
        return None
    attempt.begin_again(Barrier)
    return "starting again with the barrier phase"


def restart_with_sqp(attempt: Attempt) -> str | None:
    """SQP was given up for its cost, and not because it had failed."""
    if not attempt.is_dear:
        return None
    attempt.is_dear = False
    attempt.begin_again()
    return "starting again without the barrier phase"


def doubt_unboundedness(attempt: Attempt) -> str | None:
    """Far out, rounding alone can hide a violation that would forbid the whole ray."""
    is_hidden = attempt.loop.judge.residuals.largest_violation > attempt.run.options.feasibility_tolerance
    if not is_hidden or not (action := restart_with_barrier(attempt) or restart_with_sqp(attempt)):
        return None
    attempt.record.forget_best()
    return action


def restart_with_other_hessian(attempt: Attempt) -> str | None:
    if len(attempt.models) == 1:
        return None
    attempt.swap_models()
    attempt.begin_again()
    return f"starting again with hessian_model={attempt.models[0]!r}"


# A remedy that is not here ends by itself: each use raises a weight or a patience, or needs a new point.
MOST_USES: dict[Remedy, int] = {
    reset_hessian: 1,  # These two are counted afresh whenever the point has moved.
    stiffen_hessian: 1,
    rebalance: 2,
    rescale: 1,
    polish: 1,
    restart_nearby: 1,
    restart_further: 1,
    restart_with_other_hessian: 1,
}
RESTARTS: tuple[Remedy, ...] = (
    restart_nearby,
    restart_with_barrier,
    restart_with_sqp,
    restart_with_other_hessian,
    restart_further,
)
AFRESH = (rebalance, rescale, *RESTARTS)
REMEDIES: dict[Verdict, tuple[Remedy, ...]] = {
    DEAR: (turn_to_barrier,),
    CROSSED_OVER: (hand_over,),
    CONVERGED: (hand_over,),
    STUCK: (hand_over,),
    SHORT_STEPS: (forget_penalties,),
    TINY_STEPS: (go_elastic,),
    OUTGROWN: (follow_growth,),
    CREEPING: (return_to_barrier, rebalance, swap_hessian),
    NO_STEP: (fit_differences, reset_hessian, go_elastic, stiffen_hessian, *AFRESH),
    UNPOLISHED: (fit_differences, polish, polish_with_barrier),
    ILL_CONDITIONED: AFRESH,
    INFEASIBLE: (fit_differences, *AFRESH),
    DEAR_CONFLICT: (restart_nearby,),
    UNBOUNDED: (doubt_unboundedness,),
    DIVERGED: (restart_with_barrier, restart_with_sqp, restart_with_other_hessian),
}
