"""Sensitivity ranges of an optimal basis of a linear program."""

from dataclasses import dataclass

import numpy as np

from .._kernels.basis.manager import Place
from .._kernels.core.clock import Clock
from ..arrays import Vector
from ..errors import InputError
from ..options import Options
from ..problem import QuadraticProblem, is_linear
from ..result import Result
from ..run import Run
from .program import Program

SMALLEST_RATE = 1e-9  # A smaller entry of B⁻¹A may be rounding error, so it limits no range.


@dataclass(frozen=True, eq=False)
class Ranges:
    """How far one number may change, alone, before the optimal basis does.

    `cost` is for each column's cost. `bound` is for the bound that a row is on, both if they are equal;
    for a row that is not on a bound, it is for the nearer one. Each is a pair (lowest, highest) of arrays.
    """

    cost: tuple[Vector, Vector]
    bound: tuple[Vector, Vector]


def ranging(problem: QuadraticProblem, result: Result) -> Ranges:
    """For an optimal result of an LP, find how far each cost and each row's bound may move before its basis changes."""
    if not is_linear(problem):
        raise InputError("ranging is for linear programs")
    problem._check_fit(result)
    program = Program(problem._checked(), Run(Options(minor_iterations=0), Clock(np.inf), result))
    if not program.solve().success:
        raise InputError("ranging needs an optimal result of this very problem")
    with np.errstate(all="ignore"):
        return Ranges(cost_ranges(program), bound_ranges(program))


def room(rates: Vector, below: Vector, above: Vector) -> tuple[float, float]:
    """The steps t for which below ≤ t rates ≤ above, where below ≤ 0 ≤ above but for rounding."""
    moving = np.flatnonzero(np.abs(rates) > SMALLEST_RATE)
    ends = np.minimum(below[moving], 0.0) / rates[moving], np.maximum(above[moving], 0.0) / rates[moving]
    return np.minimum(*ends).max(initial=-np.inf), np.maximum(*ends).min(initial=np.inf)


def unit_vector(size: int, place: int) -> Vector:
    vector = np.zeros(size)
    vector[place] = 1.0
    return vector


def cost_ranges(program: Program) -> tuple[Vector, Vector]:
    """Raising a basic cost by t lowers the reduced costs by t times that variable's row of B⁻¹A."""
    engine, size, pattern = program.engine, program.size, program.pattern

    def priced(multipliers: Vector) -> Vector:
        return np.concatenate([pattern.transposed_times(program.values, multipliers), -multipliers])

    costs = engine.cost - priced(engine.multipliers)
    is_free = (engine.places == Place.BASIC) | (engine.lower == engine.upper)
    below = np.where(is_free | (engine.places == Place.AT_UPPER), -np.inf, np.minimum(-costs, 0.0))
    above = np.where(is_free | (engine.places == Place.AT_LOWER), np.inf, np.maximum(-costs, 0.0))
    changes = np.array([below[:size], above[:size]])
    for position, column in enumerate(engine.basis.basics().tolist()):
        if column < size:
            pivot_row = priced(engine.basis.solve(unit_vector(pattern.rows, position), True))
            changes[:, column] = room(-pivot_row, below, above)
    ends = np.sort(program.problem.cost + changes / (program.objective_scale * program.column_scales), axis=0)
    return ends[0], ends[1]


def bound_ranges(program: Program) -> tuple[Vector, Vector]:
    """Raising a nonbasic row by t moves the basic variables by t B⁻¹e_i."""
    engine, size, rows = program.engine, program.size, program.pattern.rows
    values, lower, upper, places = engine.x[size:], engine.lower[size:], engine.upper[size:], engine.places[size:]
    is_upper = np.where(places == Place.BASIC, upper - values < values - lower, places == Place.AT_UPPER)
    is_equality = lower == upper
    ends = np.array(
        [np.where(is_upper | is_equality, values, -np.inf), np.where(is_upper & ~is_equality, np.inf, values)]
    )
    basics = engine.basis.basics()
    below, above = (engine.lower - engine.x)[basics], (engine.upper - engine.x)[basics]
    for row in np.flatnonzero(places != Place.BASIC).tolist():
        least, most = values[row] + np.array(room(engine.basis.solve(unit_vector(rows, row), False), below, above))
        if not is_equality[row]:  # the bound cannot pass the row's other one
            least, most = (max(least, lower[row]), most) if is_upper[row] else (least, min(most, upper[row]))
        ends[:, row] = least, most
    return ends[0] / program.row_scales, ends[1] / program.row_scales
