"""Drives the active-set kernel on a quadratic objective, by estimated cost.

It chooses between the two ways to solve on the working set, and gives the loop a budget: a part of
what it would cost to guess the working set by a method that changes many bounds at once. A loop that
overruns its budget gets that guess, and finishes from there. Costs are counted, never timed, so runs repeat.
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
from ..arrays import Indices
from ..memory import available_bytes
from ..options import Options
from .factorisation import analyse

BUDGET_STEPS = 4  # the budget, in interior-point steps; a guess takes about 15
ANALYSIS_WORK = 2e5  # operations' worth of the fixed cost of the sparse tools
ALWAYS_DENSE = 40  # superbasics
LARGE_COLD_START = 400  # variables and rows, from which a guess comes first
MANY_CHANGES = 10


class SparseTools:
    """What is built, on first need, from the KKT matrix of one Hessian pattern."""

    def __init__(self, engine: ActiveSet, hessian: SparseHessian) -> None:
        self.system = KktSystem(engine.matrix, hessian)
        analyse(self.system, engine.control.clock)
        self.full_space = FullSpace(engine.basis, self.system)
        arguments = engine.bounds, engine.control, self.system, engine.cost, engine.multipliers
        self.semismooth, self.interior = Semismooth(*arguments), Interior(*arguments)


class QuadraticSolver:
    def __init__(self, engine: ActiveSet, options: Options, is_subproblem: bool = False) -> None:
        self.engine, self.choice, self.is_subproblem = engine, options.subspace_solver, is_subproblem
        self.reduced = ReducedSpace(engine.basis)
        self.tools: SparseTools | None = None
        self.is_cold = False  # go straight to a guess
        self.may_give_up = False  # with OVER_BUDGET, if finishing from a guess is dear
        self.trusts_infeasible_guess = False
        self.is_exact = True  # whether the last answer came from the active-set loop
        self.expects_many_changes = self.lacks_basis = False
        self.semismooth_pause = self.semismooth_failures = 0
        engine.control.multiple_pricing = options.multiple_pricing

    def note_cold_start(self) -> None:
        self.is_cold = self.engine.matrix.total > LARGE_COLD_START

    def minimise(self, hessian: Hessian, may_guess: bool = True) -> Outcome:
        self.is_exact, control = True, self.engine.control
        if isinstance(hessian, SparseHessian) and may_guess and not control.early_termination:
            outcome = self.minimise_sparse(hessian)
        else:
            outcome = self.run(hessian)
        return Outcome.TIME_LIMIT if outcome != Outcome.OPTIMAL and control.clock.expired() else outcome

    def minimise_sparse(self, hessian: SparseHessian) -> Outcome:
        control, places = self.engine.control, self.engine.places.copy()
        if self.tools is not None and self.tools.system.hessian is not hessian:
            self.tools = None
        outcome = Outcome.OVER_BUDGET if self.is_cold or self.lacks_basis else self.run_within_budget(hessian)
        self.is_cold = False
        if outcome != Outcome.OVER_BUDGET:
            self.expects_many_changes &= outcome == Outcome.NONCONVEX
            return outcome
        outcome = self.guess(self.sparse_tools(hessian), places)
        if outcome in (Outcome.OPTIMAL, Outcome.STATIONARY):
            changes = np.count_nonzero((places > Place.SUPERBASIC) != (self.engine.places > Place.SUPERBASIC))
            self.expects_many_changes = bool(changes > MANY_CHANGES)
            self.keep_basis(places)
            if outcome == Outcome.OPTIMAL and self.is_subproblem:
                return self.finish_if_cheap(hessian)
        is_believed = self.trusts_infeasible_guess and not control.elastic_rows
        if (outcome == Outcome.NONCONVEX and control.convex_only) or (outcome == Outcome.INFEASIBLE and is_believed):
            return outcome
        return self.run(hessian, 10 * self.budget(hessian) if self.may_give_up else math.inf)

    def run_within_budget(self, hessian: SparseHessian) -> Outcome:
        """The first budget assumes little fill. If the analysis then shows more, the loop gets the difference."""
        allowed = self.budget(hessian) * (0.2 if self.expects_many_changes else 1.0)
        outcome = self.run(hessian, allowed)
        if outcome == Outcome.OVER_BUDGET and self.tools is None:
            self.sparse_tools(hessian)
            if self.budget(hessian) > 3 * allowed:
                outcome = self.run(hessian, self.budget(hessian) - allowed)
        return outcome

    def guess(self, tools: SparseTools, places: Indices) -> Outcome:
        """Semismooth steps first, unless they have been failing; then the surer and dearer interior ones."""
        self.semismooth_pause -= 1
        if self.semismooth_pause < 0:
            outcome = tools.semismooth.guess(places)
            if outcome == Outcome.OPTIMAL:
                self.semismooth_failures = 0
            if outcome == Outcome.OPTIMAL or (outcome == Outcome.NONCONVEX and self.engine.control.convex_only):
                return outcome
            self.semismooth_pause = self.semismooth_failures
            self.semismooth_failures += 1
        return tools.interior.guess()

    def keep_basis(self, earlier_places: Indices) -> None:
        """A guess has no basis. The earlier one serves if all its variables are still free."""
        places, was_basic = self.engine.places, earlier_places == Place.BASIC
        is_inactive = np.arange(places.size) >= self.engine.matrix.columns
        is_inactive &= (places == Place.SUPERBASIC) & ~was_basic
        if self.lacks_basis or (places[was_basic] != Place.SUPERBASIC).any() or is_inactive.any():
            self.lacks_basis = True
        else:
            self.engine.basis.set_places(np.where(was_basic, Place.BASIC, places))

    def ensure_basis(self) -> None:
        """Choosing one is put off, since a run of guesses needs none."""
        if self.lacks_basis:
            self.engine.choose_basis()
            self.lacks_basis = False

    def finish_if_cheap(self, hessian: SparseHessian) -> Outcome:
        """An accurate guess is a good enough SQP step while the working set is still changing, or is degenerate."""
        engine = self.engine
        x, multipliers = engine.x.copy(), engine.multipliers.copy()
        if not self.expects_many_changes:
            self.ensure_basis()
            places = engine.places.copy()
            if self.run(hessian, 2 * self.budget(hessian)) == Outcome.OPTIMAL:
                return Outcome.OPTIMAL
            engine.basis.set_places(places)
        engine.x[:], engine.multipliers[:], self.is_exact = x, multipliers, False
        return Outcome.OPTIMAL

    def run(self, hessian: Hessian, budget: float = math.inf) -> Outcome:
        """Start with the dense factor if it is the cheaper, and change to the sparse one when it grows crowded."""
        engine = self.engine
        self.ensure_basis()
        engine.control.budget = budget
        while True:
            self.reduced.capacity = capacity = self.dense_capacity(hessian)
            if engine.basis.superbasic_count <= capacity:
                outcome = engine.solve(hessian, self.reduced)
                if outcome != Outcome.CROWDED:
                    return outcome
            if self.choice == "reduced" or not isinstance(hessian, SparseHessian):
                count = max(capacity + 1, engine.basis.superbasic_count)
                raise MemoryError(
                    f"a dense reduced Hessian for {count} superbasic variables does not fit in memory. "
                    "Leave subspace_solver and hessian_model at 'auto'."
                )
            full_space = self.sparse_tools(hessian).full_space
            if self.dense_capacity(hessian) <= max(2 * capacity, 0):  # else the analysis has just shown heavy fill
                return engine.solve(hessian, full_space)

    def sparse_tools(self, hessian: SparseHessian) -> SparseTools:
        if self.tools is None or self.tools.system.hessian is not hessian:
            self.tools = SparseTools(self.engine, hessian)
        return self.tools

    def sparse_work(self, hessian: SparseHessian) -> tuple[float, float]:
        """The operations of one sparse factorisation and of one solve."""
        if self.tools is None:
            entries = self.engine.matrix.entries + hessian.entries + self.engine.matrix.total
            factor, solve = 15.0 * entries, 8.0 * entries
        else:
            factor, solve = self.tools.system.factor_work, self.tools.system.solve_work
        return factor + hessian.rank * solve, solve

    def budget(self, hessian: SparseHessian) -> float:
        factor, solve = self.sparse_work(hessian)
        return BUDGET_STEPS * (factor + 2 * solve + 60 * self.engine.matrix.total) + ANALYSIS_WORK

    def dense_capacity(self, hessian: Hessian) -> int:
        """The most superbasics for which building the dense factor beats the sparse one."""
        total = self.engine.matrix.total
        if self.choice == "reduced" or not isinstance(hessian, SparseHessian):
            return total if total < 2000 else int(min(total, math.sqrt(available_bytes() / 32)))
        if self.choice == "full":
            return -1
        if total <= ALWAYS_DENSE:
            return total
        factor, solve = self.sparse_work(hessian)
        work = factor + 6 * solve + (ANALYSIS_WORK if self.tools is None else 0)
        column = self.engine.matrix.entries + (6 + 0.3 * hessian.rank) * total
        return int(max(ALWAYS_DENSE, min(work / column, (20 * work) ** (1 / 3))))
