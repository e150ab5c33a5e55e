"""Outputs: the user's own columns of the summary, computed from each result."""

import dataclasses
import inspect
import types
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError
from ..result import Result
from .cases import Case, plain
from .records import COLUMNS, OPTIONAL_COLUMNS
from .tracking.values import Values, names_in

Output: TypeAlias = Callable[..., Any] | str
OutputsLike: TypeAlias = Mapping[str, Output] | Callable[..., Mapping[str, Any]]
ALL = "outputs"  # stands for the name of a single function that returns a dict


def check_outputs(outputs: Any, parameters: Collection[str], namespace: dict[str, Any]) -> None:
    if callable(outputs):
        return
    if not isinstance(outputs, Mapping):
        raise InputError(
            "outputs must be a dict from names to functions of a result, or a function that returns a dict"
        )
    for name, output in outputs.items():
        check_name(name, parameters)
        if isinstance(output, str):
            known = {"result", "np", *parameters, *namespace, *namespace.get("__builtins__", ())}
            if unknown := [word for word in names_in(compiled(name, output)) if word not in known]:
                raise InputError(f"output {name!r}: {unknown[0]!r} is not `result`, a parameter or a name in the model")
        elif not callable(output):
            raise InputError(f"output {name!r} must be a function or an expression, not {type(output).__name__}")


def check_name(name: Any, parameters: Collection[str]) -> None:
    if not isinstance(name, str) or not name or name in (*COLUMNS, *OPTIONAL_COLUMNS) or name in parameters:
        raise InputError(f"an output needs a name that no other column has, not {name!r}")


def compiled(name: str, expression: str) -> types.CodeType:
    try:
        return compile(expression.strip(), f"<output {name}>", "eval")
    except (SyntaxError, ValueError) as error:
        raise InputError(f"output {name!r}: {expression!r} is not an expression: {error.args[0]}") from None


def outputs_digest(outputs: OutputsLike, namespace: dict[str, Any]) -> str:
    """An expression counts with what it names in the model's file."""
    named = [
        types.FunctionType(compiled(name, output), namespace) if isinstance(output, str) else output
        for name, output in by_name(outputs).items()
    ]
    values = Values()
    return values.digest([values.digest([list(by_name(outputs)), named]), sorted(values.globals.items())])


def by_name(outputs: OutputsLike) -> Mapping[str, Output]:
    return {ALL: outputs} if callable(outputs) else outputs


class Outputs:
    """The outputs in a worker's process."""

    def __init__(self, outputs: OutputsLike, namespace: dict[str, Any], defaults: Case) -> None:
        self.gives_dict, self.namespace, self.defaults = callable(outputs), {"np": np} | namespace, defaults
        self.outputs = {
            name: compiled(name, output) if isinstance(output, str) else output
            for name, output in by_name(outputs).items()
        }

    def __call__(self, result: Result, case: Case) -> tuple[dict[str, Any], str | None]:
        """Return the values, with None for one that fails, and the first failure."""
        values: dict[str, Any] = {}
        first_failure, parameters = None, self.defaults | case
        for name, output in self.outputs.items():
            try:
                value = self.value(output, detached(result), parameters)
                for key, entry in (dict(value) if self.gives_dict else {name: value}).items():
                    check_name(key, case)
                    values[key] = plain(entry, key)
            except (Exception, SystemExit) as error:
                values |= {} if self.gives_dict else {name: None}
                first_failure = first_failure or f"output {name!r} failed: {type(error).__name__}: {error}"
        return values, first_failure

    def value(self, output: Any, result: Result, parameters: Case) -> Any:
        """A function gets the result, and by keyword the parameters that it names."""
        if isinstance(output, types.CodeType):
            output = eval(output, self.namespace | parameters | {"result": result})
            if not callable(output):
                return output
        wanted = list(inspect.signature(output).parameters.values())
        takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in wanted)
        names = [parameter.name for parameter in wanted[1:]]
        return output(result, **{name: value for name, value in parameters.items() if takes_all or name in names})


def detached(result: Result) -> Result:
    """Copy the arrays. Later cases start from this result, so an output that changes one must not reach them."""
    arrays: dict[str, Any] = {
        name: getattr(result, name).copy() for name in ("x", "row_values", "multipliers", "reduced_costs")
    }
    memory = {name: array.copy() for name, array in result.state.memory.items()}
    return dataclasses.replace(result, **arrays, state=dataclasses.replace(result.state, memory=memory))
