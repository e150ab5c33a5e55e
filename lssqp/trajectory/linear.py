"""The linear rows of a transcription: the links, the durations, and the shapes and rates of the controls."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Columns, Vector
from .block import Block
from .definition import Definition
from .mesh import Entries, Mesh
from .rules import HERMITE_SIMPSON, end_weights, fit, powers
from .variables import FREE, Interval, Variable

LEAST_DURATION = 1e-6  # relative to the guess


class Rows(NamedTuple):
    """Rows of one kind, each with as many entries, in physical units. The first column gives a row its unit."""

    label: str
    columns: Any
    values: Any  # broadcast to the columns
    bounds: Interval = (0.0, 0.0)


class LinearRows:
    """`joins` counts the first rows, those of links and durations, which are the same on every mesh."""

    def __init__(self, definition: Definition, blocks: dict[str, Block], scales: Vector) -> None:
        kinds = [*link_rows(definition, blocks), *(rows for block in blocks.values() for rows in duration_rows(block))]
        self.joins = len(kinds)
        kinds += [rows for block in blocks.values() for rows in control_rows(block) if len(rows.columns)]
        counts = [len(rows.columns) for rows in kinds]
        self.labels, self.kinds = [rows.label for rows in kinds], np.repeat(np.arange(len(kinds)), counts)
        self.units, none = np.zeros(0), np.zeros(0, np.intc)
        self.bounds: Any = self.units, self.units
        self.matrix = Columns((0, scales.size), np.zeros(scales.size + 1, np.intc), none, self.units)
        if kinds:
            self.units = scales[np.concatenate([rows.columns[:, 0] for rows in kinds])]
            lengths = np.repeat([rows.columns.shape[1] for rows in kinds], counts)
            columns = np.concatenate([rows.columns.ravel() for rows in kinds])
            values = np.concatenate([(np.ones(rows.columns.shape) * rows.values).ravel() for rows in kinds])
            numbers = np.repeat(np.arange(lengths.size), lengths)
            entries = Entries(numbers, columns, values * scales[columns] / self.units[numbers])
            self.matrix = by_columns(entries, (lengths.size, scales.size))
            self.bounds = tuple(np.transpose([rows.bounds for rows in kinds])[:, self.kinds] / self.units)


def by_columns(entries: Entries, shape: tuple[int, int]) -> Columns:
    """The entries come by rows, with no place twice, so a stable sort gives the canonical form."""
    order = entries.columns.argsort(kind="stable")
    order = order[entries.values[order] != 0]
    starts = entries.columns[order].searchsorted(np.arange(shape[1] + 1)).astype(np.intc)
    return Columns(shape, starts, entries.rows[order].astype(np.intc), entries.values[order])


def link_rows(definition: Definition, blocks: dict[str, Block]) -> list[Rows]:
    def column(block: Block, name: str, end: int) -> int:
        return block.times[end] if name == "t" else block.states[list(block.phase._states).index(name), -end]

    return [
        Rows(
            f"the link of {name!r} from phase {first!r} to {second!r}",
            np.array([[column(blocks[second], name, 0), column(blocks[first], name, 1)]]),
            [1.0, -1.0],
            (jump, jump),
        )
        for first, second, jumps in definition.links
        for name, jump in jumps.items()
    ]


def duration_rows(block: Block) -> list[Rows]:
    """A row is needed only where the limits of the two times leave too much room."""
    phase, (shortest, longest) = block.phase, block.phase._duration
    (earliest, latest), (soonest, last) = phase._times
    if soonest - latest > max(shortest, 0.0) and last - earliest <= longest:
        return []
    least = min(max(LEAST_DURATION * float(np.ptp(phase._time_guess)), shortest), longest)
    return [Rows(f"the duration of phase {phase.name!r}", np.array([block.times[::-1]]), [1.0, -1.0], (least, longest))]


def control_rows(block: Block) -> list[Rows]:
    """A control that is free at every point can exploit the error of the collocation, by chatter or by spikes.

    A tamed mesh prevents that. A free control is then continuous, and has about half the degree that the points
    allow. Its error enters the objective squared, so the order of the objective's error stays. At a switch a control
    has no effect on the optimum, so its values there could be anything: beside a break it is always a straight line.
    """
    rows, mesh, controls = [], block.mesh, block.phase._controls.values()
    has_switches = mesh.breaks.size > 0 and all(control.shape != "constant" for control in controls)
    free = block.dynamics.free_controls() if has_switches or mesh.is_tamed else []
    for columns, control in zip(block.controls, controls, strict=True):
        subject = f"{control.name!r} in phase {block.phase.name!r}"
        is_tamed = mesh.is_tamed and control.name in free and control.shape != "constant"
        if control.shape != "smooth":
            rows += shape_rows(f"the shape of {subject}", mesh, columns, 0 * mesh.degrees + (control.shape == "linear"))
        elif control.name in free:
            degrees = np.maximum(mesh.degrees // 2, 1) if is_tamed else np.array(mesh.degrees)
            degrees[(mesh.is_break | np.append(mesh.is_break[1:], False)) & has_switches] = 1
            rows += shape_rows(f"the shape of {subject}", mesh, columns, degrees)
        if control.is_continuous or is_tamed:
            is_tied = ~mesh.is_break | control.is_continuous
            rows += continuity_rows(f"the continuity of {subject}", mesh, columns, is_tied)
        if control.rate != FREE:
            rows += rate_rows(f"the rate of {subject}", block, columns, control)
    return rows


def shape_rows(label: str, mesh: Mesh, columns: Any, degrees: Any) -> list[Rows]:
    """Hold the control on each segment to a polynomial of the given degree."""
    return [
        Rows(label, columns[points[degrees[segments] == degree][:, places]], values)
        for rule, segments, _, points in mesh.groups
        for degree in sorted(set(degrees[segments].tolist()))
        for places, values in interpolations(tuple(rule.points), degree)
    ]


@cache
def interpolations(points: tuple[float, ...], degree: int) -> list[tuple[list[int], Vector]]:
    """For each point but degree + 1 evenly chosen ones, the equation that interpolates its value from those."""
    chosen = sorted({round(place) for place in np.linspace(0, len(points) - 1, degree + 1).tolist()})
    weights = powers(np.array(points), len(chosen)) @ fit(tuple(points[place] for place in chosen)).T
    return [([place, *chosen], np.append(1.0, -weights[place])) for place in range(len(points)) if place not in chosen]


def continuity_rows(label: str, mesh: Mesh, columns: Any, is_tied: Any) -> list[Rows]:
    """Each tied segment starts at the value where the polynomial of the one before ends."""
    is_tied = np.append(is_tied & (mesh.is_break | (mesh.scheme != HERMITE_SIMPSON)), False)
    rows = []
    for rule, segments, _, points in mesh.groups:
        own = columns[points[is_tied[segments + 1]]]
        rows.append(Rows(label, np.hstack([own[:, -1:] + 1, own]), np.append(1.0, -end_weights(rule))))
    return rows


def rate_rows(label: str, block: Block, columns: Any, control: Variable) -> list[Rows]:
    """Between two points a fraction Δ apart, the control changes by a rate times Δ T, with T the duration."""
    gaps = np.diff(block.mesh.points)
    steps = np.flatnonzero(gaps > 0)
    own = np.column_stack([columns[steps + 1], columns[steps], np.tile(block.times[::-1], (steps.size, 1))])
    differences, spans = np.array([1.0, -1.0, 0.0, 0.0]), np.outer(gaps[steps], [0.0, 0.0, 1.0, -1.0])
    lower, upper = control.rate
    sides = [(lower, (0.0, 0.0))] if lower == upper else [(lower, (0.0, np.inf)), (upper, (-np.inf, 0.0))]
    return [Rows(label, own, differences - rate * spans, bounds) for rate, bounds in sides if np.isfinite(rate)]
