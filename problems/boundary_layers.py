"""Rao and Mease's hypersensitive problem: all that matters happens in the first and last thousandth of the time.

An even mesh gives nonsense, and says so: try tolerance=0. Refinement finds the cost of 3.36206.
"""

import lssqp
from lssqp.trajectory import Trajectory


def dynamics(now):
    return {"x": now.push - now.x**3, "cost": (now.x**2 + now.push**2) / 2}


def build(segments=30, scheme="radau", duration=10_000, tolerance=1e-6):
    trajectory = Trajectory()
    phase = trajectory.add_phase("hold", dynamics, duration=duration, segments=segments, scheme=scheme)
    phase.add_state("x", initial=1, final=1.5)
    phase.add_control("push")
    trajectory.minimize(integral="cost")
    if tolerance:
        trajectory.refine_mesh(tolerance)
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
