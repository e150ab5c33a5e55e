"""Hock and Schittkowski's problem 71, with exact first and second derivatives. The optimum is 17.0140173."""

import numpy as np

import lssqp


def objective(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def gradient(x):
    total = x[:3].sum()
    return [x[3] * (x[0] + total), x[0] * x[3], x[0] * x[3] + 1, x[0] * total]


def constraints(x):
    return [x.prod(), x @ x]


def jacobian(x):
    return [x.prod() / x, 2 * x]


def hessian(x, weights, objective_weight):
    lower = np.zeros((4, 4))
    lower[:, 0] = 2 * x[3], x[3], x[3], x[0] + x[:3].sum()
    lower[3, 1:3] = x[0]
    product = np.tril(x.prod() / np.outer(x, x), -1)
    return objective_weight * lower + weights[0] * product + 2 * weights[1] * np.eye(4)


def build(least_product=25.0):
    return lssqp.Problem(
        [1, 5, 5, 1],
        objective,
        gradient=gradient,
        hessian=hessian,
        bounds=(1, 5),
        constraints=constraints,
        constraint_bounds=([least_product, 40], [np.inf, 40]),
        jacobian=jacobian,
        row_names=["product", "sphere"],
    )


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
