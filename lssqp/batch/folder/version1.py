"""Folders of version 1, which have two files for each case and one fingerprint for the whole model.

Their result files stay where they are, and the journal of version 2 points to them.
"""

import functools
import hashlib
import inspect
import json
import marshal
import os
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...io.script import source_of
from ...io.stored.packs import Place
from ..records import COLUMNS, Record
from .journal import Journal

END_OF_ZIP, END_SIZE = b"PK\x05\x06", 22


def read_cases(folder: Path, journal: Journal) -> None:
    for number in range(len(journal.records)):
        stem = f"cases/{number:06d}"
        try:
            fields = json.loads((folder / f"{stem}.json").read_bytes())
            record = Record(**{name: fields[name] for name in COLUMNS if name != "solution"})
            record.traceback = fields.get("traceback") or None
            if fields["solution"]:
                size = journal.seals[f"{stem}.npz"] = whole_size(folder / f"{stem}.npz")
                record.solution = Place(f"{stem}.npz", 0, size, None)
        except (OSError, ValueError, LookupError, TypeError):
            continue  # The case is not done, or its files have been lost or damaged.
        journal.records[number] = record


def whole_size(path: Path) -> int:
    """Return the size of a result file. Raise ValueError if it is cut short."""
    with path.open("rb") as file:
        file.seek(-END_SIZE, os.SEEK_END)
        if not file.read().startswith(END_OF_ZIP):
            raise ValueError(path)
        return file.tell()


def fingerprint(build: Callable[..., Any], path: Path | None) -> str:
    """This and what it calls must go on giving exactly what version 1 stored."""
    if path is None:
        return digest(ingredients(build, set()))
    parts = [source_of(file) for file in (path, *imported_neighbours(build, path.parent))]
    return digest([part.replace(b"\r\n", b"\n") for part in parts])


def digest(parts: list[bytes]) -> str:
    return hashlib.sha256(marshal.dumps([hashlib.sha256(part).hexdigest() for part in parts], 0)).hexdigest()


def imported_neighbours(build: Callable[..., Any], folder: Path) -> list[Path]:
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
