"""The quickest slide from rest to x = 1, at any depth. It takes √(π/g) = 0.565901 s."""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory


def build(segments=20, gravity=9.81, distance=1.0, scheme="hermite-simpson"):
    def dynamics(now):
        return {"x": now.v * np.sin(now.angle), "depth": now.v * np.cos(now.angle), "v": gravity * np.cos(now.angle)}

    trajectory = Trajectory()
    slide = trajectory.add_phase(
        "slide", dynamics, final_time=(0.1, 10), time_guess=(0, 1), segments=segments, scheme=scheme
    )
    slide.add_state("x", initial=0, final=distance)
    slide.add_state("depth", initial=0, guess=[0, 1])
    slide.add_state("v", initial=0, guess=[0, 3])
    slide.add_control("angle", bounds=(0, np.pi))
    trajectory.minimize(lambda ends: ends.final.t)
    trajectory.set_units(t="s", x="m", depth="m", v="m/s", angle="rad")
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
