"""Solves a trajectory on one mesh after another, each started from the last, until the error is small enough."""

from typing import Any

from ..errors import InputError
from ..memory import available_bytes
from ..result import Status
from ..run import Run
from .checks import memory_of, require_phases
from .definition import Definition
from .features import chattering
from .remeshing import halved, refined
from .solution import TrajectoryResult
from .stages import STOPPED, Stages, warn
from .transcription import Meshes

LARGE_ERROR = 0.01  # of a state's size, in one segment: the answer then has at most one or two right digits
MOST_SEGMENTS = 20_000  # A mesh that needs more is chasing noise or a singularity.
MOST_HALVINGS = 2  # of a first mesh on which no solution is found, since it may be too coarse to have one


def solve_trajectory(definition: Definition, run: Run) -> TrajectoryResult:
    require_phases(definition)
    earlier, tolerance, stages = run.warm_start, definition.mesh_tolerance, Stages(definition, run)
    if earlier is not None and not isinstance(earlier, TrajectoryResult):
        raise InputError("the warm_start of a trajectory must be the result of a trajectory")
    meshes = {name: phase._mesh for name, phase in definition.phases.items()}
    if tolerance and earlier is not None and earlier.success:
        known = {name: phase._mesh for name, phase in earlier.phases.items()}
        meshes = {name: known[name] if known.get(name, mesh).scheme == mesh.scheme and name in known else mesh for name, mesh in meshes.items()}
    result = stages.solve_cold(meshes) if earlier is None else stages.solve_on(meshes, earlier)
    result, changes = refine(stages, result, tolerance) if tolerance else (result, {})
    if not result.success and stages.doubts:
        changes["message"] = f"{changes.get('message', result.message)}. Note that {'; '.join(stages.doubts)}"
    if result.success and not tolerance and result.mesh_error > LARGE_ERROR:
        changes["message"] = coarseness(result)
        warn(changes["message"])
    return stages.total(result, **changes)


def coarseness(result: TrajectoryResult) -> str:
    phase = max(result.phases.values(), key=lambda phase: phase._arrays["errors"].max())
    time = phase.time[phase._mesh.first_nodes[phase._arrays["errors"].argmax()]]
    return (
        f"optimal on this mesh, but the mesh is too coarse to trust the answer: its error is {result.mesh_error:.2g} "
        f"in phase {phase.name!r} from t = {time:.6g}. Call refine_mesh, or pass --refine 1e-6 on the command line"
    )


def refine(stages: Stages, result: TrajectoryResult, tolerance: float) -> tuple[TrajectoryResult, dict[str, Any]]:
    """Return the last good result, and what must be changed in it to say how refining ended."""
    definition, rounds = stages.study.definition, stages.study.definition.refinements
    for _ in range(min(MOST_HALVINGS, rounds)):
        if result.status in (Status.INFEASIBLE, Status.STALLED) and result.mesh_error > LARGE_ERROR:
            result = stages.solve_on({name: halved(phase._mesh) for name, phase in result.phases.items()}, None)
    rough: set[tuple[str, str]] = set()
    for _ in range(rounds):
        if not result.success or result.mesh_error <= tolerance:
            return result, {}
        meshes, rough = next_meshes(stages, result, tolerance, rough)
        segments = sum(mesh.lengths.size for mesh in meshes.values())
        if segments > MOST_SEGMENTS or memory_of(definition, meshes) > available_bytes():
            break
        stages.run.note(f"the mesh error is {result.mesh_error:.2g}: refining to {segments} segments")
        finer = stages.solve_on(meshes, result)
        if not finer.success:
            message = (
                f"optimal on the last good mesh, whose mesh error is {result.mesh_error:.2g}. "
                f"On the next one the solve ended {finer.status}: {finer.message}"
            )
            is_limit = finer.status in (*STOPPED, Status.ITERATION_LIMIT)
            return result, {"status": finer.status if is_limit else Status.STALLED, "message": message}
        result = finer
    if not result.success or result.mesh_error <= tolerance:
        return result, {}
    message = f"optimal on the last mesh, but refining ended with a mesh error of {result.mesh_error:.2g}"
    return result, {"status": Status.ITERATION_LIMIT, "message": message}


def next_meshes(
    stages: Stages, result: TrajectoryResult, tolerance: float, was_rough: set[tuple[str, str]]
) -> tuple[Meshes, set[tuple[str, str]]]:
    """A control that chatters on two meshes in a row is tamed. On one, it may only be waving for want of points."""
    study, meshes, rough = stages.study, {}, set()
    for name, solution in result.phases.items():
        own = chattering(solution, study.dynamics[name], tolerance)
        rough |= {(name, control) for control in own}
        tamed = [control for control in own if (name, control) in was_rough]
        meshes[name] = refined(solution, study.definition.phases[name], study.pins[name], tolerance, tamed)
    return meshes, rough
