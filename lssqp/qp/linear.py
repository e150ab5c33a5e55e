"""Drives the kernels on a linear program: presolve, the choice of simplex method, and postsolve."""

from .._kernels.basis.crash import crash
from .._kernels.core.control import Outcome
from .._kernels.qp.active_set import ActiveSet
from .._kernels.simplex.presolve import Presolve
from ..options import Options

SMALLEST_PRESOLVED = 200  # variables and rows
LEAST_REDUCTION = 0.05


def solve_cold(engine: ActiveSet, options: Options) -> Outcome:
    """The whole problem is always solved last, from the restored basis, so presolve cannot change an answer."""
    if options.presolve and engine.matrix.total >= SMALLEST_PRESOLVED:
        presolve = Presolve(engine.matrix, engine.cost, engine.lower, engine.upper)
        if presolve.removed >= LEAST_REDUCTION * engine.matrix.total:
            return solve_presolved(engine, presolve, options)
    return solve_from_scratch(engine, options)


def solve_from_scratch(engine: ActiveSet, options: Options) -> Outcome:
    if options.simplex == "dual" or (options.simplex == "auto" and prefers_dual(engine)):
        return engine.solve(dual_first=True)
    crash(engine.bounds)
    return engine.solve()


def prefers_dual(engine: ActiveSet) -> bool:
    """The primal method wins on tall problems, and on fairly square ones that start feasible."""
    rows, columns = engine.matrix.rows, engine.matrix.columns
    return columns > rows and (columns > 4 * rows or not engine.is_feasible())


def solve_warm(engine: ActiveSet, options: Options) -> Outcome:
    """Changed bounds leave a basis dual feasible, and changed costs leave it feasible."""
    return engine.solve(
        dual_first=options.simplex == "dual" or (options.simplex == "auto" and not engine.is_feasible())
    )


def solve_presolved(engine: ActiveSet, presolve: Presolve, options: Options) -> Outcome:
    control, kept = engine.control, presolve.kept.astype(bool)
    reduced = ActiveSet(presolve.reduced_matrix(), control.clock, control)
    reduced.cost[:], reduced.lower[:], reduced.upper[:] = (
        presolve.cost[kept],
        presolve.lower[kept],
        presolve.upper[kept],
    )
    monitor = control.monitor

    def restore() -> bool:
        engine.basis.set_places(presolve.postsolve(reduced.places, reduced.multipliers)[0])
        return engine.is_feasible()

    def report() -> bool:
        restore()
        return monitor is not None and monitor()

    control.monitor = report
    try:
        outcome = solve_from_scratch(reduced, options)
    finally:
        control.monitor = monitor
        is_feasible = restore()
    if outcome in (Outcome.TIME_LIMIT, Outcome.ITERATION_LIMIT, Outcome.STOPPED):
        return outcome
    return engine.solve(dual_first=not is_feasible and options.simplex != "primal")
