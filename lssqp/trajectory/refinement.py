"""Solves a trajectory on one mesh after another, each started from the last, until the error is small enough."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..memory import available_bytes
from ..result import Status
from ..run import Run
from .checks import memory_of, require_phases
from .definition import Definition
from .errors import LARGE_ERROR
from .mesh import Mesh
from .remeshing import count_misplaced_jumps, halved, in_scheme, refined, stable_pieces, tamed
from .rules import HERMITE_SIMPSON, RADAU
from .solution import TrajectoryResult
from .stages import STOPPED, Stages, warn
from .stiffness import decay_rates
from .transcription import Meshes

MOST_SEGMENTS = 20_000  # A mesh that needs more is chasing noise or a singularity.
RELEASE_ITERATIONS = 6  # A smooth control needs two or three. One that needs more has begun to chatter.
RELEASED_MOVE = 0.05  # of a control's scale. One that moves further has found a way to move that the points do not see.
MOST_HALVINGS = 2  # of a first mesh on which no solution is found, since it may be too coarse to have one


def solve_trajectory(definition: Definition, run: Run) -> TrajectoryResult:
    require_phases(definition)
    earlier, tolerance, stages = run.warm_start, definition.mesh_tolerance, Stages(definition, run)
    if earlier is not None and not isinstance(earlier, TrajectoryResult):
        raise InputError("the warm_start of a trajectory must be the result of a trajectory")
    meshes = {name: phase._mesh for name, phase in definition.phases.items()}
    changes: dict[str, Any] = {}
    if tolerance and definition.refinements:
        result, changes = refine(stages, first_result(stages, meshes, earlier), tolerance)
    else:
        result = stages.solve_cold(meshes) if earlier is None else stages.solve_guarded(meshes, earlier, run)
    if not changes and result.success and result.mesh_error > (tolerance or LARGE_ERROR):
        changes = shortfall(result) if tolerance else {"message": coarseness(result)}
        if not tolerance:
            warn(changes["message"])
    if not result.success and stages.doubts:
        changes["message"] = f"{result.message}. Note that {'; '.join(stages.doubts)}"
    return stages.total(result, **changes)


def shortfall(result: TrajectoryResult) -> dict[str, Any]:
    message = f"optimal on the last mesh, but refining ended with a mesh error of {result.mesh_error:.2g}"
    return {"status": Status.ITERATION_LIMIT, "message": message}


def coarseness(result: TrajectoryResult) -> str:
    phase = max(result.phases.values(), key=lambda phase: phase._arrays["errors"].max())
    time = phase.time[phase._mesh.first_nodes[phase._arrays["errors"].argmax()]]
    return (
        f"optimal on this mesh, but the mesh is too coarse to trust the answer: its error is {result.mesh_error:.2g} "
        f"in phase {phase.name!r} from t = {time:.6g}. Call refine_mesh, or pass --refine 1e-6 on the command line"
    )


def meshes_of(result: TrajectoryResult) -> Meshes:
    return {name: phase._mesh for name, phase in result.phases.items()}


def first_result(stages: Stages, meshes: Meshes, earlier: TrajectoryResult | None) -> TrajectoryResult:
    """A warm start goes on from its own mesh. A first mesh without a solution may only be too coarse to have one."""
    if earlier is not None:
        known = meshes_of(earlier) if earlier.success else {}
        return stages.solve_on({name: inherited(mesh, known.get(name)) for name, mesh in meshes.items()}, earlier)
    result = stages.solve_cold(stable(stages, meshes))
    for _ in range(MOST_HALVINGS):
        if result.status in (Status.INFEASIBLE, Status.STALLED):
            meshes = {name: halved(mesh) for name, mesh in meshes.items()}
            result = stages.solve_on(meshes, result if result.mesh_error < LARGE_ERROR else None)
    return result


def inherited(mesh: Mesh, earlier: Mesh | None) -> Mesh:
    """Hermite-Simpson may stand in for Radau, and so may have been chosen for stiffness, but not the other way."""
    return mesh if earlier is None or (earlier.scheme, mesh.scheme) == (RADAU, HERMITE_SIMPSON) else earlier


def stable(stages: Stages, meshes: Meshes) -> Meshes:
    """Radau's points start a segment, so on a long one it makes a fast decay grow. Hermite-Simpson never does.

    A phase that is too stiff for its first mesh is therefore begun with that scheme.
    """
    if all(mesh.scheme != RADAU for mesh in meshes.values()):
        return meshes
    transcription = stages.transcribed(meshes, None)
    start, meshes = transcription.problem().x0, dict(meshes)
    transcription.assembly.move_to(start)
    for name, block in transcription.blocks.items():
        rates = decay_rates(block) * np.ptp(block.guess.times)
        if block.mesh.scheme == RADAU and (stable_pieces(block.mesh, block.mesh.points, rates) > 1).any():
            stages.run.note(f"phase {name!r} is too stiff for Radau on this mesh: using Hermite-Simpson")
            meshes[name] = in_scheme(meshes[name], HERMITE_SIMPSON, 3)
    return meshes


def refine(stages: Stages, result: TrajectoryResult, tolerance: float) -> tuple[TrajectoryResult, dict[str, Any]]:
    """Return the last good result, and what must be changed in it if a solve on a finer mesh failed."""
    study, definition = stages.study, stages.study.definition
    for _ in range(definition.refinements):
        if not result.success or result.mesh_error <= tolerance:
            break
        meshes = {
            name: refined(solution, definition.phases[name], study.pins[name], tolerance)
            for name, solution in result.phases.items()
        }
        segments = sum(mesh.lengths.size for mesh in meshes.values())
        if segments > MOST_SEGMENTS or memory_of(definition, meshes) > available_bytes():
            break
        stages.run.note(f"the mesh error is {result.mesh_error:.2g}: refining to {segments} segments")
        if not (finer := solved(stages, meshes, result)).success:
            message = (
                f"optimal on the last good mesh, whose mesh error is {result.mesh_error:.2g}. "
                f"On the next one the solve ended {finer.status}: {finer.message}"
            )
            is_limit = finer.status in (*STOPPED, Status.ITERATION_LIMIT)
            return result, {"status": finer.status if is_limit else Status.STALLED, "message": message}
        result = finer
    return released(stages, result, tolerance), {}


def solved(stages: Stages, meshes: Meshes, earlier: TrajectoryResult, **settings: Any) -> TrajectoryResult:
    """A jump that misses its break counts as an error for as long as moving the breaks changes the objective."""
    result, definition = stages.solve_on(meshes, earlier, **settings), stages.study.definition
    if result.success and not math.isclose(result.objective, earlier.objective, rel_tol=definition.mesh_tolerance or 0):
        for name, solution in result.phases.items():
            count_misplaced_jumps(solution, definition.phases[name])
    return result


def released(stages: Stages, result: TrajectoryResult, tolerance: float) -> TrajectoryResult:
    """Give the controls all their freedom at the end, and keep that result unless they abuse it."""
    meshes = meshes_of(result)
    is_tamed = any(mesh.is_tamed and stages.study.dynamics[name].free_controls() for name, mesh in meshes.items())
    if not (is_tamed and result.success and result.mesh_error <= tolerance):
        return result
    stages.run.note("the mesh is fine enough: releasing the controls")
    brief = dataclasses.replace(stages.run, is_brief=True)
    free = solved(stages, tamed(meshes, False), result, run=brief, major_iterations=RELEASE_ITERATIONS)
    if free.status is Status.INTERRUPTED:
        return dataclasses.replace(result, status=free.status, message=free.message)
    is_close = free.success and np.abs(free.x - result.x).max() <= RELEASED_MOVE
    return free if is_close and free.mesh_error <= tolerance else result
