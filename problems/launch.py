"""A Delta III to transfer orbit in four phases (Benson; Betts), in SI units. The final mass is 7529.712 kg."""

from itertools import pairwise

import numpy as np

import lssqp
from lssqp.trajectory import Trajectory

DEGREE = np.pi / 180
GRAVITATION, RADIUS, SPIN, LATITUDE = 3.986012e14, 6378145.0, 7.29211585e-5, 28.5 * DEGREE
# Total mass, propellant, thrust and burn time.
BOOSTER, FIRST, SECOND = (19290, 17010, 628500, 75.2), (104380, 95550, 1083100, 261), (19300, 16820, 110094, 700)
ORBIT = 24361140, 0.7308, 28.5 * DEGREE, 269.8 * DEGREE, 130.5 * DEGREE  # a, e, i, Ω, ω
# The name, what burns, the final time, and the mass dropped at the end.
STAGES = [
    ("six boosters", [BOOSTER] * 6 + [FIRST], 75.2, 6 * (BOOSTER[0] - BOOSTER[1])),
    ("three boosters", [BOOSTER] * 3 + [FIRST], 150.4, 3 * (BOOSTER[0] - BOOSTER[1])),
    ("first stage", [FIRST], 261, FIRST[0] - FIRST[1]),
    ("second stage", [SECOND], 961, 0),
]


def vector(values, name):
    return np.array([getattr(values, name + axis) for axis in "xyz"])


def flight(thrust, mass_flow):
    def dynamics(now):
        r, v, u = vector(now, "r"), vector(now, "v"), vector(now, "u")
        distance, wind = np.sqrt((r * r).sum(axis=0)), v - SPIN * np.array([-r[1], r[0], 0 * r[2]])
        drag = -np.pi * 1.225 * np.exp((RADIUS - distance) / 7200) * np.sqrt((wind * wind).sum(axis=0)) * wind
        acceleration = (thrust * u + drag) / now.m - GRAVITATION * r / distance**3
        rates = dict(zip(["rx", "ry", "rz", "vx", "vy", "vz"], [*v, *acceleration], strict=True))
        return {**rates, "m": -mass_flow, "altitude": distance - RADIUS, "steering": (u * u).sum(axis=0)}

    return dynamics


def orbit_frame():
    """The unit vectors towards perigee, a quarter turn on, and along the angular momentum."""
    inclination, node, perigee = ORBIT[2:]
    ascending = np.array([np.cos(node), np.sin(node), 0])
    normal = np.sin(inclination) * np.cross(ascending, [0, 0, 1]) + [0, 0, np.cos(inclination)]
    towards = np.cos(perigee) * ascending + np.sin(perigee) * np.cross(normal, ascending)
    return towards, np.cross(normal, towards), normal


FRAME, MOMENTUM = np.array(orbit_frame()), np.sqrt(GRAVITATION * ORBIT[0] * (1 - ORBIT[1] ** 2))


def orbit_error(ends):
    """The angular momentum and the eccentricity in its plane fix the five elements, without any angles."""
    r, v = vector(ends.final, "r"), vector(ends.final, "v")
    momentum = np.cross(r, v)
    eccentricity = np.cross(v, momentum) / GRAVITATION - r / np.linalg.norm(r)
    return np.r_[FRAME @ momentum / MOMENTUM - [0, 0, 1], FRAME[:2] @ eccentricity - [ORBIT[1], 0]]


def guessed_path(times):
    """From the pad to perigee, with altitude, latitude and longitude each on a straight line."""
    share, low = np.asarray(times) / 961, ORBIT[0] * (1 - ORBIT[1])
    latitude = LATITUDE + share * (np.arcsin(FRAME[0, 2]) - LATITUDE)
    longitude = share * np.arctan2(FRAME[0, 1], FRAME[0, 0])
    direction = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    on_pad = np.array([0, SPIN * RADIUS * np.cos(LATITUDE), 0])
    velocity = np.outer(on_pad, 1 - share) + np.outer(MOMENTUM / low * FRAME[1], share)
    return (RADIUS + share * (low - RADIUS)) * direction, velocity


def build(segments=100, payload=4164, scheme="hermite-simpson"):
    """The segments are shared evenly among the phases."""
    trajectory, phases = Trajectory(), []
    start, mass = 0, 9 * BOOSTER[0] + FIRST[0] + SECOND[0] + payload
    for name, engines, end, dropped in STAGES:
        is_first, mass_flow = start == 0, sum(engine[1] / engine[3] for engine in engines)
        phase = trajectory.add_phase(
            name,
            flight(sum(engine[2] for engine in engines), mass_flow),
            initial_time=start,
            final_time=end if dropped else (start + 1, end),
            time_guess=(start, end),
            segments=max(segments // 4, 2),
            scheme=scheme,
        )
        position, velocity = guessed_path(np.linspace(start, end, 50))
        for prefix, path in (("r", position), ("v", velocity)):
            for axis, values in zip("xyz", path, strict=True):
                phase.add_state(prefix + axis, initial=values[0] if is_first else None, guess=values)
        burnt = mass - mass_flow * (end - start)
        phase.add_state("m", initial=mass if is_first else None, bounds=(1, None), guess=[mass, burnt])
        for axis, value in zip("xyz", [0, 1, 0], strict=True):
            phase.add_control("u" + axis, bounds=(-1.1, 1.1), guess=value)
        phase.add_path_constraint("steering", 1)
        phase.add_path_constraint("altitude", (0, None))
        phases.append((phase, dropped))
        start, mass = end, burnt - dropped
    for (earlier, dropped), (later, _) in pairwise(phases):
        trajectory.link(earlier, later, jumps={"m": -dropped})
    trajectory.add_constraint("orbit", orbit_error, 0)
    trajectory.maximize(lambda ends: ends.final.m)
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
