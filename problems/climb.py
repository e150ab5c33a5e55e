"""The F-4's least time to climb to 65,600 ft (Bryson, Desai and Hoffman, 1969), in feet, slugs, seconds and radians.

The optimum, about 320 s, dives through the speed of sound and ends in a zoom. It depends a little on
how the tables are interpolated; here every curve has two continuous derivatives.
"""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, RectBivariateSpline

import lssqp
from lssqp.trajectory import Trajectory

DEGREE, FOOT = np.pi / 180, 0.3048
GRAVITY, AREA, IMPULSE = 32.174, 530, 1600

MACHS = [0, 0.4, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8]
AERODYNAMICS = [
    [3.44, 3.44, 3.44, 3.58, 4.44, 3.44, 3.01, 2.86, 2.44],  # lift slope
    [0.013, 0.013, 0.013, 0.014, 0.031, 0.041, 0.039, 0.036, 0.035],  # drag at zero lift
    [0.54, 0.54, 0.54, 0.75, 0.79, 0.78, 0.89, 0.93, 0.93],  # induced drag factor
]
ALTITUDES = 1000.0 * np.array([0, 5, 10, 15, 20, 25, 30, 40, 50, 70])
_ = np.nan  # outside the flight envelope
THRUST = 1000 * np.array([  # lbf, at Mach 0, 0.2, ... 1.8
    [24.2,    _,    _,    _,    _,    _,    _,    _,    _,   _],
    [28.0, 24.6, 21.1, 18.1, 15.2, 12.8, 10.7,    _,    _,   _],
    [28.3, 25.2, 21.9, 18.7, 15.9, 13.4, 11.2,  7.3,  4.4,   _],
    [30.8, 27.2, 23.8, 20.5, 17.3, 14.7, 12.3,  8.1,  4.9,   _],
    [34.5, 30.3, 26.6, 23.2, 19.8, 16.8, 14.1,  9.4,  5.6, 1.1],
    [37.9, 34.3, 30.4, 26.8, 23.3, 19.8, 16.8, 11.2,  6.8, 1.4],
    [36.1, 38.0, 34.9, 31.3, 27.3, 23.6, 20.1, 13.4,  8.3, 1.7],
    [   _, 36.6, 38.5, 36.1, 31.6, 28.1, 24.2, 16.2, 10.0, 2.2],
    [   _,    _,    _, 38.7, 35.7, 32.0, 28.1, 19.3, 11.9, 2.9],
    [   _,    _,    _,    _,    _, 34.6, 31.1, 21.7, 13.3, 3.1],
])  # fmt: skip


def aerodynamic_curves():
    """A spline through the table alone rings below Mach 0.8, so it goes through a monotone curve's samples."""
    machs = np.arange(0, 3.01, 0.05)
    return CubicSpline(machs, PchipInterpolator(MACHS, AERODYNAMICS, axis=1)(np.minimum(machs, 1.8)), axis=1)


def thrust_surface():
    """The blanks get the values that make the logarithm of the table bend least."""
    known, size = np.isfinite(THRUST).ravel(), len(THRUST)
    slopes = np.diff(np.eye(size), axis=0) / np.diff(ALTITUDES / 5000)[:, None]
    bends = np.vstack(
        [np.kron(np.diff(np.eye(size), 2, axis=0), np.eye(size)), np.kron(np.eye(size), np.diff(slopes, axis=0))]
    )
    logarithms = np.log(THRUST).ravel()
    logarithms[~known] = np.linalg.lstsq(bends[:, ~known], -bends[:, known] @ logarithms[known])[0]
    table = np.exp(logarithms).reshape(size, size)
    table = np.vstack([table, np.tile(table[-1], (3, 1))])  # level beyond Mach 1.8
    return RectBivariateSpline(0.2 * np.arange(len(table)), ALTITUDES, table)


def atmosphere():
    """Log density and speed of sound in the 1976 US Standard Atmosphere, as splines that round its corners."""
    altitudes = np.arange(-2000, 76000, 2000.0)
    height = 6356766 * altitudes * FOOT / (6356766 + altitudes * FOOT)  # geopotential, in metres
    temperature = 288.15 - 0.0065 * np.minimum(height, 11000) + 0.001 * np.maximum(height - 20000, 0)
    exponent, lower, upper = (
        9.80665 / 287.053,
        np.where(height < 11000, temperature, 216.65),
        np.where(height > 20000, temperature, 216.65),
    )
    pressure = 101325 * (lower / 288.15) ** (exponent / 0.0065) * (upper / 216.65) ** (-exponent / 0.001)
    pressure *= np.exp(-exponent * (np.clip(height, 11000, 20000) - 11000) / 216.65)
    density = pressure / (287.053 * temperature) / 515.379
    return CubicSpline(altitudes, [np.log(density), np.sqrt(1.4 * 287.053 * temperature) / FOOT], axis=1)


COEFFICIENTS, ENGINE, AIR = aerodynamic_curves(), thrust_surface(), atmosphere()


def dynamics(now):
    log_density, sound = AIR(now.h)
    mach, pressure = now.v / sound, 0.5 * np.exp(log_density) * now.v**2
    lift_slope, clean_drag, induced = COEFFICIENTS(mach)
    thrust, lift = ENGINE.ev(mach, now.h), pressure * AREA * lift_slope * now.alpha
    drag = pressure * AREA * clean_drag + induced * lift * now.alpha
    return {
        "h": now.v * np.sin(now.gamma),
        "v": (thrust * np.cos(now.alpha) - drag) / now.m - GRAVITY * np.sin(now.gamma),
        "gamma": ((thrust * np.sin(now.alpha) + lift) / now.m - GRAVITY * np.cos(now.gamma)) / now.v,
        "m": -thrust / (GRAVITY * IMPULSE),
        "mach": mach,
        "pressure": pressure,
    }


def build(segments=50, initial_speed=424.26, final_altitude=65600, pressure_limit=None, scheme="hermite-simpson"):
    trajectory = Trajectory()
    climb = trajectory.add_phase(
        "climb", dynamics, final_time=(50, 1000), time_guess=(0, 300), segments=segments, scheme=scheme
    )
    climb.add_state("h", initial=0, final=final_altitude, bounds=(0, 69000))
    climb.add_state("v", initial=initial_speed, final=968.148, bounds=(1, 2000))
    climb.add_state("gamma", initial=0, final=0, bounds=(-40 * DEGREE, 40 * DEGREE))
    climb.add_state("m", initial=42000 / GRAVITY, bounds=(100, None))
    climb.add_control("alpha", bounds=(-45 * DEGREE, 45 * DEGREE))
    if pressure_limit is not None:
        climb.add_path_constraint("pressure", (None, pressure_limit))
    trajectory.minimize(lambda ends: ends.final.t)
    trajectory.set_units(t="s", h="ft", v="ft/s", gamma="rad", m="slug", alpha="rad")
    return trajectory


if __name__ == "__main__":
    lssqp.solve(build(), verbose=True)
