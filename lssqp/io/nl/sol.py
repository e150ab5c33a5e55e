"""The .sol file with which a solver answers an .nl file. Its text form serves for a binary .nl file too."""

from pathlib import Path

import numpy as np

from ...arrays import Vector
from ...result import Result, Status
from ..atomic import replacing
from .header import Header

# AMPL reads the hundreds: solved, infeasible, unbounded, limit, failure.
CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 402,
    Status.STALLED: 500,
    Status.EVALUATION_ERROR: 501,
}
REAL_VARIABLE_SUFFIX = 4


def write_sol(path: Path, header: Header, result: Result, message: str) -> None:
    """AMPL's duals have the signs of our multipliers. The message must have no empty line."""
    lines = [message, "", *option_lines(header), *result.multipliers.tolist(), *result.x.tolist()]
    lines.append(f"objno 0 {CODES[result.status]}")
    if header.wants_suffixes:
        lines += suffix_lines("reduced_cost", result.reduced_costs)
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def option_lines(header: Header) -> list[object]:
    """Repeat the .nl file's options. A bound tolerance adds two to their count, and comes after the dimensions."""
    if not header.options:
        return []
    tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
    dimensions = header.rows, header.rows, header.variables, header.variables
    return ["Options", len(header.options) + 2 * len(tolerance), *header.options, *dimensions, *tolerance]


def suffix_lines(name: str, values: Vector) -> list[str]:
    entries = [f"{index} {value}" for index, value in enumerate((np.nan_to_num(values) + 0.0).tolist())]
    return [f"suffix {REAL_VARIABLE_SUFFIX} {len(entries)} {len(name) + 1} 0 0", name, *entries]
