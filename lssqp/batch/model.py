"""The model of a batch: how to send it to a worker, and how to tell it from another."""

import functools
import hashlib
import inspect
import marshal
import os
import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ..errors import InputError
from ..io.script import load_build, source_of

Build = Callable[..., Any]


@dataclass(frozen=True)
class Model:
    """A Python file's text, or a pickled function. It goes to the workers, and is never stored."""

    payload: bytes
    path: Path | None
    fingerprint: str

    def build(self) -> Build:
        return cloudpickle.loads(self.payload) if self.path is None else load_build(self.path, self.payload)


def model_of(given: Build | str | os.PathLike[str]) -> tuple[Model, Build]:
    if isinstance(given, str | os.PathLike):
        path = Path(given).resolve()
        source = source_of(path)
        build = load_build(path, source)
        parts = [source, *(source_of(neighbour) for neighbour in imported_neighbours(build, path.parent))]
        return Model(source, path, digest([part.replace(b"\r\n", b"\n") for part in parts])), build
    if not callable(given):
        raise InputError(f"the model must be a Python file's path or a build function, not {type(given).__name__}")
    try:
        payload = cloudpickle.dumps(given)
    except Exception as error:
        raise InputError(f"the build function cannot be sent to a worker: {error}") from error
    return Model(payload, None, digest(ingredients(given, set()))), given


def digest(parts: list[bytes]) -> str:
    return hashlib.sha256(marshal.dumps([hashlib.sha256(part).hexdigest() for part in parts], 0)).hexdigest()


def imported_neighbours(build: Build, folder: Path) -> list[Path]:
    """Return the files in the model's own folder that it imports, or imports from."""
    modules = [inspect.getmodule(value) for value in getattr(build, "__globals__", {}).values()]
    names = [getattr(module, "__file__", None) for module in modules if module and module.__name__ != "lssqp_model"]
    files = {Path(name) for name in names if name}
    return sorted(file for file in files if file.parent == folder)


def ingredients(value: Any, seen: set[int]) -> list[bytes]:
    """List, as bytes to hash, what a function visibly depends on: its code, and the data and functions it names."""
    if isinstance(value, str | bytes | int | float | complex | None | np.generic):
        return [repr(value).encode()]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [repr(value.shape).encode(), value.tobytes()]
    if id(value) in seen:
        return []
    seen.add(id(value))
    return [part for item in contents(value) for part in ingredients(item, seen)]


def contents(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, getattr(value.__self__, "__dict__", None)]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if not isinstance(value, types.FunctionType):
        return [getattr(value, "__name__", type(value).__name__)]
    named = [value.__globals__[name] for name in names_in(value.__code__) if name in value.__globals__]
    own = [item for item in named if not isinstance(item, types.FunctionType) or item.__globals__ is value.__globals__]
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *own]


def names_in(code: types.CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, types.CodeType) for name in names_in(constant)]
    return [*code.co_names, *inner]
