"""The .sol file with which a solver answers an .nl file. Its text form serves for a binary .nl file too."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Vector
from ...result import Status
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


@dataclass(frozen=True)
class Answer:
    status: Status
    message: str  # It must have no empty line.
    x: Vector
    multipliers: Vector  # AMPL's duals have the same signs.
    reduced_costs: Vector


def write_sol(path: Path, header: Header, answer: Answer, maximize: bool) -> None:
    lines = [answer.message, "", *option_lines(header), *answer.multipliers.tolist(), *answer.x.tolist()]
    lines.append(f"objno 0 {CODES[answer.status]}")
    if header.wants_suffixes:
        for name, values in variable_suffixes(answer.reduced_costs, maximize).items():
            lines += suffix_lines(name, values)
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())


def variable_suffixes(reduced_costs: Vector, maximize: bool) -> dict[str, Vector]:
    """The .nl file does not say which suffixes are wanted, so the reduced costs go by all their usual names.

    IPOPT splits them into the part that is due to the lower bound and the part that is due to the upper one.
    """
    is_of_lower = reduced_costs < 0 if maximize else reduced_costs > 0
    return {
        "reduced_cost": reduced_costs,
        "rc": reduced_costs,
        "ipopt_zL_out": np.where(is_of_lower, reduced_costs, 0.0),
        "ipopt_zU_out": np.where(is_of_lower, 0.0, reduced_costs),
    }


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
