"""The derivatives of a solution by a bound, a right side or a parameter."""

import inspect
import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Vector
from ..errors import InputError, InputWarning, suggestion
from ..model.quadratic_rows import with_quadratic_rows
from ..problem import LinearPart, Problem, QuadraticProblem
from ..result import Result
from ..solve import Formulation
from .conditions import Change, Conditions

PARAMETER_STEP = 1e-4  # of its size, to each side: the error is then about 1e-8, even with differenced derivatives
MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The derivatives of a result's `x`, `multipliers` and `objective` by one number.

    For a trajectory, `sensitivity[name]` is that of a state or a control at the nodes, which keep their fractions of
    their phases; of the nodes' times for `"t"`; or of a design parameter.
    """

    x: Vector
    multipliers: Vector
    objective: float
    _named: Callable[[Vector, str], Any] | None = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Any:
        if self._named is None:
            raise InputError("only the sensitivity of a trajectory is read by name: use its x")
        return self._named(self.x, name)


class Sensitivities:
    """The derivatives of an optimal result, from one factorisation at its point. Each further one costs a solve.

    `model` is the problem, or a function that builds the problem or the trajectory when called with `settings`.
    The derivatives hold while the same bounds stay active. If even a small change could alter those, `degeneracy` says
    why, and so does a warning; it is empty otherwise.
    """

    def __init__(self, model: Any, result: Result, /, **settings: Any) -> None:
        if not isinstance(result, Result) or not result.success:
            raise InputError("sensitivities need an optimal result")
        if settings and not callable(model):
            raise InputError(f"{next(iter(settings))} is a setting for a build function, but the model is no function")
        self._model, self._settings, self._result = model, settings, result
        self._built = model(**settings) if callable(model) else model
        self._problem, self._row_units = self._program(self._built)
        self._conditions = Conditions(self._problem, result)
        self.degeneracy = self._described_doubts()
        if self.degeneracy:
            warnings.warn(self.degeneracy, InputWarning, stacklevel=2)

    def by_bound(self, variable: int | str) -> Sensitivity:
        """By the bound that a variable is on, or by both if they are equal. All is zero for a free variable."""
        place = place_among("variable", variable, self._problem.variable_names, self._result.x.size)
        return self._sensitivity(self._conditions.moved_bound(place))

    def by_row(self, row: int | str) -> Sensitivity:
        """The same for a row's bound, which for an equality is its right side."""
        place = place_among("row", row, self._problem.row_names, self._result.multipliers.size)
        return self._sensitivity(self._conditions.moved_bound(self._result.x.size + place))

    def by_parameter(self, parameter: int | str) -> Sensitivity:
        """By an argument of the build function, given by its name, or by an entry of the problem's `parameters`."""
        value, problem_at = self._argument(parameter) if isinstance(parameter, str) else self._entry(parameter)
        step, sides = PARAMETER_STEP * (abs(value) or 1.0), []
        for moved in (value - step, value + step):
            problem, units = self._program(problem_at(moved))
            sides.append(self._conditions.left_sides(self._conditions.form_of(problem, units / self._row_units)))
        rates: list[Any] = [(after - before) / (2 * step) for before, after in zip(*sides, strict=True)]
        return self._sensitivity(Change(*rates))

    def _argument(self, name: str) -> tuple[float, Callable[[float], Any]]:
        if not callable(self._model):
            raise InputError(f"to vary {name!r}, give Sensitivities the function that builds the model")
        known = {key: each.default for key, each in inspect.signature(self._model).parameters.items()} | self._settings
        if name not in known:
            raise InputError(f"the build function has no parameter {name!r}.{suggestion(name, known)}")
        if not isinstance(known[name], numbers.Real) or isinstance(known[name], bool):
            raise InputError(f"the parameter {name!r} is {known[name]!r}, and only a number has derivatives")
        return float(known[name]), lambda value: self._model(**self._settings | {name: value})

    def _entry(self, index: int) -> tuple[float, Callable[[float], Any]]:
        values = self._built._parameter_values() if isinstance(self._built, Problem) else None
        if values is None:
            raise InputError("the problem has no parameters; an argument of a build function is given by its name")
        is_moved = np.arange(values.size) == place_among("parameter", index, None, values.size)
        return values[index], lambda value: self._built._with_parameters(np.where(is_moved, value, values))

    def _program(self, built: Any) -> tuple[Problem, Any]:
        """The nonlinear program of a model, and the units of its rows."""
        if isinstance(built, Formulation):
            return built._program_of(self._result)
        if not isinstance(built, LinearPart):
            raise InputError(f"sensitivities need a problem or a trajectory, not {type(built).__name__}")
        problem: Any = built._checked()
        problem._check_fit(self._result)
        return with_quadratic_rows(problem, {}) if isinstance(problem, QuadraticProblem) else problem, 1.0

    def _sensitivity(self, change: Change) -> Sensitivity:
        return Sensitivity(*self._conditions.response(change), getattr(self._result, "_change_of", None))

    def _described_doubts(self) -> str:
        problem, size, parts = self._problem, self._result.x.size, []
        for words, places in self._conditions.doubts:
            if isinstance(self._built, Formulation) or not places.size:
                parts.append(f"{places.size} values at the nodes are {words}" if places.size else words)
                continue
            names = [
                label("variable", place, problem.variable_names)
                if place < size
                else label("row", place - size, problem.row_names)
                for place in places[:MOST_NAMED]
            ]
            more = f" and {places.size - MOST_NAMED} more" if places.size > MOST_NAMED else ""
            parts.append(f"{', '.join(names)}{more} {'is' if places.size == 1 else 'are'} {words}")
        ending = "The derivatives may hold in one direction only, and those of the multipliers may not be unique"
        return f"the solution is degenerate: {'; '.join(parts)}. {ending}" if parts else ""


def label(kind: str, place: int, names: Sequence[str] | None) -> str:
    return f"{kind} {names[place] if names else place}"


def place_among(kind: str, given: int | str, names: Sequence[str] | None, count: int) -> int:
    if isinstance(given, str):
        if given not in (names or ()):
            raise InputError(f"there is no {kind} {given!r}.{suggestion(given, names or ())}")
        return list(names or ()).index(given)
    if not isinstance(given, numbers.Integral) or not -count <= given < count:
        raise InputError(f"there is no {kind} {given!r}: the problem has {count}")
    return int(given) % count
