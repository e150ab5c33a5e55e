"""The user's description of a trajectory problem."""

from collections.abc import Mapping
from typing import Literal

from numpy.typing import ArrayLike

from ..arrays import bound_sides, finite_vector
from ..errors import InputError, suggestion
from ..run import Run
from ..solve import Formulation
from .definition import Definition, EndFunction
from .phase import Dynamics, Limits, Phase, Variable, checked_mesh, checked_name, inside, interval
from .refinement import solve_trajectory
from .solution import TrajectoryResult


class Trajectory(Formulation[TrajectoryResult]):
    """Phases, the constraints between their ends, and an objective, all in physical units."""

    def __init__(self) -> None:
        self._definition = Definition()

    def add_phase(
        self,
        name: str,
        dynamics: Dynamics,
        *,
        initial_time: Limits = 0.0,
        final_time: Limits,
        time_guess: ArrayLike | None = None,
        segments: ArrayLike = 30,
        scheme: Literal["hermite-simpson", "radau"] = "hermite-simpson",
        degree: int = 3,
    ) -> Phase:
        """Add phases in their order in time.

        `dynamics(now)` reads arrays such as `now.t` and `now.<state, control or parameter>`, one entry a
        point, and returns a dict: each state's rate under the state's name, and any other outputs.
        """
        if not isinstance(name, str) or not name or name in self._definition.phases:
            raise InputError(f"a phase needs a name of its own, not {name!r}")
        phase = Phase(name, dynamics, (initial_time, final_time), time_guess, checked_mesh(segments, scheme, degree))
        self._definition.phases[name] = phase
        return phase

    def add_parameter(self, name: str, *, bounds: Limits = None, guess: float | None = None) -> None:
        """Add a design variable: one number, which the dynamics of every phase can read."""
        limits = interval(f"the bounds of {name!r}", bounds)
        checked_name(name, self._definition.parameters)
        self._definition.parameters[name] = Variable(name, limits, inside(limits) if guess is None else guess)

    def link(self, first: Phase, second: Phase, *, jumps: Mapping[str, float | None] | None = None) -> None:
        """`second` starts when and where `first` ends, in every state that they share so far.

        `jumps` adds an amount to a state at the join, as when a stage is dropped; None leaves it free.
        """
        if first is second or any(
            self._definition.phases.get(getattr(p, "name", "")) is not p for p in (first, second)
        ):
            raise InputError("link takes two phases of this trajectory")
        steps = dict.fromkeys(["t", *(name for name in first._states if name in second._states)], 0.0)
        if not first._states or not second._states:
            raise InputError("add the states of both phases before linking them")
        for name, amount in (jumps or {}).items():
            if name not in steps:
                raise InputError(
                    f"{name!r} is not a state of both {first.name!r} and {second.name!r}.{suggestion(name, steps)}"
                )
            steps[name] = 0.0 if amount is None else float(finite_vector(f"the jump of {name!r}", amount)[0])
            if amount is None:
                del steps[name]
        self._definition.links.append((first.name, second.name, steps))

    def add_constraint(self, name: str, function: EndFunction, bounds: Limits) -> None:
        """Keep `function(ends)`, a number or a vector, within bounds or at one value.

        `ends.initial` and `ends.final` hold the time, states and parameters at the two ends of the whole
        trajectory, as numbers, and `ends[phase name]` has the same for one phase.
        """
        if not callable(function) or name in self._definition.constraints:
            raise InputError(f"constraint {name!r} needs a function, and a name of its own")
        pair = bounds if isinstance(bounds, tuple) else (bounds, bounds)
        bound_sides(f"the bounds of {name!r}", pair)
        self._definition.constraints[name] = function, pair

    def minimize(self, terminal: EndFunction | None = None, *, integral: str | None = None) -> None:
        """The objective is `terminal(ends)` plus the integral over time of the dynamics' output `integral`."""
        if not (callable(terminal) or (terminal is None and integral is not None)):
            raise InputError("the objective needs a function of the ends, or integral=<an output's name>, or both")
        definition = self._definition
        definition.terminal_cost, definition.integrand, definition.maximize = terminal, integral, False

    def maximize(self, terminal: EndFunction | None = None, *, integral: str | None = None) -> None:
        self.minimize(terminal, integral=integral)
        self._definition.maximize = True

    def refine_mesh(self, tolerance: float, *, refinements: int = 10) -> None:
        """Have `solve` split segments, at most `refinements` times, until `mesh_error` is within the tolerance."""
        if not (isinstance(tolerance, int | float) and tolerance > 0):
            raise InputError(f"the mesh tolerance must be a positive number, not {tolerance!r}")
        if not isinstance(refinements, int) or refinements < 0:
            raise InputError(f"refinements must be a whole number from 0 up, not {refinements!r}")
        self._definition.mesh_tolerance, self._definition.refinements = tolerance, refinements

    def _solve(self, run: Run) -> TrajectoryResult:
        return solve_trajectory(self._definition, run)
