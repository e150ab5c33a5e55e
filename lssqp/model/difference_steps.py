"""Difference steps that fit the function: its scale along each variable, and its noise.

A forward difference takes √ε times the variable's size, which costs nothing to choose and serves far from a
solution. Before any verdict the steps are fitted, as in Gill, Murray, Saunders and Wright (1983): central differences
over h and h / 4 must agree, and the function must change by far more than its noise. Their disagreement is
the error that the verdict then allows for.
"""

import math

import numpy as np

from ..arrays import Vector
from .differences import EPSILON, Differences, offsets

ROUNDS = 8  # each changes a step by a factor of 4 to 100
NARROWER = 4.0
GROWTH = 100.0
LONGEST = 0.1  # of the variable's size; a longer step is no longer local
AUDIBLE = 1e6  # times the noise: a smaller change of the function leaves a difference too few digits
STRAIGHT = (
    3e-5  # of the change of slope over a step: a smaller disagreement moves the solution by under 10⁻⁷ of its scale
)
DIGITS = 1e-9  # of the slope itself, where the function has no curvature
NEARBY = 100.0  # steps: within this distance a fit still holds
ONE_SIDED = 8.0  # the sum of the weights of a difference on one side, against 1 for a central one
WALL = 0.1  # of a slope that steepens towards a bound, as a root's does: its size is unknown, but its sign is sure
TABLE_POINTS, TABLE_ORDER = 8, 4  # of the table of differences, whose smooth part is gone by this order
FIRST_SPACING = 1e-11  # of the variables' sizes


class FittedDifferences:
    """The derivatives of one of the user's functions, with an estimate of each entry's error once they are fitted."""

    def __init__(self, differences: Differences, given_step: tuple[Vector, Vector] | None) -> None:
        """`given_step` is the user's choice, as an absolute and a relative part, and is never changed."""
        self.differences, self.given_step = differences, given_step
        self.rows, self.columns = differences.sparsity.rows, differences.sparsity.columns
        self.fitted_at: Vector | None = None
        self.steps, self.errors, self.bends = np.zeros(0), np.zeros(self.rows.size), np.zeros(self.rows.size)

    def first_steps(self, x: Vector, sizes: Vector, power: float) -> Vector:
        usual = np.maximum(EPSILON**power * sizes, 16 * EPSILON * np.abs(x))
        if self.given_step is None:
            return usual
        steps = self.given_step[0] + self.given_step[1] * np.abs(x)
        return np.where(x + steps == x, usual, steps)

    def __call__(self, x: Vector, sizes: Vector) -> Vector:
        value = self.differences.function(x)
        if self.fitted_at is None:
            return self.differences(x, value, self.first_steps(x, sizes, 1 / 2), second_order=False)
        return self.differences(x, value, np.maximum(self.steps, 4 * EPSILON * np.abs(x)), second_order=True)

    def fit(self, x: Vector, sizes: Vector) -> bool:
        """Return False if the last fit still holds here."""
        if self.fitted_at is not None and (np.abs(x - self.fitted_at) <= NEARBY * self.steps).all():
            return False
        self.fitted_at, self.steps = x, self.first_steps(x, sizes, 1 / 3)
        value = self.differences.function(x)
        noise = np.maximum(EPSILON * np.abs(value), self.measured_noise(x, value, sizes))
        room = np.minimum(x - self.differences.bounds[0], self.differences.bounds[1] - x)
        direction = np.zeros(x.size)  # in which each step has moved; it does not turn back
        is_open = np.ones(x.size, bool)
        for turn in range(ROUNDS):
            wide, rise, bend = self.central(x, value, self.steps * is_open)
            narrow = self.central(x, value, self.steps * is_open * self.any_of(rise > 0) / NARROWER)[0]
            gap = np.abs(wide - narrow)
            factors = self.factors(wide, rise, bend, gap, noise)
            rounding = noise[self.rows] * (np.where(room < self.steps, ONE_SIDED, 1.0) / self.steps)[self.columns]
            errors = np.where(gap > 2 * NARROWER * rounding, gap, rounding) * ((rise > 0) | (noise[self.rows] > 0))
            is_wall = (room < self.steps)[self.columns] & (narrow / wide > 1) & (WALL * np.abs(wide) > 3 * rounding)
            errors = np.where(is_wall, np.minimum(errors, WALL * np.abs(wide)), errors)
            self.errors = np.where(is_open[self.columns], np.nan_to_num(errors, posinf=0.0), self.errors)
            self.bends = np.where(is_open[self.columns], np.nan_to_num(bend, posinf=0.0), self.bends)
            wanted = np.clip(self.steps * factors, 16 * EPSILON * np.abs(x), np.maximum(LONGEST * sizes, self.steps))
            if turn and (overshot := is_open & (direction > 0) & (factors < 1)).any():
                direction[overshot] = 0.0
            is_open &= (wanted != self.steps) & (direction * (factors - 1) >= 0)
            if self.given_step is not None or not is_open.any() or turn == ROUNDS - 1:
                break
            self.steps, direction = np.where(is_open, wanted, self.steps), np.sign(factors - 1)
        return True

    def central(self, x: Vector, value: Vector, steps: Vector) -> tuple[Vector, Vector, Vector]:
        """For each entry: the slope, the larger change of the function, and the change of slope over the step."""
        first, second = offsets(x, steps, *self.differences.bounds, second_order=True)
        (near, near_slope), (far, far_slope) = (self.differences.secants(x, value, move) for move in (first, second))
        slope = np.where((far == near) | (near == 0), far_slope, (far * near_slope - near * far_slope) / (far - near))
        return slope, np.maximum(np.abs(near * near_slope), np.abs(far * far_slope)), np.abs(near_slope - far_slope)

    def any_of(self, marks: np.ndarray) -> np.ndarray:
        """For each variable, whether any of its entries is marked."""
        return np.bincount(self.columns, marks, self.steps.size) > 0

    def factors(self, slope: Vector, rise: Vector, bend: Vector, gap: Vector, noise: Vector) -> Vector:
        """By how much to change each step. The truncation error falls with its square, and the bend with itself."""
        allowed = STRAIGHT * bend + DIGITS * np.abs(slope) + 4 * NARROWER * noise[self.rows] / self.steps[self.columns]
        shrink = np.ones(self.steps.size)
        wanted = np.where(gap > allowed, np.clip(0.5 * np.sqrt(allowed / gap), 1 / GROWTH, 1 / NARROWER), 1.0)
        np.minimum.at(shrink, self.columns, np.where(np.isfinite(slope), wanted, 1 / NARROWER))
        is_faint = self.any_of(rise == rise) & ~self.any_of(rise > AUDIBLE * noise[self.rows])
        return np.where(shrink < 1, shrink, np.where(is_faint, math.sqrt(GROWTH), 1.0))

    def measured_noise(self, x: Vector, value: Vector, sizes: Vector) -> Vector:
        """Moré and Wild (2011): along a short line, the high differences of a smooth function are its noise alone.

        The line grows until the function changes along it, so that rounding to a few digits shows too.
        It leaves out the variables next to a bound, where a root or a logarithm is not smooth.
        """
        lower, upper = self.differences.bounds
        fractions = uneven_fractions(x.size)
        room = np.where(upper - x >= x - lower, upper - x, lower - x) / TABLE_POINTS
        spacing, table = FIRST_SPACING, np.array([value] * TABLE_POINTS)
        while spacing < LONGEST:
            is_clear = np.minimum(x - lower, upper - x) > NEARBY * spacing * sizes
            move = np.sign(room) * np.minimum(spacing * sizes, np.abs(room)) * fractions * is_clear
            if not is_clear.any():
                break
            if (self.differences.function(np.clip(x + move, lower, upper)) != value).any():
                table[1:] = [
                    self.differences.function(np.clip(x + k * move, lower, upper)) for k in range(1, TABLE_POINTS)
                ]
                break
            spacing *= math.sqrt(GROWTH)
        variance = np.mean(np.diff(table, TABLE_ORDER, axis=0) ** 2, axis=0) / math.comb(2 * TABLE_ORDER, TABLE_ORDER)
        return np.nan_to_num(np.sqrt(variance), posinf=0.0)


def uneven_fractions(count: int) -> Vector:
    """Between ½ and 1, and all different, from the golden ratio."""
    return 0.5 + 0.5 * np.modf(0.6180339887498949 * np.arange(1, count + 1))[0]
