"""The check of an answer, which is the same for every solver and uses nothing from any of them."""

import numpy as np

SOLVED, FALSE = 1e-5, 1e-3


def kkt_error(model, x, multipliers) -> tuple[float, float]:
    """The objective, and the worse of the violation and the complementarity, with ∇f = Jᵀ multipliers + z.

    A violation is relative to the terms of its row. A dual is relative to the gradient, and counts by the distance
    to the bound that its sign names, up to a unit step. For z, a millionth of its terms is allowed as rounding.
    """
    objective, gradient, rows, jacobian = model.linearised(x)
    values, duals = np.r_[x, rows], np.r_[gradient - jacobian.T @ multipliers, multipliers]
    if not np.isfinite(np.r_[objective, values, duals]).all():
        return objective, np.inf
    (lower, upper), sizes = np.hstack([model.bounds, model.row_bounds]), abs(jacobian)
    violations = np.maximum(lower - values, values - upper) / np.maximum(1, np.r_[np.abs(x), sizes @ np.abs(x)])
    reaches = np.maximum(1, np.r_[np.ones(x.size), sizes @ np.ones(x.size)])
    distances = np.clip(np.where(duals > 0, values - lower, upper - values), 0, reaches)
    scales = max(1, np.abs(gradient).max()) + 1e-6 * np.r_[sizes.T @ np.abs(multipliers), np.zeros(rows.size)]
    return objective, max(violations.max(), (np.abs(duals) * distances / scales).max())


def verdict(error: float) -> str:
    """On a claim of optimality."""
    return "solved" if error <= SOLVED else "inaccurate" if error <= FALSE else "false"
