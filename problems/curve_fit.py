"""An ill-conditioned nonlinear least-squares fit with four constraints, given by Hessian-vector products alone."""

import numpy as np

import lssqp


def build(size=200, condition=1e6, seed=0):
    """The residuals are M (x + x³/10) - b, where MᵀM has the given condition number."""
    random = np.random.default_rng(seed)
    left, right = (np.linalg.qr(random.normal(size=(rows, size)))[0] for rows in (3 * size, size))
    matrix = left * np.geomspace(condition**0.5, 1, size) @ right
    planted, blocks = random.uniform(0.5, 1.5, size), np.eye(4)[:, np.arange(size) % 4]
    data = matrix @ (planted + planted**3 / 10) + 0.01 * random.normal(size=3 * size)

    def residuals(x):
        return matrix @ (x + x**3 / 10) - data

    def hessian_product(x, weights, objective_weight, vector):
        slopes = 1 + 0.3 * x**2
        fit = slopes * (matrix.T @ (matrix @ (slopes * vector))) + 0.6 * x * (matrix.T @ residuals(x)) * vector
        return objective_weight * fit + 2 * (weights @ blocks) * vector

    return lssqp.Problem(
        np.ones(size),
        lambda x: 0.5 * np.sum(residuals(x) ** 2),
        gradient=lambda x: (1 + 0.3 * x**2) * (matrix.T @ residuals(x)),
        constraints=lambda x: blocks @ x**2,
        constraint_bounds=(blocks @ planted**2, blocks @ planted**2),
        jacobian=lambda x: 2 * blocks * x,
        hessian_product=hessian_product,
    )


if __name__ == "__main__":
    lssqp.solve(build(), method="truncated", verbose=True)
