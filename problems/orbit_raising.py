"""Bryson and Ho's transfer to the largest circular orbit in a fixed time, in canonical units: r = 1.5252777."""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory


def build(segments=100, thrust=0.1405, mass_flow=0.0749, final_time=3.32, scheme="hermite-simpson"):
    def dynamics(now):
        push = thrust / (1 - mass_flow * now.t)
        return {
            "r": now.u,
            "u": now.w**2 / now.r - 1 / now.r**2 + push * np.sin(now.phi),
            "w": -now.u * now.w / now.r + push * np.cos(now.phi),
        }

    trajectory = Trajectory()
    spiral = trajectory.add_phase("spiral", dynamics, final_time=final_time, segments=segments, scheme=scheme)
    spiral.add_state("r", initial=1)
    spiral.add_state("u", initial=0, final=0)
    spiral.add_state("w", initial=1)
    spiral.add_control("phi", guess=[0.5, 5.5])
    trajectory.add_constraint("circular", lambda ends: ends.final.w**2 * ends.final.r, 1)
    trajectory.maximize(lambda ends: ends.final.r)
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
