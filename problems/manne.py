"""Manne's model of economic growth, a test problem of Eldersveld's thesis. The optimum is 2.670099.

Choose capital K, consumption C and investment I in each period to maximise Σ β_t log C_t, where
output a_t K_t^b pays for C_t + I_t, and capital grows by at most the investment. The Jacobian is
returned the fast way, as values in the order of its pattern.
"""

import numpy as np
import scipy.sparse as sp

import lssqp

CAPITAL, CONSUMPTION, INVESTMENT = 3.0, 0.95, 0.05  # in the period before the first
LAST_INVESTMENTS = 0.112, 0.114, 0.116  # upper bounds


def build(periods=10, elasticity=0.25, growth=0.03, discount=0.95):
    period = np.arange(1, periods + 1)
    productivity = (CONSUMPTION + INVESTMENT) / CAPITAL**elasticity * (1 + growth) ** ((1 - elasticity) * period)
    weight = discount**period
    weight[-1] /= 1 - discount

    def surplus(x):
        capital, consumption, investment = x.reshape(3, -1)
        return productivity * capital**elasticity - consumption - investment

    def jacobian(x):
        return np.r_[elasticity * productivity * x[:periods] ** (elasticity - 1), np.full(2 * periods, -1.0)]

    identity = sp.eye_array(periods)
    accumulation = sp.eye_array(periods, k=1) - sp.diags_array(np.r_[np.ones(periods - 1), -growth])
    lower = np.repeat([CAPITAL + INVESTMENT, CONSUMPTION, INVESTMENT], periods)
    upper = np.r_[lower[0], np.full(3 * periods - 4, np.inf), LAST_INVESTMENTS]
    return lssqp.Problem(
        lower + np.r_[(period - 1) / 10, np.zeros(2 * periods)],
        lambda x: weight @ np.log(x[periods : 2 * periods]),
        gradient=lambda x: np.r_[np.zeros(periods), weight / x[periods : 2 * periods], np.zeros(periods)],
        maximize=True,
        bounds=(lower, upper),
        constraints=surplus,
        constraint_bounds=(0, None),
        jacobian=jacobian,
        jacobian_sparsity=sp.hstack([identity] * 3, format="csc"),
        linear=sp.hstack([accumulation, sp.coo_array((periods, periods)), -identity]),
        linear_bounds=(None, 0),
    )


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
