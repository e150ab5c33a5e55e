"""A pinpoint landing on Mars on the least fuel, in SI units: vectors, and a thrust that switches twice.

The vehicle is that of Açıkmeşe and Ploen (2007). It lands with 1506.93 kg. Refinement moves the mesh onto the switches.
"""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory

GRAVITY = np.array([[0], [0], [-3.7114]])
CANT = np.cos(np.radians(27))  # Six engines point this far off the axis.
FULL_THRUST, EXHAUST_SPEED = 6 * 3100 * CANT, 225 * 9.807 * CANT


def dynamics(now):
    return {
        "place": now.velocity,
        "velocity": now.thrust * now.axis / now.mass + GRAVITY,
        "mass": -now.thrust / EXHAUST_SPEED,
        "axis_length": np.sum(now.axis**2, axis=0),
        "clearance": now.place[2] - np.tan(np.radians(4)) * now.place[0],
    }


def build(segments=30, scheme="hermite-simpson", dry_mass=1505, tolerance=1e-6):
    trajectory = Trajectory()
    descent = trajectory.add_phase("descent", dynamics, duration=(20, 140), segments=segments, scheme=scheme)
    descent.add_state("place", size=3, initial=[2000, 0, 1500], final=0)
    descent.add_state("velocity", size=3, initial=[100, 0, -75], final=0)
    descent.add_state("mass", initial=1905, bounds=(dry_mass, None), guess=[1905, dry_mass])
    descent.add_control("thrust", bounds=(0.3 * FULL_THRUST, 0.8 * FULL_THRUST))
    descent.add_control("axis", size=3, bounds=(-1.1, 1.1), guess=[0, 0, 1])
    descent.add_path_constraint("axis_length", 1)
    descent.add_path_constraint("clearance", (0, None))
    trajectory.maximize(lambda ends: ends.final.mass)
    trajectory.set_units(t="s", place="m", velocity="m/s", mass="kg", thrust="N", clearance="m")
    if tolerance:
        trajectory.refine_mesh(tolerance)
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
