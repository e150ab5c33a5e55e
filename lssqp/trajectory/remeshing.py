"""Makes one mesh from another: coarser for a first solve, or finer where a solution needs it."""

import dataclasses
import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ..arrays import Vector
from .features import Feature, jumps, junctions
from .mesh import Mesh
from .phase import Phase
from .phase_solution import PhaseSolution
from .rules import HERMITE_SIMPSON, RADAU

COARSENING = 4  # A coarse solve then costs a quarter, and its error is small enough for Newton's method to remove.
LEAST_COARSE = 20  # segments in all; fewer seldom follow the dynamics
# An iteration has fixed costs, equal to those of this many variables and of this many more for each phase. A problem
# that is no larger gains nothing from a coarser mesh.
LEAST_VARIABLES, PHASE_VARIABLES = 450, 100
SAME_END = 1e-9  # Two fractions of a phase this close differ only by rounding.
NEAR_END = 0.3  # of a segment: an end this close to a new point moves there, and so leaves no sliver
MOST_PIECES = 6  # The error's order is only known to hold for small changes.
MARGIN = 3.0  # below the tolerance at which a split aims, since another round costs more than a few segments
ALONE = 10.0  # times the errors on both sides: such an error is at a singularity, and falls only as the length does
MOST_RAISED_DEGREE = 8  # Beyond it the dense blocks of the defects cost more than shorter segments would.
STABLE_SHARE = 0.7  # of the longest stable segment, so that an error still dies out
MOST_STABLE_PIECES = 2  # for each segment, on average; with more, the other scheme is the cheaper
WASTED = 0.01  # of the tolerance: the most error that a merged segment is expected to have
FAR_FROM_DONE = 100.0  # times the tolerance; merging ends below this, so that it cannot undo the last splits
STRAIGHT = 1e-3  # of a control's range: how far it may bend within two segments that are merged


def coarser(meshes: dict[str, Mesh], phases: dict[str, Phase]) -> list[dict[str, Mesh]]:
    """The ladder of meshes that leads to these, the coarsest first.

    A free control would exploit their large errors, and lead the next solve astray. So on them it is tamed.
    """
    size = sum(mesh.nodes.size * len(phases[name]._states | phases[name]._controls) for name, mesh in meshes.items())
    segments = sum(mesh.lengths.size // COARSENING for mesh in meshes.values())
    if segments < LEAST_COARSE or size < LEAST_VARIABLES + PHASE_VARIABLES * len(meshes):
        return []
    rung = {name: resampled(mesh, 1 / COARSENING) for name, mesh in meshes.items()}
    return [*coarser(rung, phases), rung]


def resampled(mesh: Mesh, share: float) -> Mesh:
    """A tamed mesh with that share of the segments, spaced like these."""
    size = mesh.lengths.size
    count = max(math.ceil(share * size), min(size, 2))
    ends = np.interp(np.linspace(0, size, count + 1), np.arange(size + 1), mesh.ends)
    return Mesh(mesh.scheme, np.full(count, mesh.degrees[0]), ends, is_tamed=True)


def tamed(meshes: dict[str, Mesh], is_tamed: bool = True) -> dict[str, Mesh]:
    return {name: dataclasses.replace(mesh, is_tamed=is_tamed) for name, mesh in meshes.items()}


def halved(mesh: Mesh) -> Mesh:
    return split(mesh, np.full(mesh.lengths.size, 2), mesh.degrees)


def fitted(mesh: Mesh, phase: Phase, pins: Collection[float]) -> Mesh:
    """Give a mesh the inner times that are read, and the breaks that a constant control needs."""
    mesh = with_ends(mesh, sorted(pins), ()) if pins else mesh
    if mesh.scheme == HERMITE_SIMPSON and any(control.shape == "constant" for control in phase._controls.values()):
        return dataclasses.replace(mesh, breaks=mesh.ends[1:-1].copy())
    return mesh


def with_ends(mesh: Mesh, places: Iterable[float], fixed: Collection[float]) -> Mesh:
    """Make each place an end of a segment. The `fixed` ends stay, and a break goes when its end moves."""
    ends, degrees, fixed = mesh.ends.tolist(), mesh.degrees.tolist(), {0.0, 1.0, *fixed}
    places = list(places)
    fixed |= {end for place in places if abs((end := nearest(mesh.ends, place)) - place) <= SAME_END}
    for place in places:
        after = int(np.searchsorted(ends, place))
        near = after if ends[after] - place <= place - ends[after - 1] else after - 1
        if abs(ends[near] - place) <= SAME_END:
            continue
        if abs(ends[near] - place) < NEAR_END * (ends[after] - ends[after - 1]) and ends[near] not in fixed:
            ends[near] = place
        else:
            ends.insert(after, place)
            degrees.insert(after - 1, degrees[after - 1])
        fixed.add(place)
    return Mesh(mesh.scheme, np.array(degrees), np.array(ends), np.intersect1d(mesh.breaks, ends), mesh.is_tamed)


def nearest(ends: Vector, place: float) -> float:
    return float(ends[np.abs(ends - place).argmin()])


def split(mesh: Mesh, pieces: Any, degrees: Any) -> Mesh:
    """Cut each segment into equal pieces, of the degree given for it."""
    ends = np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), mesh.ends)
    return Mesh(mesh.scheme, np.repeat(degrees, pieces), ends, mesh.breaks, mesh.is_tamed)


def refined(solution: PhaseSolution, phase: Phase, pins: set[float], tolerance: float) -> Mesh:
    """The next mesh. Ends move onto the jumps and junctions in poor segments, and the others are split or raised."""
    mesh, errors = solution._mesh, solution._arrays["errors"]
    is_poor = errors > tolerance
    every = jumps(solution, phase)
    sharp = distinct([each for each in every if is_poor[spanned(mesh, each)].any()], mesh)
    is_sharp = marked(mesh, sharp)
    bent = [each for each in junctions(solution) if (is_poor & ~is_sharp)[spanned(mesh, each)].all()]
    pieces, degrees = pieces_and_degrees(
        mesh, errors / tolerance, is_sharp | marked(mesh, bent), phase._mesh.degrees[0]
    )
    pieces[is_sharp] = np.minimum(pieces[is_sharp], 2)
    kept = [each for each in mesh.breaks.tolist() if is_within(each, every) and not is_within(each, sharp)]
    wasted = wasted_ends(solution, errors / tolerance, [*pins, *mesh.breaks])
    new = without_ends(split(dataclasses.replace(mesh, breaks=np.array(kept)), pieces, degrees), wasted)
    new = with_ends(new, [each.place for each in [*sharp, *distinct(bent, mesh)]], [*pins, *kept])
    breaks = np.unique([*kept, *(nearest(new.ends, each.place) for each in sharp)])
    new = dataclasses.replace(new, is_tamed=True, breaks=breaks[(breaks > 0) & (breaks < 1)])
    return stabilised(new, solution, phase)


def in_scheme(mesh: Mesh, scheme: str, degree: int) -> Mesh:
    return dataclasses.replace(mesh, scheme=scheme, degrees=np.full(mesh.lengths.size, degree))


def stable_pieces(mesh: Mesh, fractions: Vector, decay_rates: Vector) -> Any:
    """Radau of degree d lets a decay of rate λ grow on a segment that is longer than about d (d + 1) / λ."""
    rates = np.interp(mesh.ends, fractions, decay_rates)
    pieces = np.maximum(rates[1:], rates[:-1]) * mesh.lengths / (STABLE_SHARE * mesh.degrees * (mesh.degrees + 1))
    return np.clip(np.ceil(pieces), 1, 1e6).astype(int)


def stabilised(mesh: Mesh, solution: PhaseSolution, phase: Phase) -> Mesh:
    """Keep to Radau, or return to it, if few more segments make it stable. Else use Hermite-Simpson."""
    if phase._mesh.scheme != RADAU:
        return mesh
    radau = mesh if mesh.scheme == RADAU else in_scheme(mesh, RADAU, phase._mesh.degrees[0])
    rates = solution._arrays.get("decay_rates", 0 * solution._mesh.points) * solution._duration
    pieces = stable_pieces(radau, solution._mesh.points, rates)
    return (
        split(radau, pieces, radau.degrees)
        if pieces.mean() <= MOST_STABLE_PIECES
        else in_scheme(mesh, HERMITE_SIMPSON, 3)
    )


def count_misplaced_jumps(solution: PhaseSolution, phase: Phase) -> None:
    """Raise the error of the segments where a jump misses its break, since straight lines hide it from the estimate.

    A control then errs over one segment, by as much in all as the miss, and at an optimum that costs their product.
    """
    mesh, errors = solution._mesh, solution._arrays["errors"]
    for jump in jumps(solution, phase) if mesh.breaks.size else ():
        if jump.start <= (place := nearest(mesh.breaks, jump.place)) <= jump.end:
            near = spanned(mesh, Feature(place, place, place))
            errors[near] = np.maximum(errors[near], abs(jump.place - place) * mesh.lengths[near].max())


def is_within(place: float, features: list[Feature]) -> bool:
    return any(each.start <= place <= each.end for each in features)


def spanned(mesh: Mesh, feature: Feature) -> slice:
    """The segments that a feature touches."""
    first, last = np.searchsorted(mesh.ends[1:-1], [feature.start - SAME_END, feature.end + SAME_END], side="right")
    return slice(first, last + 1)


def marked(mesh: Mesh, features: list[Feature]) -> Any:
    marks = np.zeros(mesh.lengths.size, bool)
    for feature in features:
        marks[spanned(mesh, feature)] = True
    return marks


def distinct(features: list[Feature], mesh: Mesh) -> list[Feature]:
    """Controls that switch together show the same place, but for a part of the stretch that smears it."""
    kept: list[Feature] = []
    for each in features:
        is_same = kept and each.place - kept[-1].place < 0.1 * mesh.lengths[spanned(mesh, each)].min()
        if not is_same and 0 < each.place < 1:
            kept.append(each)
    return kept


def pieces_and_degrees(mesh: Mesh, excess: Vector, is_rough: Any, least_degree: int) -> tuple[Any, Any]:
    """`excess` is the error over the tolerance. It falls as the length of a segment to the power degree + 1.

    Where a Radau solution is smooth, it also falls by about the degree for each degree added (Patterson, Hager and Rao,
    2015). That takes fewer points than splitting, so it comes first, for as long as the degree stays moderate.
    """
    is_poor, wanted = excess > 1, np.clip(MARGIN * excess, 1, 1e30)
    is_alone = excess > ALONE * np.maximum(np.append(0.0, excess[:-1]), np.append(excess[1:], 0.0))
    orders = np.where(is_alone, 1, mesh.degrees + 1)
    pieces = np.where(is_poor, np.clip(np.ceil(wanted ** (1 / orders)), 2, MOST_PIECES), 1).astype(int)
    if mesh.scheme != RADAU:
        return pieces, mesh.degrees
    raised = mesh.degrees + np.ceil(np.log(wanted) / np.log(np.maximum(mesh.degrees, 2))).astype(int)
    is_raised = is_poor & ~is_rough & ~is_alone & (raised <= MOST_RAISED_DEGREE)
    is_lowered = is_poor & ~is_raised & (mesh.degrees > least_degree)
    pieces = np.where(is_lowered, np.maximum(pieces, np.ceil(np.minimum(raised / least_degree, MOST_PIECES))), pieces)
    degrees = np.where(is_raised, raised, np.where(is_lowered, least_degree, mesh.degrees))
    return np.where(is_raised, 1, pieces).astype(int), degrees


def wasted_ends(solution: PhaseSolution, excess: Vector, fixed: list[float]) -> list[float]:
    """The ends between two segments that would have no notable error as one, and where the controls are straight."""
    mesh, controls, found = solution._mesh, solution._arrays["controls"], []
    if excess.max() < FAR_FROM_DONE:
        return []
    growth = ((mesh.lengths[1:] + mesh.lengths[:-1]) / np.minimum(mesh.lengths[1:], mesh.lengths[:-1])) ** 4
    is_wasted = (np.maximum(excess[1:], excess[:-1]) * growth < WASTED) & ~np.isin(mesh.ends[1:-1], fixed)
    allowed, last = STRAIGHT * np.ptp(controls, axis=1)[:, None], -2
    for segment in np.flatnonzero(is_wasted).tolist():
        points = slice(mesh.first_points[segment], mesh.first_points[segment + 1] + mesh.degrees[segment + 1])
        values, fractions = controls[:, points], mesh.points[points] - mesh.ends[segment]
        lines = values[:, :1] + (values[:, -1:] - values[:, :1]) * fractions / fractions[-1]
        if segment > last + 1 and (np.abs(values - lines) <= allowed).all():
            found.append(float(mesh.ends[segment + 1]))
            last = segment
    return found


def without_ends(mesh: Mesh, wasted: list[float]) -> Mesh:
    is_kept = ~np.isin(mesh.ends, wasted)
    return dataclasses.replace(mesh, degrees=mesh.degrees[is_kept[:-1]], ends=mesh.ends[is_kept])
