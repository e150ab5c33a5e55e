"""Solves a trajectory on given meshes, coarse ones first, and counts the work of all the solves together."""

import dataclasses
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputWarning
from ..result import Iteration, Result, Status, summed_counts
from ..run import OUT_OF_REACH, Run
from ..solve import solve_problem
from .checks import doubts, require_room
from .definition import Definition
from .remeshing import coarser, fitted, resampled, tamed
from .report import trajectory_result
from .scaling import is_misscaled
from .solution import TrajectoryResult
from .study import Study
from .transcription import Meshes, Transcription
from .transfer import warm_start

COARSE_TOLERANCE = 1e-4  # The next mesh moves the solution by more than this.
COARSE_ITERATIONS = 300  # A coarse solve that needs more is a poor guide, and has cost what it could save.
LEAST_ITERATIONS = 20  # With a lower limit, the user is looking at the first steps on the mesh that was asked for.
SPARE_SHARE = 1.4  # of the first coarse mesh, for the one that is tried if it fails
STRETCH = 3.0  # of the guessed times: more than a guess is usually off by, yet within its scales
REACH = 1e4  # times a variable's scale. A path that leads to a solution seldom strays a hundredth as far.
TAMED = (
    "optimal with smooth controls. Free ones ran away by spiking between the points of this mesh, "
    "so they were made continuous and of lower degree"
)
VERDICTS = (Status.OPTIMAL, Status.INFEASIBLE, Status.STALLED)
STOPPED = (Status.TIME_LIMIT, Status.INTERRUPTED)


class Stages:
    def __init__(self, definition: Definition, run: Run) -> None:
        is_partitioned = run.options.hessian_model == "partitioned"
        self.study, self.run = Study(definition, is_partitioned), run
        self.settings: dict[str, Any] = {"hessian_model": "exact"} if is_partitioned else {}
        self.spent: list[Result] = []
        self.doubts: list[str] | None = None
        self.shown: Meshes | None = None  # while coarser ones are solved, the meshes on which a callback sees x

    @property
    def iterations_left(self) -> int:
        return max(self.run.options.major_iterations - sum(result.major_iterations for result in self.spent), 0)

    @property
    def has_run_away(self) -> bool:
        return self.spent[-1].message == OUT_OF_REACH[1]

    def transcribed(self, meshes: Meshes, earlier: TrajectoryResult | None) -> Transcription:
        """The first transcription shows which inner times are read, and so may have to be made again."""
        definition, pins = self.study.definition, self.study.pins
        require_room(definition, meshes)
        known = sum(map(len, pins.values()))
        meshes = {name: fitted(mesh, definition.phases[name], pins[name]) for name, mesh in meshes.items()}
        transcription = Transcription(self.study, meshes, earlier)
        if sum(map(len, pins.values())) > known:
            return self.transcribed(meshes, earlier)
        if self.doubts is None:
            self.doubts = list(doubts(transcription))
            for doubt in self.doubts:
                warn(doubt)
        return transcription

    def solve_on(
        self, meshes: Meshes, earlier: TrajectoryResult | None, run: Run | None = None, **settings: Any
    ) -> TrajectoryResult:
        """An earlier result is a warm start, on whatever mesh it is."""
        result = self.solve_once(meshes, earlier, run or self.run, settings)
        if result.status in VERDICTS and not self.has_run_away and is_misscaled(result):
            self.run.note("the guess has misled the scales: taking them from the solution")
            result.state.memory["trajectory/signature"] = np.array("misscaled")  # so that nothing scaled is taken over
            return self.solve_once(meshes, result, run or self.run, settings)
        return result

    def solve_once(
        self, meshes: Meshes, earlier: TrajectoryResult | None, run: Run, settings: dict[str, Any]
    ) -> TrajectoryResult:
        earlier = earlier if earlier is not None and np.isfinite(earlier.objective) else None
        transcription = self.transcribed(meshes, earlier)
        problem = transcription.problem()
        settings = self.settings | settings
        if self.spent:
            settings["major_iterations"] = min(settings.get("major_iterations", np.inf), self.iterations_left)
        run = dataclasses.replace(
            run,
            options=dataclasses.replace(run.options, **settings) if settings else run.options,
            warm_start=earlier and warm_start(transcription, problem, earlier),
            callback=run.callback and self.watcher(run.callback, transcription),
            is_guided=True,
            needs_basis=False,
        )
        self.spent.append(solve_problem(problem, run))
        return trajectory_result(transcription, problem, self.spent[-1])

    def solve_guarded(self, meshes: Meshes, earlier: TrajectoryResult | None, run: Run) -> TrajectoryResult:
        """Free controls can exploit a mesh so that it has no minimum. If the iterates run away, they are tamed.

        If that does not help either, the scales or the model are the cause, and the iterates are followed to the end.
        """
        confined = dataclasses.replace(run, reach=REACH)
        result = self.solve_on(meshes, earlier, confined)
        if not self.has_run_away:
            return result
        has_free_controls = any(dynamics.free_controls() for dynamics in self.study.dynamics.values())
        if has_free_controls and (smooth := self.solve_tamed(meshes, earlier, confined)) is not None:
            return smooth
        run.note("the iterates have run away: starting again, to follow them")
        return self.solve_on(meshes, earlier, run)

    def solve_tamed(self, meshes: Meshes, earlier: TrajectoryResult | None, run: Run) -> TrajectoryResult | None:
        """None if smooth controls fail too. If it was the guess that led away, free ones get a try from the answer."""
        run.note("the iterates have run away: starting again with smooth controls")
        run = dataclasses.replace(run, is_brief=True)
        result = self.solve_on(tamed(meshes), earlier, run)
        if not result.success:
            return result if result.status in STOPPED else None
        if earlier is None:
            free = self.solve_on(meshes, result, run)
            if free.success or free.status is Status.INTERRUPTED:
                return free
        return dataclasses.replace(result, message=TAMED)

    def solve_cold(self, meshes: Meshes) -> TrajectoryResult:
        """Start from the solution on coarser meshes. If that leads nowhere, the user's guess gets its own solve."""
        require_room(self.study.definition, meshes)
        brief = dataclasses.replace(self.run, is_brief=True)
        self.shown = meshes
        guide, self.shown = self.climb(meshes, brief), None
        if guide is None:
            return self.solve_from_guess(meshes)
        if guide.status in STOPPED:
            last = self.solve_on(meshes, guide, dataclasses.replace(brief, callback=None), major_iterations=0)
            return dataclasses.replace(last, status=guide.status, message=guide.message)
        is_in_conflict = guide.status is Status.INFEASIBLE
        brief = dataclasses.replace(brief, prefers_barrier=is_in_conflict, starts_in_conflict=is_in_conflict)
        result = self.solve_guarded(meshes, guide, brief)
        is_confirmed = is_in_conflict and result.status is Status.INFEASIBLE
        if result.success or is_confirmed or result.status in STOPPED or not self.iterations_left:
            return result
        self.run.note("starting again from the guess")
        return self.solve_guarded(meshes, None, self.run)

    def solve_from_guess(self, meshes: Meshes) -> TrajectoryResult:
        result = self.solve_guarded(meshes, None, self.run)
        if result.status is not Status.INFEASIBLE or "proved" in result.message or not self.can_stretch():
            return result
        longer = self.solve_stretched(meshes, self.run)
        return longer if longer.success or longer.status is Status.INTERRUPTED else result

    def can_stretch(self) -> bool:
        return any(phase._fixed_times() is None for phase in self.study.definition.phases.values())

    def solve_stretched(self, meshes: Meshes, run: Run, **settings: Any) -> TrajectoryResult:
        """The usual reason for a conflict that is only local is a guess with too little time."""
        run.note("starting again from a guess that takes longer")
        self.study.stretch, self.study.flights = STRETCH, {}
        result = self.solve_on(meshes, None, run, **settings)
        self.study.stretch, self.study.flights = 1.0, {}
        return result

    def climb(self, meshes: Meshes, run: Run) -> TrajectoryResult | None:
        """Return the result on the finest of the coarser meshes, if it is a guide or the solve must stop.

        Whether a hard problem is solved from its guess is partly chance, so the first failure gets a second mesh.
        The first begins with the barrier phase, whose steps cost least, and the second with SQP.
        If two are infeasible, their least violation is the guide.
        """
        options, guide = run.options, None
        is_worthwhile = self.study.definition.is_coarse_first and options.major_iterations >= LEAST_ITERATIONS
        ladder = coarser(meshes, self.study.definition.phases) if is_worthwhile else []
        names = "feasibility_tolerance", "optimality_tolerance"
        loose = {name: max(COARSE_TOLERANCE, getattr(options, name)) for name in names}
        spare = ladder and {name: resampled(mesh, SPARE_SHARE) for name, mesh in ladder[0].items()}
        conflicts = 0
        while ladder:
            rung, limit = ladder.pop(0), min(COARSE_ITERATIONS, self.iterations_left // 2)
            run.note(f"a coarser mesh first: {sum(mesh.lengths.size for mesh in rung.values())} segments")
            opening = dataclasses.replace(run, prefers_barrier=bool(spare) and not self.study.is_partitioned)
            if conflicts and guide is None and self.can_stretch():
                result = self.solve_stretched(rung, run, major_iterations=limit, **loose)
            else:
                result = self.solve_on(rung, guide, opening, major_iterations=limit, **loose)
            conflicts += result.status is Status.INFEASIBLE
            if result.status in STOPPED or conflicts == 2:
                return result
            guide = result if result.success else None
            if spare and guide is None:
                ladder.insert(0, spare)
            spare = {}
        return guide

    def watcher(self, callback: Callable[[Iteration], object], transcription: Transcription) -> Any:
        """The callback sees one run, whose counts go on from mesh to mesh."""
        before, shown = summed_counts(*self.spent), self.shown

        def watch(iteration: Iteration) -> object:
            counts = {
                name: count + getattr(iteration, name) for name, count in before.items() if hasattr(iteration, name)
            }
            x = iteration.x if shown is None else stretched(transcription, iteration.x, shown)
            return callback(dataclasses.replace(iteration, x=x, **counts))

        return watch

    def total(self, result: TrajectoryResult, **changes: Any) -> TrajectoryResult:
        """The result, with the work of all the solves."""
        result.state.memory["trajectory/calls"] = np.array(self.study.calls)
        counts = summed_counts(*self.spent) if len(self.spent) > 1 else {}
        return dataclasses.replace(result, seconds=self.run.clock.elapsed(), **counts, **changes)


def stretched(transcription: Transcription, x: Any, meshes: Meshes) -> Any:
    parts = [x[: len(transcription.parameters)]]
    for name, block in transcription.blocks.items():
        mesh = fitted(meshes[name], block.phase, transcription.study.pins[name])
        parts += [x[block.times], *(np.interp(mesh.nodes, block.mesh.nodes, row) for row in x[block.states])]
        parts += [np.interp(mesh.points, block.mesh.points, row) for row in x[block.controls]]
    return np.concatenate(parts)


def warn(text: str) -> None:
    """Name the user's line, which is the first outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("lssqp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputWarning, stacklevel=level)
