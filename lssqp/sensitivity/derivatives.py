"""The derivatives of a solution by a bound, a right side or a parameter."""

import copy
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
LEAST_CHANGE = 1e-7  # of the scaled conditions; a smaller difference of them is too close to their rounding error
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
        # The copy keeps today's data, whatever `update` does to the model later.
        self._built = model(**checked_settings(model, settings)) if callable(model) else copy.copy(model)
        self._problem, self._row_units = self._program(self._built)
        self._conditions = Conditions(self._problem, result)
        self.degeneracy = self._described_doubts()
        if self.degeneracy:
            warnings.warn(self.degeneracy, InputWarning, stacklevel=2)

    def by_bound(self, variable: int | str) -> Sensitivity:
        """By the bound that a variable is on, or by both if they are equal. All is zero for a free variable."""
        self._refuse_trajectory_name(variable)
        place = place_among("variable", variable, self._problem.variable_names, self._result.x.size)
        return self._sensitivity(self._conditions.moved_bound(place))

    def by_row(self, row: int | str) -> Sensitivity:
        """The same for a row's bound, which for an equality is its right side."""
        self._refuse_trajectory_name(row)
        place = place_among("row", row, self._problem.row_names, self._result.multipliers.size)
        return self._sensitivity(self._conditions.moved_bound(self._result.x.size + place))

    def by_parameter(self, parameter: int | str) -> Sensitivity:
        """By an argument of the build function, given by its name, or by an entry of the problem's `parameters`."""
        value, problem_at = self._argument(parameter) if isinstance(parameter, str) else self._entry(parameter)
        step = PARAMETER_STEP * (abs(value) or 1.0)
        change = self._difference(parameter, problem_at, value, step)
        # A value that is zero but for rounding, as a state in a control loop often is, says nothing of its usual size.
        while (
            step < PARAMETER_STEP and (largest := max(np.abs(part).max(initial=0.0) for part in change)) < LEAST_CHANGE
        ):
            longer = min(PARAMETER_STEP, step * 10 * LEAST_CHANGE / max(largest, np.finfo(float).eps))
            try:
                step, change = longer, self._difference(parameter, problem_at, value, longer)
            except (ValueError, ArithmeticError):  # The value was small in earnest, and the model refuses this one.
                break
        rates: list[Any] = [part / (2 * step) for part in change]
        return self._sensitivity(Change(*rates))

    def _difference(self, name: int | str, problem_at: Callable[[float], Any], value: float, step: float) -> list[Any]:
        """The parts of the Change from a step below the parameter's value to a step above it."""
        sides = []
        for moved in (value - step, value + step):
            try:
                problem, units = self._program(problem_at(moved))
                sides.append(self._conditions.left_sides(self._conditions.form_of(problem, units / self._row_units)))
            except InputError as error:
                raise InputError(
                    f"the derivative by parameter {name!r} needs the model at {moved:.8g}: {error}"
                ) from error
        return [after - before for before, after in zip(*sides, strict=True)]

    def _refuse_trajectory_name(self, given: int | str) -> None:
        if isinstance(given, str) and isinstance(self._built, Formulation):
            raise InputError(f"make the limit of {given!r} an argument of the build function, and use by_parameter")

    def _argument(self, name: str) -> tuple[float, Callable[[float], Any]]:
        """Return the value of a build function's argument, and a function that gives the model at another value."""
        if not callable(self._model):
            raise InputError(f"to vary {name!r}, give Sensitivities the function that builds the model")
        known = {key: each.default for key, each in inspect.signature(self._model).parameters.items()} | self._settings
        if name not in known:
            raise InputError(f"the build function has no parameter {name!r}.{suggestion(name, known)}")
        if not isinstance(known[name], numbers.Real) or isinstance(known[name], bool):
            raise InputError(f"the parameter {name!r} is {known[name]!r}, and only a number has derivatives")
        return float(known[name]), lambda value: self._model(**self._settings | {name: value})

    def _entry(self, index: int) -> tuple[float, Callable[[float], Any]]:
        """The same for an entry of the problem's parameters."""
        values = self._built._parameter_values() if isinstance(self._built, Problem) else None
        if values is None:
            raise InputError("the problem has no parameters; an argument of a build function is given by its name")
        index = place_among("parameter", index, None, values.size)
        is_moved = np.arange(values.size) == index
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
        parts = []
        for words, places in self._conditions.doubts:
            verb = "is" if places.size == 1 else "are"
            parts.append(f"{self._listed(places)} {verb} {words}" if places.size else words)
        ending = "The derivatives may hold in one direction only, and those of the multipliers may not be unique"
        return f"the solution is degenerate: {'; '.join(parts)}. {ending}" if parts else ""

    def _listed(self, places: np.ndarray) -> str:
        """Name some variables and rows. Those of a trajectory's transcription would tell the user nothing."""
        if isinstance(self._built, Formulation):
            return f"{places.size} of the values at the nodes"
        problem, size = self._problem, self._result.x.size
        names = [
            label("variable", place, problem.variable_names)
            if place < size
            else label("row", place - size, problem.row_names)
            for place in places[:MOST_NAMED]
        ]
        return ", ".join(names) + (f" and {places.size - MOST_NAMED} more" if places.size > MOST_NAMED else "")


def checked_settings(build: Callable[..., Any], settings: dict[str, Any]) -> dict[str, Any]:
    try:
        inspect.signature(build).bind(**settings)
    except TypeError as error:
        raise InputError(f"the settings do not fit the build function: {error}") from None
    return settings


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
