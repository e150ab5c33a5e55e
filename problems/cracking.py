"""Fit three rate constants of catalytic cracking to 21 samples: a cost at inner times.

The data are those of Tjoa and Biegler (1991), and the least sum of squares is 5.2366e-3.
"""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory

SAMPLES = np.array(  # time, gas oil, gasoline
    [
        *[(0.000, 1.0000, 0.0000), (0.025, 0.8105, 0.2000), (0.050, 0.6208, 0.2886), (0.075, 0.5258, 0.3010)],
        *[(0.100, 0.4345, 0.3215), (0.125, 0.3903, 0.3123), (0.150, 0.3342, 0.2716), (0.175, 0.3034, 0.2551)],
        *[(0.200, 0.2735, 0.2258), (0.225, 0.2405, 0.1959), (0.250, 0.2283, 0.1789), (0.300, 0.2071, 0.1457)],
        *[(0.350, 0.1669, 0.1198), (0.400, 0.1530, 0.0909), (0.450, 0.1339, 0.0719), (0.500, 0.1265, 0.0561)],
        *[(0.550, 0.1200, 0.0460), (0.650, 0.0990, 0.0280), (0.750, 0.0870, 0.0190), (0.850, 0.0770, 0.0140)],
        (0.950, 0.0690, 0.0100),
    ]
)
TIMES, OIL, GASOLINE = SAMPLES.T


def dynamics(now):
    cracked = now.oil**2
    return {"oil": -(now.useful + now.wasted) * cracked, "gasoline": now.useful * cracked - now.loss * now.gasoline}


def squared_errors(ends):
    model = ends.at(TIMES)
    return np.sum((model.oil - OIL) ** 2 + (model.gasoline - GASOLINE) ** 2)


def build(segments=150, scheme="hermite-simpson"):
    trajectory = Trajectory()
    for rate in ("useful", "loss", "wasted"):
        trajectory.add_parameter(rate, bounds=(0, None), guess=1)
    run = trajectory.add_phase("run", dynamics, final_time=TIMES[-1], segments=segments, scheme=scheme)
    run.add_state("oil", initial=1)
    run.add_state("gasoline", initial=0)
    run.set_guess(TIMES, oil=OIL, gasoline=GASOLINE)
    trajectory.minimize(squared_errors)
    return trajectory


if __name__ == "__main__":
    print(lssqp.solve(build(), verbose=True).parameters)
