"""Digests of what is pickled with a model: functions and classes of the calling script, and the data that they name.

A pickle will not do, since it holds line numbers and docstrings, and the order of its sets differs between runs.
"""

import bisect
import dis
import functools
import sys
import types
from collections.abc import Iterator
from typing import Any, cast

import cloudpickle
import numpy as np
import scipy.sparse as sp

from .origin import absolute, is_installed
from .sources import digest

SCRIPTS = ("__main__", "lssqp_model")
IDLE_INSTRUCTIONS = ("NOP", "EXTENDED_ARG", "NOT_TAKEN")  # The layout of the source decides where these come.
CLASS_BOOKKEEPING = {"__doc__", "__module__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"}
CLASS_BOOKKEEPING |= {"__annotations__", "__annotations_cache__", "_abc_impl"}


class Values:
    """Walks through values. Each class, and each global that a function names, gets a digest under its name."""

    def __init__(self) -> None:
        self.globals: dict[str, str] = {}
        self.modules: set[str] = set()  # those that a worker imports to unpickle the values or to run them
        self.known: dict[int, tuple[Any, str]] = {}  # by id; the value is held so that its id is not used again
        self.named: dict[str, Any] = {}
        self.waiting: list[tuple[str, Any]] = []

    def digest(self, value: Any) -> str:
        result = self.digest_of(value)
        while self.waiting:
            name, named = self.waiting.pop()
            is_class = isinstance(named, type) and not is_importable(named)
            self.globals[name] = self.digest_of(members_of(named) if is_class else named)
        return result

    def digest_of(self, value: Any) -> str:
        if type(value) in (str, bytes, int, float, complex, bool, type(None)):
            return digest(hex(value) if type(value) is int else repr(value))
        if id(value) not in self.known:
            self.known[id(value)] = value, "a cycle"
            self.known[id(value)] = value, digest(type(value).__name__, *self.parts(value))
        return self.known[id(value)][1]

    def parts(self, value: Any) -> list[bytes | str]:
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [repr((value.shape, value.dtype)), value.tobytes()]
        if type(value) in (set, frozenset):
            return sorted(map(self.digest_of, value))
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            return [value.__name__, *(self.parts(public(vars(value))) if is_registered(value.__name__) else ())]
        if isinstance(value, type | types.FunctionType) and is_importable(value):
            self.modules.add(value.__module__)
            return [value.__module__, value.__qualname__]
        if isinstance(value, type):
            return [self.note(value.__name__, value)]
        return [self.digest_of(item) for item in self.contents(value)]

    def contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, types.MappingProxyType):
            return [*value, *value.values()]
        if isinstance(value, types.FunctionType):
            self.note_globals(value)
            cells = [cell.cell_contents for cell in value.__closure__ or () if cell != types.CellType()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, public(vars(value)), *cells]
        if isinstance(value, types.CodeType):
            self.modules.update(step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
            return [value.co_varnames[: value.co_argcount + value.co_kwonlyargcount], *instructions(value)]
        if sp.issparse(value):  # It keeps flags about its entries, which change as it is used.
            entries = cast(Any, value).tocoo(copy=True)
            entries.sum_duplicates()
            return [entries.shape, entries.coords, entries.data]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        return reduced(value)

    def note_globals(self, function: types.FunctionType) -> None:
        """A function that a library has made, such as a decorator's wrapper, names only what is in that library."""
        module, file = (function.__globals__.get(name) for name in ("__name__", "__file__"))
        if module not in SCRIPTS and file and is_installed(absolute(file)):
            self.modules.add(str(module))
            return
        for name in names_in(function.__code__):
            if name in function.__globals__ and not name.startswith("__"):
                self.note(name if module in SCRIPTS else f"{module}.{name}", function.__globals__[name])

    def note(self, name: str, value: Any) -> str:
        """Return the name under which the value gets its digest. A second value of one name gets a prime."""
        while self.named.get(name, value) is not value:
            name += "'"
        if name not in self.named:
            self.named[name] = value
            self.waiting.append((name, value))
        return name


def members_of(kind: type) -> list[Any]:
    return [kind.__bases__, {name: member for name, member in vars(kind).items() if name not in CLASS_BOOKKEEPING}]


def public(members: dict[str, Any]) -> dict[str, Any]:
    return {name: member for name, member in members.items() if not name.startswith("__")}


def is_registered(module: str) -> bool:
    """Whether the user has asked cloudpickle to send the module itself, and not its name."""
    return any(f"{module}.".startswith(f"{name}.") for name in cloudpickle.list_registry_pickle_by_value())


def is_importable(value: Any) -> bool:
    """A pickle holds only the name of such a function or class, and the worker imports it."""
    module = str(value.__module__)
    found = sys.modules.get(module)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return module == "builtins" or (found is value and module not in SCRIPTS and not is_registered(module))


def reduced(value: Any) -> list[Any]:
    """Return what pickle would keep of an object."""
    try:
        parts = value.__reduce_ex__(4)
    except Exception:  # Locks, descriptors and the like hold nothing of the model.
        return []
    if isinstance(parts, str):
        return [parts, sys.modules.get(getattr(value, "__module__", "")), getattr(value, "__wrapped__", None)]
    return [
        without_caches(part, type(value)) if type(part) is dict else list(part) if isinstance(part, Iterator) else part
        for part in parts
    ]


def without_caches(state: dict[Any, Any], kind: type) -> dict[Any, Any]:
    is_cache = [isinstance(getattr(kind, str(key), None), functools.cached_property) for key in state]
    return {key: state[key] for key, cached in zip(state, is_cache, strict=True) if not cached and key != "__doc__"}


def instructions(code: types.CodeType) -> Iterator[Any]:
    """Yield what the code does, without what depends on its lines. Jumps go by the count of instructions."""
    bytecode = dis.Bytecode(code)
    steps = [step for step in bytecode if step.opname not in IDLE_INSTRUCTIONS]
    offsets = [step.offset for step in steps]
    for step, following in zip(steps, [*steps[1:], None], strict=True):
        is_jump = step.opcode in dis.hasjrel or step.opcode in dis.hasjabs
        if following is None or following.argval not in ("__doc__", "__firstlineno__"):
            yield step.opname
            yield bisect.bisect_left(offsets, step.argval) if is_jump else step.argval
    for handler in getattr(bytecode, "exception_entries", ()):
        yield from (bisect.bisect_left(offsets, offset) for offset in (handler.start, handler.end, handler.target))


def names_in(code: types.CodeType) -> list[str]:
    """List the globals that the code may read, in its inner functions too."""
    own = [step.argval for step in dis.get_instructions(code) if step.opname.endswith(("_GLOBAL", "LOAD_NAME"))]
    return own + [name for inner in code.co_consts if isinstance(inner, types.CodeType) for name in names_in(inner)]


def unused_parameters(function: Any) -> set[str]:
    """Return the parameters that a plain function takes and never reads."""
    if not isinstance(function, types.FunctionType):
        return set()
    code = function.__code__
    if {"locals", "vars", "eval"} & set(code.co_names):
        return set()
    arguments = [step.argval for step in dis.get_instructions(code) if "LOAD_FAST" in step.opname]
    read = {name for argument in arguments for name in ([argument] if isinstance(argument, str) else argument)}
    return set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]) - read - set(code.co_cellvars)
