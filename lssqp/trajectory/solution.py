"""A solved trajectory: its states, controls and costates by name, at any time.

All that a solution knows is kept as arrays in its result's state, so that it is stored with the result.
"""

import csv
import io
import itertools
import math
import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Vector, one_number, real_array
from ..errors import InputError, suggestion
from ..io.atomic import replacing
from ..io.tables import as_cell
from ..result import Result, State, Status
from .definition import Definition
from .errors import reintegration_errors
from .phase_solution import KINDS, PhaseSolution
from .plots import plot_phases
from .variables import whole_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OVERRUN = 1e-9  # of a phase: a time this far outside it is taken as its end, from which it differs only by rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class TrajectoryResult(Result):
    """The `Result` of a trajectory. Read it by name: `result["v"]` at the nodes, or `result.at("v", times)`.

    `x`, the rows and their multipliers are those of the scaled transcription.
    """

    _definition: Definition | None = field(default=None, repr=False)
    _phases: dict[str, PhaseSolution] | None = field(default=None, repr=False)  # if the solve has made them already

    @classmethod
    def _of(cls, result: Result, **changes: Any) -> Self:
        return cls(**{**{part.name: getattr(result, part.name) for part in fields(Result)}, **changes})

    def __getstate__(self) -> dict[str, Any]:
        """The user's functions stay behind, since they often cannot be pickled."""
        return {
            **{part.name: getattr(self, part.name) for part in fields(Result)},
            "_definition": None,
            "_phases": None,
        }

    @cached_property
    def phases(self) -> dict[str, PhaseSolution]:
        """The solution of each phase, by its name."""
        if self._phases is not None:
            return self._phases
        memory: dict[str, Any] = self.state.memory
        solutions = []
        for number in range(int(memory["trajectory/phases"])):
            prefix = f"trajectory/{number}/"
            arrays = {key.removeprefix(prefix): value for key, value in memory.items() if key.startswith(prefix)}
            solutions.append(PhaseSolution(arrays))
        return {solution.name: solution for solution in solutions}

    @property
    def parameters(self) -> dict[str, float]:
        """The design variables, by name."""
        memory = self.state.memory
        return dict(
            zip(memory["trajectory/parameter_names"].tolist(), memory["trajectory/parameters"].tolist(), strict=True)
        )

    @property
    def mesh_error(self) -> float:
        """The largest estimated error of a segment, relative to the size of the state."""
        return float(max(phase._arrays["errors"].max() for phase in self.phases.values()))

    @property
    def dynamics_calls(self) -> int:
        """How often the dynamics were called, in all phases and on all meshes. Each call takes many points."""
        return int(self._recorded("calls"))

    def _recorded(self, name: str) -> Any:
        if f"trajectory/{name}" not in self.state.memory:
            raise InputError("this result was stored without that: solve its trajectory with warm_start=<this result>")
        return self.state.memory[f"trajectory/{name}"]

    def _columns(self) -> dict[tuple[str | None, str], slice]:
        """Where each quantity is in x, by its phase, or None for a parameter, and its name."""
        sizes: list[tuple[tuple[str | None, str], int]] = [((None, name), 1) for name in self.parameters]
        for phase in self.phases.values():
            sizes.append(((phase.name, "t"), 2))
            for kind in ("states", "controls"):
                sizes += [((phase.name, name), phase._arrays[kind].shape[1]) for name in phase._names[kind]]
        ends = itertools.accumulate(size for _, size in sizes)
        return {key: slice(end - size, end) for (key, size), end in zip(sizes, ends, strict=True)}

    def _scales_by_name(self) -> dict[tuple[str | None, str], float]:
        return {key: float(self._scales[columns.start]) for key, columns in self._columns().items()}

    def _change_of(self, change: Vector, name: str) -> Any:
        """What a change of x does to a parameter, or to time, a state or a control at the nodes."""
        columns, physical = self._columns(), change * self._scales
        if name in self.parameters:
            return float(physical[columns[None, name]][0])
        if name != "t" and isinstance(parts := self._components(name, ("states", "controls")), list):
            return np.array([self._change_of(change, part) for part in parts])
        pieces = []
        for phase in self.phases.values():
            own = columns.get((phase.name, name))
            pieces.append(phase.time * np.nan if own is None else phase._spread(name, physical[own]))
        return np.concatenate(pieces)

    @property
    def _scales(self) -> Vector:
        return self.state.memory["trajectory/scales"]

    @property
    def _signature(self) -> str:
        return str(self.state.memory["trajectory/signature"])

    @property
    def time(self) -> Vector:
        """The nodes of all phases. The time of a join comes twice."""
        return np.concatenate([phase.time for phase in self.phases.values()])

    def _components(self, name: str, kinds: tuple[str, ...]) -> str | list[str]:
        """The name itself, or those of a vector's components."""
        known = list(dict.fromkeys(n for phase in self.phases.values() for kind in kinds for n in phase._names[kind]))
        if name in known:
            return name
        if parts := [part for part in known if whole_name(part) == name]:
            return parts
        wholes = list(dict.fromkeys(map(whole_name, known)))
        if not wholes:
            raise InputError(f"there is no {name!r} among the path constraints: the trajectory has none")
        raise InputError(f"there is no {name!r} among {', '.join(wholes)}.{suggestion(str(name), wholes)}")

    def __getitem__(self, name: str) -> Vector:
        """Return a state, control or output at the nodes in `time`. It is NaN in a phase that does not have it.

        A vector has a row for each component, and `result["r[0]"]` is one of them.
        """
        if isinstance(parts := self._components(name, KINDS), list):
            return np.array([self[part] for part in parts])
        kinds = [(phase, phase._kind_of(name)) for phase in self.phases.values()]
        return np.concatenate([phase._at_nodes(kind)[name] if kind else phase.time * np.nan for phase, kind in kinds])

    def at(self, name: str, time: ArrayLike) -> Any:
        """Evaluate a state, control or output. At a join the later phase counts, and outside the phases it is NaN."""
        return self._sample(self._components(name, KINDS), time, None)

    def costate(self, name: str, time: ArrayLike) -> Any:
        """The derivative of the optimal objective by the state `name` at those times."""
        return self._sample(self._components(name, ("states",)), time, "costates")

    def hamiltonian(self, time: ArrayLike) -> Any:
        """The integrand plus the costates times the rates. If time does not enter, it is constant within a phase."""
        self._recorded("0/hamiltonian")
        return self._sample("hamiltonian", time, "hamiltonian")

    def path_multiplier(self, output: str, time: ArrayLike) -> Any:
        """The derivative of the optimal objective by a path constraint's bound, for each unit of time that it moves."""
        self._recorded("0/multipliers")
        return self._sample(self._components(output, ("multipliers",)), time, "multipliers")

    def _sample(self, name: str | list[str], time: ArrayLike, kind: str | None) -> Any:
        if isinstance(name, list):
            return np.array([self._sample(part, time, kind) for part in name])
        times = real_array("time", time)
        result = np.full(times.shape, np.nan)
        for phase in self.phases.values():
            fractions = (times - phase.time[0]) / phase._duration
            within = (fractions >= -OVERRUN) & (fractions <= 1 + OVERRUN)
            source = kind or phase._kind_of(name)
            if source and name in phase._names[source] and within.any():
                result[within] = phase._evaluate(source, fractions[within])[name]
        return result[()]

    def shifted(self, time: float) -> "TrajectoryResult":
        """Return a warm start for the same horizon this much later, as predictive control needs. It is no solution.

        Each node takes the values that the solution has `time` after it, or else those at its end.
        """
        if len(self.phases) > 1 or not 0 <= one_number("the shift", time) < math.inf:
            raise InputError("only a trajectory of one phase can be shifted, and only forwards")
        (phase,) = self.phases.values()
        arrays, memory = phase._shifted(float(time)), self.state.memory
        kept = {key: value for key, value in memory.items() if key.startswith("trajectory/")}
        kept |= {f"trajectory/0/{key}": value for key, value in arrays.items()}
        # No transcription has this signature, so the next solve takes its multipliers from the shifted costates.
        kept["trajectory/signature"] = np.array("shifted")
        if self.success or "is_near" in memory:  # This tells that solve that it starts near a solution.
            kept["is_near"] = np.ones(1)
        parts = [memory["trajectory/parameters"], *(arrays[kind].ravel() for kind in ("times", "states", "controls"))]
        return replace(
            self,
            status=Status.INTERRUPTED,
            message=f"a warm start, shifted by {time:g}",
            x=np.concatenate(parts) / self._scales,
            state=State(self.state.places, kept),
            _phases={phase.name: PhaseSolution(arrays, phase._mesh)},
        )

    def reintegrate(self) -> dict[str, float]:
        """Fly each phase's controls from its first state with `solve_ivp`.

        Return the largest difference from the solution in each state, in that state's units.
        """
        if self._definition is None:
            raise InputError(
                "a stored result has no dynamics: solve its trajectory with warm_start=<this result> first"
            )
        return reintegration_errors(self._definition, self.phases, self.parameters)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a row for each node, with the phase, the time, and each state, control, output and costate."""
        tables = [
            {
                **phase._at_nodes("outputs"),
                **phase._at_nodes("states"),
                **phase._at_nodes("controls"),
                **{f"costate_{n}": v for n, v in phase._at_nodes("costates").items()},
            }
            for phase in self.phases.values()
        ]
        order = [name for kind in KINDS for phase in self.phases.values() for name in phase._names[kind]]
        names = list(dict.fromkeys([*order, *(name for table in tables for name in table)]))
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(as_cell, ["phase", "t", *names]))
        for phase, table in zip(self.phases.values(), tables, strict=True):
            columns = [table[name].tolist() if name in table else [""] * phase.time.size for name in names]
            writer.writerows([as_cell(phase.name), *row] for row in zip(phase.time.tolist(), *columns, strict=True))
        with replacing(Path(path)) as file:
            file.write(text.getvalue().encode())

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, names: str | list[str] | None = None, against: str = "t"
    ) -> "Figure":
        """Plot each state, control and constrained output, or each of `names`. This needs the `plot` extra.

        All panels share one horizontal axis: time, or the state, control or output that `against` names.
        """
        found = [self._components(name, KINDS) for name in ([names] if isinstance(names, str) else names or ())]
        if against != "t" and isinstance(self._components(against, KINDS), list):
            raise InputError(f"{against!r} is a vector: plot against one component, such as '{against}[0]'")
        parts = [part for each in found for part in ([each] if isinstance(each, str) else each)]
        units: Any = self.state.memory.get("trajectory/units", np.zeros((0, 2)))
        title = f"{self.status}, objective {self.objective:.7g}"
        return plot_phases(list(self.phases.values()), title, path, parts, against, dict(units.tolist()))
