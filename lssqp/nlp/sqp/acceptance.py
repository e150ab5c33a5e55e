"""Other ways to judge the trial points of the line search, from Niu's lecture on SQP."""

import math

from ..._kernels.core.norms import largest
from ..._kernels.hessians.hessian import Hessian
from ...model.form import Linearisation, Point, StandardForm
from .line_search import SUFFICIENT_DECREASE, LineSearch
from .merit import Merit
from .penalty import ExactPenalty
from .subproblem import Step, Subproblem

FILTER_MARGIN = 1e-5
RELAXED_STEPS = 5  # the lecture's t̂


class PenaltySearch(LineSearch):
    """`l1`: the Armijo condition (12) on f + μ ‖violation‖₁, with μ above the multipliers as in (15)."""

    def __init__(self, form: StandardForm, subproblem: Subproblem, merit: Merit, point: Linearisation) -> None:
        super().__init__(form, subproblem, merit, point)
        self.penalty = ExactPenalty(form, decreases=200)

    def start_line(self, point: Linearisation, step: Step, elastic_weight: float) -> float:
        form, penalty = self.form, self.penalty
        gain = form.gain(point.rows, step.rows)
        if elastic_weight:
            penalty.weight = elastic_weight
        else:  # the second term gives descent even along negative curvature
            needed = 2.0 * step.slope / gain if gain > 1e-8 else 0.0
            penalty.require(max(1.1 * largest(step.multipliers[: form.nonlinear_rows]), needed, 1e-6))
        return step.slope - penalty.weight * gain

    def judge(self, point: Linearisation, trial: Point, length: float, wanted: float) -> tuple[bool, float]:
        change = self.penalty.value(trial) - self.penalty.value(point)
        return change <= wanted + self.penalty.noise(point), change

    def curvature_is_to_blame(self, trial: Point, step: Step) -> bool:
        return self.form.nonlinear_rows > 0 and 0 < largest(trial.rows - step.rows) < largest(step.x)


class FilterSearch(PenaltySearch):
    """`filter`: a trial must not be dominated by an earlier (f, h). Elastic mode, with ℓ1, is its restoration.

    Near feasibility, a step that promises more for f than h is worth must lower f, and adds no pair.
    """

    def allow_for(self, point: Linearisation) -> None:
        super().allow_for(point)
        self.pairs: list[tuple[float, float]] = []

    def start_line(self, point: Linearisation, step: Step, elastic_weight: float) -> float:
        self.objective_slope = step.slope
        if elastic_weight:
            self.pairs.clear()
        return super().start_line(point, step, elastic_weight)

    def judge(self, point: Linearisation, trial: Point, length: float, wanted: float) -> tuple[bool, float]:
        decreases, change = super().judge(point, trial, length, wanted)
        if self.is_elastic:
            return decreases, change
        before, after = self.form.violation(point.rows)[1], self.form.violation(trial.rows)[1]
        objective, promised = trial.objective - 1e-14 * abs(trial.objective), length * self.objective_slope
        if not all(objective < f or after < h for f, h in self.pairs):
            return False, change
        if before < 1e-3 and -promised > before:
            return objective - point.objective <= SUFFICIENT_DECREASE * promised, change
        pair = point.objective - FILTER_MARGIN * before, (1.0 - FILTER_MARGIN) * before
        is_accepted = objective < pair[0] or after < pair[1]
        if is_accepted and before > 1e-9:
            self.pairs = [(f, h) for f, h in self.pairs if f < pair[0] or h < pair[1]] + [pair]
        return is_accepted, change


class WatchdogSearch(PenaltySearch):
    """`watchdog`: unit steps may raise the ℓ1 merit function for a while, instead of being corrected.

    If none of them gets below the point where that began, the search goes back and backtracks from there.
    """

    def allow_for(self, point: Linearisation) -> None:
        super().allow_for(point)
        self.reference: tuple[Linearisation, Step] | None = None
        self.relaxed_steps = 0

    def search(
        self, point: Linearisation, step: Step, hessian: Hessian | None, elastic_weight: float
    ) -> tuple[Linearisation | None, float]:
        origin, first_step = self.reference or (point, step)
        slope = min(self.start_line(origin, first_step, elastic_weight), 0.0)
        if self.first_length(point, step) == 1.0 and not elastic_weight:
            trial = self.form.evaluate(self.form.clipped(point.x + step.x))
            decreases = self.judge(origin, trial, 1.0, SUFFICIENT_DECREASE * slope)[0]
            is_allowed = (
                self.relaxed_steps < RELAXED_STEPS and self.form.violation(trial.rows)[0] <= self.violation_limit
            )
            if (decreases or is_allowed) and largest(step.x) > 0 and (new := self.form.linearise(trial)) is not None:
                self.reference = None if decreases else (origin, first_step)
                self.relaxed_steps = 0 if decreases else self.relaxed_steps + 1
                return new, 1.0
        self.reference = None  # the count stays, so that relaxed steps come back only after a good unit step
        return super().search(origin, first_step, None, elastic_weight)


class UnitSteps(LineSearch):
    """`unit`: the local method. A step is shortened only where a function is not finite."""

    def allow_for(self, point: Linearisation) -> None:
        self.violation_limit = math.inf

    def first_length(self, point: Linearisation, step: Step) -> float:
        return 1.0

    def judge(self, point: Linearisation, trial: Point, length: float, wanted: float) -> tuple[bool, float]:
        return True, 0.0


SEARCHES: dict[str, type[LineSearch]] = {
    "auto": LineSearch,
    "lagrangian": LineSearch,
    "l1": PenaltySearch,
    "filter": FilterSearch,
    "watchdog": WatchdogSearch,
    "unit": UnitSteps,
}
