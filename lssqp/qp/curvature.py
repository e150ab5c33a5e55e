"""The second-order check of a stationary point: is there a feasible direction of negative curvature?"""

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.hessians.hessian import SparseHessian
from ..arrays import Vector
from .solver import QuadraticSolver

ROUNDS = 4
INVERSE_ITERATIONS = 25
NOTABLE = 1e-7  # negative curvature, relative to the Hessian's size
NEAR = 1e-7  # a distance to a bound that leaves no room to move


def downhill_direction(solver: QuadraticSolver, hessian: SparseHessian, reduced_costs: Vector) -> Vector | None:
    """Search the free variables and those whose `reduced_costs` are zero. Return a direction over all variables.

    With bounds that have zero multipliers the exact question is NP-hard. So a direction that leaves
    the feasible set is tried again with the offending bounds held, for a few rounds.
    """
    if solver.is_plainly_convex(hessian, reduced_costs):
        return None
    engine = solver.engine
    places = engine.places.copy()
    loose = (places > Place.SUPERBASIC) & (reduced_costs == 0) & (engine.lower < engine.upper)
    at_lower, at_upper = engine.x - engine.lower <= NEAR, engine.upper - engine.x <= NEAR
    try:
        for _ in range(ROUNDS):
            engine.places[:] = np.where(loose, Place.SUPERBASIC, places)
            direction = least_curvature(solver, hessian)
            if direction is None:
                return None
            blocked = [(at_lower & (d < -1e-9)) | (at_upper & (d > 1e-9)) for d in (direction, -direction)]
            better = int(np.abs(direction[blocked[1]]).sum() < np.abs(direction[blocked[0]]).sum())
            if not blocked[better].any():
                return -direction if better else direction
            if not (blocked[better] & loose).any():
                return None
            loose &= ~blocked[better]
        return None
    finally:
        engine.places[:] = places
        engine.basis.recount()


def least_curvature(solver: QuadraticSolver, hessian: SparseHessian) -> Vector | None:
    """Inverse iteration with the factor of H + shift I, whose shift is just large enough to make it definite."""
    engine, basis = solver.engine, solver.engine.basis
    basis.recount()
    if basis.superbasic_count <= solver.dense_capacity(hessian) and not engine.is_nonconvex(hessian, solver.reduced):
        return None
    full_space = solver.sparse_tools(hessian).full_space
    if not engine.is_nonconvex(hessian, full_space, prepare=True):
        return None
    step, curvature = np.cos(np.arange(1.0, basis.superbasic_count + 1) ** 2), 0.0
    for _ in range(INVERSE_ITERATIONS):
        direction = basis.null_product(full_space.apply_inverse(step))
        direction /= np.abs(direction[: hessian.size]).max()
        move = np.r_[direction[: hessian.size], np.zeros(direction.size - hessian.size)]
        previous, curvature = curvature, hessian.product(move) @ move[: hessian.size] / (move @ move)
        if curvature < 0 and curvature > 1.05 * previous:
            break
        step = basis.null_transpose_product(move)
    return direction if curvature < -NOTABLE * hessian.norm else None
