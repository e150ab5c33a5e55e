"""Sets up the problem that presolve leaves, and carries its solution back to the whole problem."""

from collections.abc import Callable

from .._kernels.core.control import Outcome
from .._kernels.hessians.hessian import SparseHessian
from .._kernels.presolve.passes import count_linear, count_trivial, reduce
from .._kernels.presolve.reducible import Reducible
from .._kernels.presolve.remainder import Remainder
from .._kernels.qp.active_set import ActiveSet
from ..arrays import Indices
from ..run import Run

LIMITS = (Outcome.TIME_LIMIT, Outcome.ITERATION_LIMIT, Outcome.STOPPED)
SMALLEST_PRESOLVED = 200  # variables and rows; solving a smaller problem takes no longer than setting up its reduction
LEAST_REDUCTION = 0.05  # of the variables and rows; less does not pay for factoring the whole basis afterwards


class Presolved:
    """`engine` holds the reduced problem, and shares its limits and counts with the `whole` one."""

    def __init__(self, whole: ActiveSet, problem: Reducible) -> None:
        self.whole, self.remainder = whole, Remainder(problem)
        self.engine = engine = ActiveSet(self.remainder.matrix, whole.control.clock, whole.control)
        self.hessian = self.remainder.hessian
        self.remainder.load(engine.bounds, engine.cost, whole.x)

    def solve(self, method: Callable[[], Outcome]) -> Outcome:
        """Run a method on the reduced problem. Restore the whole one for each report, and however the method ends."""
        control = self.whole.control
        monitor = control.monitor

        def report() -> bool:
            self.restore()
            return monitor is not None and monitor()

        control.monitor = report
        try:
            return method()
        finally:
            control.monitor = monitor
            self.whole.basis.take_places(self.restore())

    def restore(self) -> Indices:
        """Give the whole problem its point and its multipliers, and return its places."""
        return self.remainder.restore(self.engine.bounds, self.engine.multipliers, self.whole.x, self.whole.multipliers)


def presolve(engine: ActiveSet, run: Run, hessian: SparseHessian | None = None) -> Presolved | None:
    """The reduced problem, or None if it is not worth solving in place of the whole one."""
    total = engine.matrix.total
    if total < SMALLEST_PRESOLVED:
        return None
    bounds = engine.bounds
    if hessian is not None and count_linear(bounds, hessian) + count_trivial(bounds) < LEAST_REDUCTION * total:
        return None  # The rules that suit a QP have too little to begin with.
    problem = Reducible(engine.matrix, engine.cost, engine.lower, engine.upper, hessian)
    reduce(problem, run.clock)
    if problem.removed < LEAST_REDUCTION * total:
        return None
    reduced = Presolved(engine, problem)
    run.note(f"presolve leaves {reduced.engine.matrix.columns} variables and {reduced.engine.matrix.rows} rows")
    return reduced
