"""Puts the message of a failed solve in the user's terms: names and times in place of row numbers."""

import re

import numpy as np

from ..arrays import Vector
from ..problem import Problem
from ..result import Result, Status
from .block import Block
from .transcription import Transcription

NOTABLE_SHARE = 0.2  # of the most to blame; a bound that matters less is left out of the message
NEAR_BOUND = 1e-2  # of its scale; the barrier phase leaves a variable a little inside the bound that holds it
MOST_BLAMED = 3
LEAST_SHARE = 1e-4  # of the most to blame, fixed values included; a smaller multiplier is only the solver's tolerance
FEASIBLE = 1e-6  # With a smaller violation, the message says where optimality fails instead.
CASADI_HINT = ". The functions of math turn a CasADi symbol into NaN, so use those of casadi"


def explained(transcription: Transcription, problem: Problem, result: Result) -> str:
    """The solver's message, with its list of row numbers replaced by the worst place."""
    values = transcription.assembly.rows(result.x)
    if result.status is Status.EVALUATION_ERROR:
        return undefined_place(transcription, result.x, values)
    values = np.concatenate([values, problem.linear @ result.x])
    lower, upper = problem._row_bounds()
    violations = np.maximum(lower - values, values - upper)
    message = result.message.split(". Violated:")[0].split(", these linear rows")[0]
    if message != result.message and "proved" in message:
        message = "proved infeasible: the links, durations or controls' rates conflict with the bounds"
        # The point is still the guess, which may violate other rows more than those that the proof names.
        named = [int(row) for row in re.findall(r"row (\d+)", result.message)]
        violations[~np.isin(np.arange(violations.size), named)] = -np.inf
    if result.feasibility_residual <= FEASIBLE:
        return f"{message}. Farthest from optimal: {least_optimal(transcription, problem, result)}"
    row = int(np.argmax(violations))
    place, unit = describe_row(transcription, row, result.x)
    message = f"{message}. Worst violation: {place}, by {violations[row] * unit:.3g}"
    blamed = limiting_bounds(transcription, problem, result) if result.status is Status.INFEASIBLE else []
    return f"{message}. Limited by {'; '.join(blamed)}" if blamed else message


def when(block: Block, fraction: float, physical: Vector) -> str:
    start, end = physical[block.times]
    return f"in phase {block.phase.name!r} at t = {start + fraction * (end - start):.6g}"


def describe_row(transcription: Transcription, row: int, x: Vector) -> tuple[str, float]:
    """Return what a row stands for, and the physical size of one of its units."""
    physical, linear = x * transcription.scales, transcription.linear
    if row >= transcription.row_count:
        return linear.labels[linear.kinds[row - transcription.row_count]], linear.units[row - transcription.row_count]
    for label, first, _, units in transcription.end_rows:
        if first <= row < first + units.size:
            return label + (f", entry {row - first}" if units.size > 1 else ""), units[row - first]
    block = next(block for block in reversed(transcription.blocks.values()) if row >= block.defects[0, 0])
    if row <= block.defects[-1, -1]:
        state, node = divmod(row - block.defects[0, 0], block.defects.shape[1])
        subject = f"the rate of {list(block.phase._states)[state]!r} {when(block, block.mesh.nodes[node], physical)}"
        return subject, block.state_scales[state] / np.ptp(physical[block.times])
    path, point = divmod(row - block.paths[0, 0], block.paths.shape[1])
    name = list(block.dynamics.paths)[path]
    kind = "the equation of" if name in block.phase._controls else "the path constraint on"
    return f"{kind} {name!r} {when(block, block.mesh.points[point], physical)}", block.path_units[path]


def describe_variable(transcription: Transcription, column: int, x: Vector) -> str:
    for block in transcription.blocks.values():
        if column in block.times:
            return f"the {('initial', 'final')[column - block.times[0]]} time of phase {block.phase.name!r}"
        for name, columns in zip(block.variables, [*block.states, *block.controls], strict=False):
            if columns[0] <= column <= columns[-1]:
                fractions = block.mesh.nodes if name in block.phase._states else block.mesh.points
                return f"{name!r} {when(block, fractions[column - columns[0]], x * transcription.scales)}"
    return f"the parameter {list(transcription.parameters)[column]!r}"


def least_optimal(transcription: Transcription, problem: Problem, result: Result) -> str:
    costs = result.reduced_costs * (-1 if problem.maximize else 1)
    room = np.where(costs > 0, result.x - problem.bounds[0], problem.bounds[1] - result.x)
    return describe_variable(transcription, int(np.argmax(np.abs(costs) * np.minimum(room, 1.0))), result.x)


def limiting_bounds(transcription: Transcription, problem: Problem, result: Result) -> list[str]:
    """Name the limits that would lower the violation most, if each gave way by the same part of its scale.

    At a minimum of the violation its slopes by the limits are the multipliers. Fixed end values say what is asked
    for rather than what is in the way, so they are named only if no other limit matters.
    """
    (lower, upper), (row_lower, row_upper) = problem.bounds, problem._row_bounds()
    pulls = np.concatenate([result.reduced_costs, result.multipliers]) * (-1 if problem.maximize else 1)
    is_fixed, size = np.concatenate([lower == upper, row_lower == row_upper]), result.x.size
    pulls[:size] *= np.where(pulls[:size] > 0, result.x - lower, upper - result.x) < NEAR_BOUND
    shares: list[tuple[bool, float, str]] = []  # whether a limit is a fixed value, its share of the blame, and its name
    for label, places in limit_places(transcription, size):
        fixed = bool(is_fixed[places].all())
        for side, share in (("lower", pulls[places].clip(0).sum()), ("upper", -pulls[places].clip(None, 0).sum())):
            shares.append((fixed, share, label if fixed else f"the {side} bound on {label}"))
    most = max(share for _, share, _ in shares)
    free = [entry for entry in shares if not entry[0] and entry[1] > LEAST_SHARE * most]
    ranked = sorted(free or shares, key=lambda entry: -entry[1])
    return [label for _, share, label in ranked[:MOST_BLAMED] if share > NOTABLE_SHARE * ranked[0][1]]


def limit_places(transcription: Transcription, size: int) -> list[tuple[str, list[int]]]:
    """Each limit that the user set, with its variables, or with its rows numbered from `size`."""
    places = [(f"the parameter {name!r}", [column]) for column, name in enumerate(transcription.parameters)]
    for block in transcription.blocks.values():
        phase, where = block.phase, f"in phase {block.phase.name!r}"
        places += [(f"the initial time {where}", block.times[:1]), (f"the final time {where}", block.times[1:])]
        for (name, state), columns in zip(phase._states.items(), block.states.tolist(), strict=True):
            for end, limits, word in ((-1, state.final, "final"), (0, state.initial, "initial")):
                if limits != state.bounds:
                    places.append((f"the {word} value of {name!r} {where}", [columns.pop(end)]))
            places.append((f"{name!r} {where}", columns))
        named = [
            *zip(phase._controls, block.controls, strict=True),
            *zip(block.dynamics.paths, size + block.paths, strict=True),
        ]
        places += [(f"{name!r} {where}", list(columns)) for name, columns in named]
    places += [
        (label, [size + first + row]) for label, first, _, units in transcription.end_rows for row in range(units.size)
    ]
    linear, first = transcription.linear, size + transcription.row_count
    return places + [
        (label, list(first + np.flatnonzero(linear.kinds == kind))) for kind, label in enumerate(linear.labels)
    ]


def undefined_place(transcription: Transcription, x: Vector, rows: Vector) -> str:
    for block in transcription.blocks.values():
        element = block.term.element
        for part, values in (("", element.values), ("a derivative of ", element.first_derivatives().sum(axis=0))):
            outputs, points = np.nonzero(~np.isfinite(values))
            if outputs.size:
                place = when(block, block.mesh.points[points[0]], x * transcription.scales)
                output = block.dynamics.needed[outputs[0]]
                hint = CASADI_HINT if block.phase._derivatives == "casadi" else ""
                return f"{part}the dynamics' output {output!r} is not finite at the guess, {place}{hint}"
    bad = np.flatnonzero(~np.isfinite(rows))
    culprit = (
        describe_row(transcription, int(bad[0]), x)[0] if bad.size else "the objective, or a function's derivative,"
    )
    return f"{culprit} is not finite at the guess"
