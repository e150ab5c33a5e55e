"""Drives the active-set kernel on a quadratic objective, by estimated cost.

It chooses between the two ways to solve on the working set, and gives the loop a budget: about what
an interior-point guess of the working set would cost. A loop that overruns it gets that guess.
"""

import math

import numpy as np

from .._kernels.active_set import ActiveSet
from .._kernels.basis import Place
from .._kernels.control import Outcome
from .._kernels.full_space import FullSpace
from .._kernels.hessian import Hessian, SparseHessian
from .._kernels.interior import Interior
from .._kernels.kkt import KktSystem
from .._kernels.reduced_space import ReducedSpace
from .._kernels.semismooth import Semismooth
from .._kernels.subspace import Subspace
from ..arrays import Indices
from ..knob import P
from ..memory import available_bytes
from ..options import Options
from .factorisation import analyse

INTERIOR_STEPS = 15  # a typical number
GUESS_OVERHEAD = P('GO', 5e5)  # operations' worth of analysis and of choosing a basis
ALWAYS_DENSE = P('AD', 40)  # superbasics


class SparseTools:
    """What is built, on first need, from the KKT matrix of one Hessian pattern."""

    def __init__(self, engine: ActiveSet, hessian: SparseHessian) -> None:
        self.system = KktSystem(engine.matrix, hessian)
        analyse(self.system)
        self.full_space = FullSpace(engine.basis, self.system)
        self.semismooth = Semismooth(engine.bounds, engine.control, self.system, engine.cost, engine.multipliers)
        self.interior = Interior(engine.bounds, engine.control, self.system, engine.cost, engine.multipliers)


class QuadraticSolver:
    def __init__(self, engine: ActiveSet, options: Options) -> None:
        self.engine, self.choice = engine, options.subspace_solver
        self.reduced = ReducedSpace(engine.basis)
        self.tools: SparseTools | None = None
        self.expects_many_changes = self.is_cold = False
        self.semismooth_pause = self.semismooth_failures = 0
        self.trusts_infeasible_guess = self.is_subproblem = self.may_give_up = False
        engine.control.multiple_pricing = options.multiple_pricing

    def expect_cold_start(self, hessian: SparseHessian) -> None:
        self.is_cold = self.engine.matrix.total > P('COLD', 500)

    def minimise(self, hessian: Hessian) -> Outcome:
        control = self.engine.control
        self.is_exact = True
        if not isinstance(hessian, SparseHessian) or control.early_termination:
            return self.run(hessian)
        if self.tools is not None and self.tools.system.hessian is not hessian:
            self.tools = None
        places = self.engine.places.copy()
        outcome = Outcome.OVER_BUDGET if self.is_cold else self.run_within_budget(hessian)
        self.is_cold = False
        if outcome != Outcome.OVER_BUDGET:
            self.expects_many_changes &= outcome == Outcome.NONCONVEX
            return outcome
        outcome = self.guess(self.sparse_tools(hessian), places)
        if outcome in (Outcome.OPTIMAL, Outcome.STATIONARY):
            changes = np.count_nonzero((places > Place.SUPERBASIC) != (self.engine.places > Place.SUPERBASIC))
            self.expects_many_changes = changes > P('MANY', 10)
            self.engine.choose_basis()
            if P('DBG', 0): print('  chosen', changes, self.engine.basis.superbasic_count, '%.3f' % control.clock.elapsed())
            if outcome == Outcome.OPTIMAL and self.is_subproblem:
                return self.finish_if_cheap(hessian, changes)
        elif outcome == Outcome.TIME_LIMIT or (outcome == Outcome.NONCONVEX and control.convex_only):
            return outcome
        elif outcome == Outcome.INFEASIBLE and self.trusts_infeasible_guess and not control.elastic_rows:
            return outcome
        if self.may_give_up:
            return self.run(hessian, P('GU', 5.0) * self.guess_work(hessian))
        return self.run(hessian)

    def finish_if_cheap(self, hessian: SparseHessian, changes: int) -> Outcome:
        """An accurate guess is a good enough SQP step while the working set is still changing, or is degenerate."""
        engine = self.engine
        x, multipliers, places = engine.x.copy(), engine.multipliers.copy(), engine.places.copy()
        if changes <= P('FIN', 10):
            outcome = self.run(hessian, self.guess_work(hessian))
            if outcome in (Outcome.OPTIMAL, Outcome.TIME_LIMIT):
                return outcome
            engine.basis.set_places(places)
        engine.x[:], engine.multipliers[:], self.is_exact = x, multipliers, False
        return Outcome.OPTIMAL

    def guess(self, tools: SparseTools, places: Indices) -> Outcome:
        """Semismooth steps first, unless they have been failing; then the surer and dearer interior ones."""
        control = self.engine.control
        self.semismooth_pause -= 1
        if self.semismooth_pause < 0 and P('SSN', 1):
            outcome = tools.semismooth.guess(places)
            if P('DBG', 0): print('  ssn', outcome, tools.semismooth.steps, control.iterations, '%.3f' % control.clock.elapsed())
            if outcome in (Outcome.OPTIMAL, Outcome.TIME_LIMIT):
                self.semismooth_failures = 0
                return outcome
            self.semismooth_failures += 1
            self.semismooth_pause = self.semismooth_failures - 1
        outcome = tools.interior.guess()
        if P('DBG', 0): print('  guess', outcome, tools.interior.steps, control.iterations, '%.3f' % control.clock.elapsed())
        return outcome

    def run_within_budget(self, hessian: SparseHessian) -> Outcome:
        """The first budget assumes little fill. If the analysis then shows more, the loop gets the difference."""
        allowed = self.guess_work(hessian) * (P('MB', 0.2) if self.expects_many_changes else 1.0)
        outcome = self.run(hessian, allowed)
        if outcome == Outcome.OVER_BUDGET and self.tools is None:
            self.sparse_tools(hessian)
            if self.guess_work(hessian) > 3 * allowed:
                outcome = self.run(hessian, self.guess_work(hessian) - allowed)
        return outcome

    def linear_algebra_work(self, hessian: SparseHessian) -> tuple[float, float]:
        """The operations of one sparse factorisation and of one solve."""
        if self.tools is None:
            entries = self.engine.matrix.entries + hessian.entries + self.engine.matrix.total
            factor, solve = 25.0 * entries + 20_000, 8.0 * entries + 3000
        else:
            factor, solve = self.tools.system.factor_work, self.tools.system.solve_work
        return factor + hessian.rank * solve, solve

    def guess_work(self, hessian: SparseHessian) -> float:
        factor, solve = self.linear_algebra_work(hessian)
        return P('BUD', 0.5) * INTERIOR_STEPS * (factor + 2 * solve + 60 * self.engine.matrix.total) + GUESS_OVERHEAD

    def dense_capacity(self, hessian: Hessian) -> int:
        """The most superbasics for which building the dense factor beats the sparse one."""
        total = self.engine.matrix.total
        if self.choice == "reduced" or not isinstance(hessian, SparseHessian):
            return total if total < 2000 else int(min(total, math.sqrt(available_bytes() / 32)))
        if self.choice == "full":
            return -1
        factor, solve = self.linear_algebra_work(hessian)
        work = factor + 6 * solve + (GUESS_OVERHEAD if self.tools is None else 0)
        column = self.engine.matrix.entries + (6 + 0.3 * hessian.rank) * total
        return int(max(ALWAYS_DENSE, min(work / column, (20 * work) ** (1 / 3))))

    def sparse_tools(self, hessian: SparseHessian) -> SparseTools:
        if self.tools is None:
            self.tools = SparseTools(self.engine, hessian)
        return self.tools

    def run(self, hessian: Hessian, budget: float = math.inf) -> Outcome:
        engine = self.engine
        engine.control.budget = budget
        while True:
            capacity = self.dense_capacity(hessian)
            self.reduced.capacity = capacity
            if engine.basis.superbasic_count <= capacity:
                self.last: Subspace = self.reduced
                outcome = engine.solve(hessian, self.reduced)
                if outcome != Outcome.CROWDED:
                    return outcome
            if self.choice == "reduced" or not isinstance(hessian, SparseHessian):
                count = max(capacity + 1, engine.basis.superbasic_count)
                raise MemoryError(
                    f"a dense reduced Hessian for {count} superbasic variables does not fit in memory. "
                    "Leave subspace_solver and hessian_model at 'auto'."
                )
            self.last = self.sparse_tools(hessian).full_space
            if self.dense_capacity(hessian) <= 2 * capacity + 1:
                return engine.solve(hessian, self.last)
