"""Automatic scale factors. All are powers of two, so scaling and unscaling are exact."""

import numpy as np

from .._kernels.pattern import Pattern
from ..arrays import Vector

GEOMETRIC_PASSES = 4


def power_of_two(values: Vector) -> Vector:
    """The nearest one to each value, within 2^±200; 1 for a value of zero."""
    exponents = np.frexp(values * 0.7071067811865476)[1]
    return np.ldexp(1.0, np.maximum(np.minimum(exponents, 200), -200))


def reciprocal_scale(size: float) -> float:
    return float(1.0 / power_of_two(np.array([size]))[0])


def matrix_scales(pattern: Pattern, values: Vector) -> tuple[Vector, Vector]:
    """Row and column factors that bring the entries of a matrix near 1: geometric means, then row maxima."""
    rows, columns = np.ones(pattern.rows), np.ones(pattern.columns)
    least, most, _, _ = pattern.extremes(values)
    if most.max(initial=0.0) <= 4.0 and least.min(initial=1.0, where=least > 0) >= 0.25:
        return rows, columns
    for _ in range(GEOMETRIC_PASSES):
        rows /= geometric_means(*pattern.extremes(pattern.scaled(values, rows, columns))[:2])
        columns /= geometric_means(*pattern.extremes(pattern.scaled(values, rows, columns))[2:])
    rows /= power_of_two(pattern.extremes(pattern.scaled(values, rows, columns))[1])
    columns /= power_of_two(pattern.extremes(pattern.scaled(values, rows, columns))[3])
    return power_of_two(rows), power_of_two(columns)


def geometric_means(least: Vector, most: Vector) -> Vector:
    """A negligible entry must not drag its whole line along."""
    return np.where(most > 0, np.sqrt(np.maximum(least, 1e-6 * most)) * np.sqrt(most), 1.0)
