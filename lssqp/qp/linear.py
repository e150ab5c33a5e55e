"""Solves a linear program: presolve, the choice among the simplex methods and the interior-point method, and postsolve.

No property of a matrix tells which method will win. So the simplex method begins, and is reviewed as its work grows.
It gives way once its remaining work looks greater than the interior-point method's, and goes on if that method fails.
Work is counted, never timed, so runs repeat.
"""

import numpy as np

from .._kernels.basis.crash import crash
from .._kernels.core.control import Outcome
from .._kernels.qp.active_set import ActiveSet
from ..run import Run
from .interior_point import InteriorPoint, least_work
from .presolved import LIMITS, presolve

FIRST_BUDGET = 6e6  # a few milliseconds, in which a small problem is solved without any review
FIRST_SHARE = 0.25  # of the interior-point method's least work; its analysis is not worth making sooner
REVIEWS = (0.08, 0.15, 0.3, 0.5, 0.8)  # the shares of that method's estimated work at which the simplex is reviewed
# The simplex method is expected to need as much work again as it has had, and this many iterations for each variable
# that is out of bounds. On public test sets its unit of work took a quarter longer than the other method's.
ITERATIONS_A_VIOLATION = 4.0
SIMPLEX_SLOWNESS = 1.25


def solve_cold(engine: ActiveSet, run: Run) -> Outcome:
    """The whole problem is always solved last, from the restored basis, so presolve cannot change an answer."""
    reduced = presolve(engine, run) if run.options.presolve else None
    if reduced is None:
        return solve_from_scratch(engine, run)
    outcome = reduced.solve(lambda: solve_from_scratch(reduced.engine, run))
    if outcome == Outcome.INFEASIBLE:
        outcome = find_feasible(engine, run)
        return finish(engine, run) if outcome == Outcome.OPTIMAL else outcome
    return outcome if outcome in LIMITS else finish(engine, run)


def find_feasible(engine: ActiveSet, run: Run) -> Outcome:
    """Solve without the costs. Every basis is then dual feasible, so one near a proof of infeasibility stays near."""
    cost = engine.cost.copy()
    engine.cost.fill(0.0)
    try:
        return finish(engine, run)
    finally:
        engine.cost[:] = cost


def solve_warm(engine: ActiveSet, run: Run) -> Outcome:
    outcome = solve_by_interior_point(InteriorPoint(engine), run) if run.options.barrier == "always" else None
    return finish(engine, run) if outcome is None else outcome


def finish(engine: ActiveSet, run: Run) -> Outcome:
    """Go on from a basis: by the dual method if it is infeasible, as changed bounds leave it, else the primal."""
    simplex = run.options.simplex
    return engine.solve(dual_first=simplex == "dual" or (simplex == "auto" and not engine.is_feasible()))


def solve_from_scratch(engine: ActiveSet, run: Run) -> Outcome:
    options = run.options
    outcome = solve_by_interior_point(InteriorPoint(engine), run) if options.barrier == "always" else None
    if outcome is not None:
        return outcome
    simplex = Simplex(engine, options.simplex == "dual" or (options.simplex == "auto" and prefers_dual(engine)))
    outcome = solve_with_reviews(simplex, run) if options.barrier == options.simplex == "auto" else None
    return engine.solve(dual_first=simplex.is_dual) if outcome is None else outcome


def prefers_dual(engine: ActiveSet) -> bool:
    """The dual method wins on wide problems, and from an infeasible start unless they are tall and need its phase 1."""
    rows, columns = engine.matrix.rows, engine.matrix.columns
    if columns > 4 * rows:
        return True
    if engine.is_feasible():
        return False
    return columns > rows or not np.isinf(np.where(engine.cost > 0, engine.lower, engine.upper)[engine.cost != 0]).any()


class Simplex:
    """A simplex method from a cold start, which can be paused."""

    def __init__(self, engine: ActiveSet, is_dual: bool) -> None:
        self.engine, self.is_dual = engine, is_dual
        self.spent = self.iteration_work = 0.0
        if not is_dual:
            crash(engine.bounds)

    def run_until(self, work: float) -> Outcome | None:
        """Go on until this much has been spent in all. Return None for a pause."""
        control, budget = self.engine.control, work - self.spent
        if budget <= 0:
            return None
        control.budget, before = budget, control.iterations
        outcome = self.engine.solve(dual_first=self.is_dual)
        spent, control.budget = budget - control.budget, np.inf
        self.spent, self.iteration_work = self.spent + spent, spent / max(control.iterations - before, 1)
        return None if outcome == Outcome.OVER_BUDGET else outcome

    def remaining_work(self) -> float:
        """An estimate. From a feasible basis only the primal method has work left, so it takes over."""
        engine = self.engine
        self.is_dual = not engine.is_feasible() and self.is_dual
        excess = np.maximum(engine.lower - engine.x, engine.x - engine.upper)
        violations = int(np.count_nonzero(excess > engine.control.feasibility_tolerance))
        return SIMPLEX_SLOWNESS * (self.spent + ITERATIONS_A_VIOLATION * violations * self.iteration_work)


def solve_with_reviews(simplex: Simplex, run: Run) -> Outcome | None:
    """Return None if the simplex method must go on to the end."""
    outcome = simplex.run_until(FIRST_BUDGET)
    if outcome is None:
        outcome = simplex.run_until(FIRST_SHARE * least_work(simplex.engine))
    if outcome is not None:
        return outcome
    try:
        interior = InteriorPoint(simplex.engine)
    except MemoryError:
        return None
    for share in REVIEWS:
        if share * interior.work > simplex.spent:
            if simplex.remaining_work() > interior.work:
                break
            outcome = simplex.run_until(share * interior.work)
            if outcome is not None:
                return outcome
    return solve_by_interior_point(interior, run)


def solve_by_interior_point(interior: InteriorPoint, run: Run) -> Outcome | None:
    """Return None if it finds no solution, as on an infeasible or unbounded problem. Only a basis can prove those."""
    run.note("interior-point method")
    outcome = interior.follow_path(run.options.cholmod)
    if outcome == Outcome.STALLED:
        run.note("the interior-point method found no solution; simplex method")
        return None
    if outcome == Outcome.OPTIMAL:
        run.note("crossover")
        outcome = interior.cross_over()
    return finish(interior.engine, run) if outcome == Outcome.OPTIMAL else outcome
