"""The user's description of a trajectory problem."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Vector, bound_sides, finite_vector, sized_vector
from ..errors import InputError, suggestion
from ..problem import Problem
from ..result import Result
from ..run import Run
from ..solve import Formulation
from .definition import Definition, EndFunction, IntegralConstraint, Link
from .mesh import Mesh, checked_mesh
from .phase import DynamicsFunction, Phase
from .refinement import meshes_of, solve_trajectory
from .solution import TrajectoryResult
from .stages import warn
from .study import Study
from .transcription import Transcription
from .variables import Limits, Variable, checked_name, checked_output, inside, interval, members


class Trajectory(Formulation[TrajectoryResult]):
    """Phases, the constraints between their ends, and an objective, all in physical units.

    A fine mesh is solved from the solutions on coarser ones, unless `coarse_first` is False.
    """

    def __init__(self, *, coarse_first: bool = True) -> None:
        self._definition = Definition(is_coarse_first=bool(coarse_first))

    def add_phase(
        self,
        name: str,
        dynamics: DynamicsFunction,
        *,
        initial_time: Limits = 0.0,
        final_time: Limits = None,
        duration: Limits = None,
        time_guess: ArrayLike | None = None,
        segments: ArrayLike = 30,
        scheme: Literal["hermite-simpson", "radau"] = "hermite-simpson",
        degree: int = 3,
        derivatives: Literal["differences", "jax", "casadi"] = "differences",
    ) -> Phase:
        """Add phases in their order in time. A time or duration is a number, `(lower, upper)`, or None if it is free.

        `dynamics(now)` reads arrays such as `now.t` and `now.<state, control or parameter>`, one entry a
        point, and returns a dict: each state's rate under the state's name, and any other outputs. If it is
        written in JAX or CasADi, name that as `derivatives` to have them exact.
        """
        if not isinstance(name, str) or not name or name in self._definition.phases:
            raise InputError(f"a phase needs a name of its own, not {name!r}")
        mesh = checked_mesh(segments, scheme, degree)
        phase = Phase(name, dynamics, (initial_time, final_time, duration), time_guess, mesh, derivatives)
        self._definition.phases[name] = phase
        return phase

    def add_parameter(self, name: str, *, bounds: Limits = None, guess: float | None = None) -> None:
        """Add a design variable: one number, which the dynamics of every phase can read."""
        limits = interval(f"the bounds of {name!r}", bounds)
        checked_name(name, self._definition.parameters)
        if np.iterable(guess) and np.size(guess) > 1:
            warn(
                f"the parameter {name!r} is one number, so only the first of the {np.size(guess)} in its guess is used"
            )
        self._definition.parameters[name] = Variable(name, limits, inside(limits) if guess is None else guess)

    def link(
        self,
        first: Phase,
        second: Phase,
        *,
        jumps: Mapping[str, ArrayLike | None] | None = None,
        also: Iterable[str] = (),
    ) -> None:
        """`second` starts when and where `first` ends, in every state that they share so far.

        `jumps` adds an amount to a state at the join, as when a stage is dropped; None leaves it free.
        `also` names more quantities that must agree there. Each may be a control or an output of either phase.
        """
        if first is second or not (self._has(first) and self._has(second)):
            raise InputError("link takes two phases of this trajectory")
        if not first._states or not second._states:
            raise InputError("add the states of both phases before linking them")
        if not isinstance(jumps, Mapping | None):
            raise InputError(f"jumps must be a dict of amounts by state name, not {type(jumps).__name__}")
        others = [also] if isinstance(also, str) or not np.iterable(also) else list(also)
        if not all(isinstance(name, str) for name in others):
            raise InputError(f"also must list names of controls or outputs, not {also!r}")
        self._definition.links.append(Link(first.name, second.name, jumps_at_join(first, second, jumps or {})))
        for name in dict.fromkeys(others):
            label = f"link of {name} from {first.name} to {second.name}"
            self.add_constraint(label, partial(gap_at_join, first.name, second.name, name), 0.0)

    def add_constraint(self, name: str, function: EndFunction, bounds: Limits) -> None:
        """Keep `function(ends)`, a number or a vector, within bounds or at one value.

        `ends.initial` and `ends.final` hold the time, states, controls, outputs and parameters at the two ends of
        the whole trajectory, and `ends.at(times)` those at inner times. `ends[phase name]` has the same for one phase,
        and `at(fraction=)` for a phase whose times are free.
        """
        if not callable(function) or name in self._definition.constraints:
            raise InputError(f"constraint {name!r} needs a function, and a name of its own")
        pair = bounds if isinstance(bounds, tuple) else (bounds, bounds)
        bound_sides(f"the bounds of {name!r}", pair)
        self._definition.constraints[name] = function, pair

    def add_integral_constraint(self, output: str, bounds: Limits, *, phase: Phase | None = None) -> None:
        """Limit the integral over time of an output of the dynamics, in one phase or in all that have it."""
        checked_output("add_integral_constraint", output)
        if phase is not None and not self._has(phase):
            raise InputError("add_integral_constraint takes a phase of this trajectory, as add_phase returned it")
        limits = interval(f"the bounds of the integral of {output!r}", bounds)
        self._definition.integrals.append(IntegralConstraint(output, limits, None if phase is None else phase.name))

    def minimize(self, terminal: EndFunction | None = None, *, integral: str | None = None) -> None:
        """The objective is `terminal(ends)` plus the integral over time of the dynamics' output `integral`."""
        if not (callable(terminal) or (terminal is None and integral is not None)):
            raise InputError("the objective needs a function of the ends, or integral=<an output's name>, or both")
        if integral is not None:
            checked_output("integral=", integral)
        definition = self._definition
        definition.terminal_cost, definition.integrand, definition.maximize = terminal, integral, False

    def maximize(self, terminal: EndFunction | None = None, *, integral: str | None = None) -> None:
        """As `minimize`, for the greatest value."""
        self.minimize(terminal, integral=integral)
        self._definition.maximize = True

    def set_units(self, **units: str) -> None:
        """Name the units that plots show, as in `set_units(t="s", h="ft")`. Nothing is converted."""
        self._definition.units |= {name: str(unit) for name, unit in units.items()}

    def refine_mesh(self, tolerance: float, *, refinements: int = 10) -> None:
        """Have `solve` improve the mesh, at most `refinements` times, until `mesh_error` is within the tolerance."""
        if not (isinstance(tolerance, numbers.Real) and tolerance > 0):
            raise InputError(f"the mesh tolerance must be a positive number, not {tolerance!r}")
        if not isinstance(refinements, numbers.Integral) or refinements < 0:
            raise InputError(f"refinements must be a whole number from 0 up, not {refinements!r}")
        self._definition.mesh_tolerance, self._definition.refinements = float(tolerance), int(refinements)

    def _has(self, phase: Any) -> bool:
        return self._definition.phases.get(getattr(phase, "name", "")) is phase

    def _solve(self, run: Run) -> TrajectoryResult:
        return solve_trajectory(self._definition, run)

    def _program_of(self, result: Result) -> tuple[Problem, Vector]:
        """Return the nonlinear program on the result's meshes and with its scales, and the units of the rows."""
        if not isinstance(result, TrajectoryResult) or list(result.phases) != list(self._definition.phases):
            raise InputError("the result is not one of this trajectory")
        study, meshes = Study(self._definition), meshes_of(result)
        transcription = Transcription(study, meshes, result)
        if not transcription.is_like_earlier:
            raise InputError("the result has other states, controls or parameters than this trajectory")
        if any(study.pins.values()):
            # A setting may have moved an inner time a little. The variables still mean the same, and keep their scales.
            meshes = {name: moved_to_pins(mesh, study.pins[name]) for name, mesh in meshes.items()}
            transcription = Transcription(study, meshes, result)
            transcription.is_like_earlier = True
        problem = transcription.problem()
        problem._check_fit(result)
        return problem, transcription.row_units()


def jumps_at_join(first: Phase, second: Phase, given: Mapping[str, ArrayLike | None]) -> dict[str, float]:
    """Return the jump of time and of each shared state's component, leaving out those that are free."""
    jumps = dict.fromkeys(["t", *(name for name in first._states if name in second._states)], 0.0)
    shared = members(jumps)
    for name, amount in given.items():
        if name not in shared:
            raise InputError(
                f"{name!r} is not a state of both {first.name!r} and {second.name!r}.{suggestion(str(name), shared)}"
            )
        parts, label = shared[name], f"the jump of {name!r}"
        if amount is None:
            jumps = {part: jump for part, jump in jumps.items() if part not in parts}
        else:
            amounts = finite_vector(label, amount)
            amounts = amounts.repeat(len(parts)) if amounts.size == 1 else sized_vector(label, amounts, len(parts))
            jumps |= zip(parts, amounts.tolist(), strict=True)
    return jumps


def moved_to_pins(mesh: Mesh, pins: Iterable[float]) -> Mesh:
    """Move the nearest inner end of a segment onto each pin, with its break if it has one."""
    ends = mesh.ends.copy()
    for pin in pins if ends.size > 2 else ():
        ends[1 + np.abs(mesh.ends[1:-1] - pin).argmin()] = pin
    return dataclasses.replace(mesh, ends=ends, breaks=ends[:-1][mesh.is_break])


def gap_at_join(first: str, second: str, name: str, ends: Any) -> Any:
    return getattr(ends[second].initial, name) - getattr(ends[first].final, name)
