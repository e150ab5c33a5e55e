"""Solves a trajectory on one mesh after another, each started from the last, until the error is small enough."""

import dataclasses

import numpy as np

from ..errors import InputError
from ..result import Status, summed_counts
from ..run import Run
from ..solve import solve_problem
from .definition import Definition
from .mesh import Mesh
from .report import trajectory_result
from .solution import TrajectoryResult
from .transcription import Transcription

MOST_PIECES = 5
MOST_SEGMENTS = 20_000


def solve_trajectory(definition: Definition, run: Run) -> TrajectoryResult:
    earlier, tolerance = run.warm_start, definition.mesh_tolerance
    if not definition.phases:
        raise InputError("the trajectory has no phases")
    if earlier is not None and not isinstance(earlier, TrajectoryResult):
        raise InputError("the warm_start of a trajectory must be the result of a trajectory")
    meshes = {name: phase._mesh for name, phase in definition.phases.items()}
    result = solve_on(definition, meshes, earlier, run)
    for _ in range(definition.refinements if tolerance else 0):
        if not tolerance or not result.success or result.mesh_error <= tolerance:
            break
        meshes = {
            name: refined(phase._mesh, phase._arrays["errors"], tolerance) for name, phase in result.phases.items()
        }
        if sum(mesh.lengths.size for mesh in meshes.values()) > MOST_SEGMENTS:
            break
        left = dataclasses.replace(
            run.options, major_iterations=max(run.options.major_iterations - result.major_iterations, 0)
        )
        finer = solve_on(definition, meshes, result, dataclasses.replace(run, options=left))
        result = dataclasses.replace(finer, **summed_counts(finer, result))
    if tolerance and result.success and result.mesh_error > tolerance:
        message = f"optimal on the last mesh, but refining ended with a mesh error of {result.mesh_error:.2g}"
        result = dataclasses.replace(result, status=Status.ITERATION_LIMIT, message=message)
    return dataclasses.replace(result, seconds=run.clock.elapsed())


def solve_on(
    definition: Definition, meshes: dict[str, Mesh], earlier: TrajectoryResult | None, run: Run
) -> TrajectoryResult:
    """Solve on these meshes. An earlier result is a warm start if its meshes are the same, and else a guess."""
    partitioned = run.options.hessian_model == "partitioned"
    options = dataclasses.replace(run.options, hessian_model="exact") if partitioned else run.options
    if earlier is not None and not np.isfinite(earlier.objective):
        earlier = None
    transcription = Transcription(definition, meshes, earlier, partitioned)
    problem = transcription.problem()
    if partitioned:
        problem._step_limit = 0.5  # the blocks start at zero, and learn only from short steps
    is_same = earlier is not None and transcription.is_like_earlier
    warm_start = earlier if earlier and is_same and earlier.multipliers.size == problem._row_bounds()[0].size else None
    result = solve_problem(problem, dataclasses.replace(run, options=options, warm_start=warm_start, is_guided=True))
    return trajectory_result(transcription, problem, result)


def refined(mesh: Mesh, errors: np.ndarray, tolerance: float) -> Mesh:
    """A segment's error falls as its length to the power degree + 1. Aim at a little below the tolerance."""
    pieces = np.ceil(np.minimum(2.0 * errors / tolerance, 1e30) ** (1 / (mesh.degree + 1)))
    return mesh.split(np.where(errors > tolerance, np.clip(pieces, 2, MOST_PIECES), 1).astype(int))
