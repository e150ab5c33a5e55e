"""What the methods for equality constraints share. Their minor iterations are those of their inner loops."""

import math
from abc import abstractmethod
from collections.abc import Callable

from ..._kernels.core.norms import largest
from ...arrays import Indices, Vector
from ...model.form import Linearisation, Point, StandardForm
from ...run import OUT_OF_MINOR_ITERATIONS, Run, Stop, Verdict
from ..loop import MajorLoop
from ..record import Record
from ..sqp.line_search import SUFFICIENT_DECREASE, VIOLATION_LIMIT, shortening
from ..sqp.penalty import ExactPenalty
from ..tuning import HOPELESS, MOST_TRIALS
from ..verdict import NO_STEP
from .decomposition import BasisDecomposition
from .products import Product, hessian_product

NOISY = 1e4  # how much worse than rounding a function with cancellation may be
LONGEST_STEP = 3.0  # relative to 1 + ‖x‖∞
SHORTEST_STEP = 1e-15  # relative to ‖x‖∞; a shorter step is lost in rounding


class EqualityLoop(MajorLoop):
    def __init__(self, form: StandardForm, run: Run, record: Record, point: Linearisation, *unused: object) -> None:
        """These methods have no working set to start from, and model the Hessian in their own ways."""
        super().__init__(form, run, record, point)
        self.may_be_exact = run.options.hessian_model != "differences"
        self.violation_limit = VIOLATION_LIMIT * max(1.0, form.violation(point.rows)[0])
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set the method's own state up."""

    @abstractmethod
    def estimate_multipliers(self) -> Vector:
        """Take up the current point, and return its first-order multipliers."""

    @abstractmethod
    def take_step(self) -> Verdict | None:
        """Make one major iteration. Return a verdict only if the method cannot go on."""

    def solve(self) -> Verdict:
        while (verdict := self.iterate()) is None:
            pass
        return verdict

    def iterate(self) -> Verdict | None:
        self.multipliers = self.estimate_multipliers()
        is_optimal = self.judge.assess(self.point, self.multipliers)
        if self.sharpen_near_solution(is_optimal):
            return None
        is_stopped = self.report()
        if is_optimal:
            return self.judge.optimal()
        if self.judge.since_change > HOPELESS:
            return NO_STEP
        return self.count_iteration(is_stopped) or self.take_step()

    def residual(self, point: Point) -> Vector:
        """The papers' c(x): how far each row is from its right side."""
        return point.rows - self.form.row_lower

    def hessian(self) -> Product:
        return hessian_product(self.form, self.point, self.multipliers, self.may_be_exact)

    def count_minor_iteration(self) -> None:
        if self.record.minor_iterations >= self.run.options.minor_iterations:
            raise Stop(OUT_OF_MINOR_ITERATIONS)
        self.record.minor_iterations += 1

    def penalty_slope(self, penalty: ExactPenalty, point: Linearisation, direction: Vector) -> float:
        """Θ'(x; d), or a bound on it if d leaves a dependent row unsatisfied."""
        linearised = point.rows + point.pattern.times(point.jacobian, direction)
        gain = self.form.gain(point.rows, linearised)
        return float(point.gradient @ direction) - penalty.weight * gain

    def backtrack(
        self, penalty: ExactPenalty, point: Linearisation, move: Callable[[float], Vector], slope: float
    ) -> tuple[Linearisation | None, float]:
        """Armijo's search on the exact penalty function, along x + move(α)."""
        size, start, noise = largest(move(1.0)), penalty.value(point), penalty.noise(point)
        if not (0 < size < math.inf and slope < noise):
            return None, 0.0
        if -slope < NOISY * noise:  # the decrease is too small to be seen, so only a clear increase is refused
            noise *= NOISY
        length = min(1.0, LONGEST_STEP * self.form.extent(point.x) / size)
        for _ in range(MOST_TRIALS):
            if length * size <= SHORTEST_STEP * largest(point.x):
                break
            trial = self.form.evaluate(point.x + move(length))
            is_near = self.form.violation(trial.rows)[0] <= self.violation_limit  # far off, Θ may have no minimum
            change = penalty.value(trial) - start if is_near else math.nan
            if change <= SUFFICIENT_DECREASE * length * slope + noise and (new := self.form.linearise(trial)):
                return new, length
            length *= shortening(length * slope, change)
        return None, 0.0

    def places(self) -> Indices:
        basis = BasisDecomposition(self.form, self.run.clock)
        basis.move_to(self.point)
        return basis.places

    def work(self) -> tuple[int, int, bool]:
        return self.record.minor_iterations, max(self.form.size - self.form.rows, 0), False
