"""Goddard's sounding rocket, in feet, slugs and seconds. Full thrust, a singular arc and a coast reach 18550.87 ft.

In one phase the thrust chatters on the singular arc, and the altitude is right to about 0.1%.
"""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory

GRAVITY, EXHAUST_SPEED, SCALE_HEIGHT = 32.174, 1580.9425279876559, 23800


def build(segments=100, most_thrust=193.044, drag=5.49153484923381e-5, scheme="hermite-simpson"):
    def dynamics(now):
        resistance = drag * now.v**2 * np.exp(-now.h / SCALE_HEIGHT)
        return {"h": now.v, "v": (now.thrust - resistance) / now.m - GRAVITY, "m": -now.thrust / EXHAUST_SPEED}

    trajectory = Trajectory()
    ascent = trajectory.add_phase(
        "ascent", dynamics, final_time=(1, 200), time_guess=(0, 43), segments=segments, scheme=scheme
    )
    ascent.add_state("h", initial=0)
    ascent.add_state("v", initial=0)
    ascent.add_state("m", initial=3, final=1, bounds=(1, 3))
    ascent.add_control("thrust", bounds=(0, most_thrust))
    trajectory.maximize(lambda ends: ends.final.h)
    trajectory.set_units(t="s", h="ft", v="ft/s", m="slug", thrust="lbf")
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
