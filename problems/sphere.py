"""Gilbert's model problem: a diagonal least-squares fit on the unit sphere, with his Z and A⁻ as operators."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

import lssqp


def null_space(x):
    def times(reduced):
        return np.concatenate([[-x[1:] @ reduced], x[0] * reduced])

    return LinearOperator((x.size, x.size - 1), times, lambda full: x[0] * full[1:] - full[0] * x[1:], dtype=float)


def build(size=50):
    weights = np.arange(size, 0, -1) / size
    return lssqp.Problem(
        10.0 * (-1.0) ** np.arange(size),
        lambda x: 0.5 * np.sum((weights * x - 1) ** 2) if x[0] > 0 else np.nan,  # Z is a basis only where x[0] > 0
        gradient=lambda x: weights * (weights * x - 1),
        constraints=lambda x: [0.5 * (x @ x - 1)],
        constraint_bounds=([0], [0]),
        jacobian=lambda x: x[None, :],
        null_space=null_space,
        right_inverse=lambda x: x[:, None] / (x @ x),
    )


if __name__ == "__main__":
    lssqp.solve(build(), method="piecewise", verbose=True)
