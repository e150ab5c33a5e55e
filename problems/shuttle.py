"""Betts's shuttle re-entry for the greatest crossrange, in feet, slugs, seconds and radians.

The objective is the final latitude in degrees: 34.14118, or 30.6255 with heating_limit=70.
"""

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory

DEGREE = np.pi / 180
EARTH_RADIUS, GRAVITATION = 20902900, 0.14076539e17
MASS, AREA = 203000 / 32.174, 2690


def dynamics(now, functions=np):
    """`functions` has sin, cos, exp and sqrt, so that a benchmark can pass symbols through the same model."""
    v, attack, radius = now.v, now.alpha / DEGREE, EARTH_RADIUS + now.h
    gravity, density = GRAVITATION / radius**2, 0.002378 * functions.exp(now.h / -23800)
    loading = 0.5 * AREA / MASS * density * v**2
    lift = loading * (-0.20704 + 0.029244 * attack)
    drag = loading * (0.07854 + attack * (-0.61592e-2 + 0.621408e-3 * attack))
    sin_gamma, cos_gamma = functions.sin(now.gamma), functions.cos(now.gamma)
    turning = v * cos_gamma / radius
    eastward = turning * functions.sin(now.psi) / functions.cos(now.theta)
    shape = 1.0672181 + attack * (-0.19213774e-1 + attack * (0.21286289e-3 - 0.10117249e-5 * attack))
    return {
        "h": v * sin_gamma,
        "phi": eastward,
        "theta": turning * functions.cos(now.psi),
        "v": -drag - gravity * sin_gamma,
        "gamma": (lift * functions.cos(now.beta) - gravity * cos_gamma) / v + turning,
        "psi": lift * functions.sin(now.beta) / (v * cos_gamma) + eastward * functions.sin(now.theta),
        "heating": shape * 17700 * functions.sqrt(density) * (v / 10000) ** 3.07,
    }


def build(segments=100, heating_limit=None, scheme="hermite-simpson"):
    trajectory, steep = Trajectory(), (-89 * DEGREE, 89 * DEGREE)
    glide = trajectory.add_phase(
        "glide", dynamics, final_time=(100, 4000), time_guess=(0, 2000), segments=segments, scheme=scheme
    )
    glide.add_state("h", initial=260000, final=80000, bounds=(0, None))
    glide.add_state("phi", initial=0)
    glide.add_state("theta", initial=0, bounds=steep)
    glide.add_state("v", initial=25600, final=2500, bounds=(1, None))
    glide.add_state("gamma", initial=-1 * DEGREE, final=-5 * DEGREE, bounds=steep)
    glide.add_state("psi", initial=90 * DEGREE)
    glide.add_control("alpha", bounds=(-90 * DEGREE, 90 * DEGREE), guess=17.4 * DEGREE)
    glide.add_control("beta", bounds=(-89 * DEGREE, 1 * DEGREE), guess=-45 * DEGREE)
    if heating_limit is not None:
        glide.add_path_constraint("heating", (None, heating_limit))
    trajectory.maximize(lambda ends: ends.final.theta / DEGREE)
    angles = dict.fromkeys(("phi", "theta", "gamma", "psi", "alpha", "beta"), "rad")
    trajectory.set_units(t="s", h="ft", v="ft/s", heating="Btu/ft²/s", **angles)
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
