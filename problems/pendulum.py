"""Swing a damped pendulum along a moving target with a bounded torque: a banded problem of any size.

Each of the `steps` Euler steps has an angle, a rate and a torque. The torque is on a bound about half
of the time, so the optimum has thousands both of active bounds and of degrees of freedom.
"""

import numpy as np
import scipy.sparse as sp

import lssqp

DURATION, DAMPING, EFFORT = 20.0, 0.2, 0.01


def build(steps=333, amplitude=1.0, most_torque=0.5):
    h = DURATION / steps
    target = amplitude * np.sin(0.5 * h * np.arange(steps + 1))
    angle, rate, torque = np.arange(steps + 1), np.arange(steps + 1, 2 * steps + 2), 2 * steps + 2 + np.arange(steps)
    size, rows, ones = 3 * steps + 2, np.arange(steps), np.ones(steps)

    def objective(x):
        return 0.5 * h * (np.sum((x[angle] - target) ** 2) + EFFORT * np.sum(x[torque] ** 2))

    def gradient(x):
        return h * np.r_[x[angle] - target, np.zeros(steps + 1), EFFORT * x[torque]]

    def defects(x):
        return np.diff(x[rate]) - h * (x[torque] - np.sin(x[angle[:-1]]) - DAMPING * x[rate[:-1]])

    def jacobian(x):
        return np.r_[h * np.cos(x[angle[:-1]]), (h * DAMPING - 1) * ones, ones, -h * ones]

    def hessian(x, weights, objective_weight):
        return h * np.r_[objective_weight - np.r_[weights * np.sin(x[angle[:-1]]), 0], objective_weight * EFFORT * ones]

    def banded(values, *columns):
        return sp.coo_array((values, (np.tile(rows, len(columns)), np.concatenate(columns))), shape=(steps, size))

    limit = np.r_[0, np.full(steps, np.inf), 0, np.full(steps, np.inf), np.full(steps, most_torque)]
    curved = np.r_[angle, torque]
    return lssqp.Problem(
        np.zeros(size),
        objective,
        gradient=gradient,
        bounds=(-limit, limit),
        constraints=defects,
        constraint_bounds=(0, 0),
        jacobian=jacobian,
        jacobian_sparsity=banded(np.ones(4 * steps), angle[:-1], rate[:-1], rate[1:], torque),
        hessian=hessian,
        hessian_sparsity=sp.coo_array((np.ones(curved.size), (curved, curved)), shape=(size, size)),
        linear=banded(np.r_[ones, -ones, -h * ones], angle[1:], angle[:-1], rate[:-1]),
        linear_bounds=(0, 0),
    )


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
