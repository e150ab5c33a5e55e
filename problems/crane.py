"""Closed-loop predictive control of an overhead crane, in SI units.

At each tick the controller plans three seconds ahead from the measured state, and applies the start of its plan. The
last plan, shifted by one tick, is the warm start, so two iterations are enough. The plant's rope is longer than the
model's.
"""

import numpy as np
from scipy.integrate import solve_ivp

import lssqp
from lssqp.trajectory import Trajectory

TICK, HORIZON, ROPE = 0.1, 3.0, 1.0
NAMES = ("place", "speed", "angle", "spin")


def rates(speed, angle, spin, push, rope=ROPE):
    return speed, push, spin, -(9.81 * np.sin(angle) + push * np.cos(angle)) / rope


def dynamics(now):
    cost = 4 * now.place**2 + now.speed**2 + 20 * now.angle**2 + now.spin**2 + 0.1 * now.push**2
    return dict(zip(NAMES, rates(now.speed, now.angle, now.spin, now.push), strict=True), cost=cost)


def build(place=3.0, speed=0.0, angle=0.3, spin=0.0):
    """One plan. The motor holds each push for a tick."""
    trajectory = Trajectory()
    plan = trajectory.add_phase("plan", dynamics, duration=HORIZON, segments=round(HORIZON / TICK))
    for name, measured in zip(NAMES, (place, speed, angle, spin), strict=True):
        plan.add_state(name, initial=measured, guess=[measured, 0])
    plan.add_control("push", bounds=(-2, 2), shape="constant")
    trajectory.minimize(integral="cost")
    trajectory.set_units(t="s", place="m", speed="m/s", angle="rad", spin="rad/s", push="m/s²")
    return trajectory


def plant(state, push):
    return solve_ivp(lambda _, x: rates(*x[1:], push, rope=1.1 * ROPE), (0, TICK), state, rtol=1e-8).y[:, -1]


def control(ticks=80):
    """Return the plant's state at each tick."""
    states = [np.array([3.0, 0.0, 0.3, 0.0])]
    plan = lssqp.solve(build(*states[0]))
    for _ in range(ticks):
        states.append(plant(states[-1], plan.at("push", 0)))
        plan = lssqp.solve(build(*states[-1]), warm_start=plan.shifted(TICK), major_iterations=2)
    return np.array(states)


if __name__ == "__main__":
    for tick, (place, _, angle, _) in list(enumerate(control()))[::10]:
        print(f"{tick * TICK:4.1f} s  {place:7.3f} m  {np.degrees(angle):7.2f}°")
