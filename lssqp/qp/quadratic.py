"""Finds a local minimum of a quadratic program: presolve, the solver, and the steps off saddle points."""

import numpy as np

from .._kernels.basis.crash import crash
from .._kernels.basis.manager import Place
from .._kernels.core.control import Outcome
from .._kernels.hessians.hessian import SparseHessian
from .._kernels.interior.pushes import Pushes
from .._kernels.presolve.passes import count_linear
from .._kernels.qp.active_set import ActiveSet
from ..run import Run
from .curvature import downhill_direction
from .presolved import LIMITS, presolve
from .scaled_program import guesses_first, notable_costs_of
from .solver import QuadraticSolver

MOST_SADDLES = 1000
MOSTLY = 0.5  # With a greater share of linear variables, semismooth steps fail for lack of curvature.
GUESSED = (Outcome.OPTIMAL, Outcome.STATIONARY)


def minimise_cold(solver: QuadraticSolver, hessian: SparseHessian, run: Run) -> Outcome:
    """A minimum from postsolve is left to the caller's check. Any other end is proved on the whole problem."""
    reduced = presolve(solver.engine, run, hessian) if run.options.presolve else None
    if reduced is None or (reduced_hessian := reduced.hessian) is None:
        return minimise_from_scratch(solver, hessian, run)
    reduced_solver = QuadraticSolver(reduced.engine, run.options)
    outcome = reduced.solve(lambda: minimise_from_scratch(reduced_solver, reduced_hessian, run))
    return outcome if outcome == Outcome.OPTIMAL or outcome in LIMITS else minimise_locally(solver, hessian)


def minimise_from_scratch(solver: QuadraticSolver, hessian: SparseHessian, run: Run) -> Outcome:
    """A large problem begins with a guess at its working set, and a small one with a crash basis."""
    if not guesses_first(solver):
        crash(solver.engine.bounds)
    elif not (run.options.early_termination or run.clock.expired()):
        interior = solver.sparse_tools(hessian).interior
        interior.is_whole = True
        if count_linear(solver.engine.bounds, hessian) > MOSTLY * hessian.size:
            outcome = cross_over(solver.engine, hessian) if interior.guess() in GUESSED else Outcome.STALLED
            return outcome if outcome in LIMITS else minimise_locally(solver, hessian, may_guess=False)
    return minimise_locally(solver, hessian)


def cross_over(engine: ActiveSet, hessian: SparseHessian) -> Outcome:
    """A QP that is mostly linear is degenerate as an LP is, and pushes find its basis sooner than the loop would."""
    costs = notable_costs_of(engine, hessian)
    return Pushes(engine.bounds, engine.control, engine.places.copy(), costs).reach_basis(is_linear=False)


def minimise_locally(solver: QuadraticSolver, hessian: SparseHessian, may_guess: bool = True) -> Outcome:
    """From a saddle, move a little along negative curvature; the gradient there leads the loop on."""
    engine = solver.engine
    for saddles in range(MOST_SADDLES):
        outcome = solver.solve(hessian, may_guess and saddles == 0)  # a guess may lead back to the saddle
        if outcome != Outcome.OPTIMAL or hessian.is_diagonally_dominant():
            return outcome
        direction = downhill_direction(solver, hessian, notable_costs_of(engine, hessian))
        if direction is None:
            return outcome
        moving = np.abs(direction) > 1e-9
        room = (np.where(direction > 0, engine.upper, engine.lower) - engine.x)[moving] / direction[moving]
        engine.x[:] += min(room.min(), 1.0) * direction
        engine.places[moving & (engine.places > Place.SUPERBASIC)] = Place.HELD
    return Outcome.STALLED
