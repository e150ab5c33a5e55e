"""Models written in Python: a file whose `build(**parameters)` returns a problem."""

import inspect
import sys
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion


def source_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def load_build(path: Path, source: bytes) -> Callable[..., Any]:
    """Run the file's text as a module, with its folder importable, as when Python runs a script."""
    try:
        code = compile(source, str(path), "exec")
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None
    module = sys.modules["lssqp_model"] = types.ModuleType("lssqp_model")
    module.__file__ = str(path)
    if str(path.resolve().parent) not in sys.path:
        sys.path.insert(0, str(path.resolve().parent))
    exec(code, module.__dict__)
    build: Callable[..., Any] | None = getattr(module, "build", None)
    if not callable(build):
        raise InputError(f"{path} must define a function build(**parameters) that returns the problem")
    return build


def check_parameters(build: Callable[..., Any], names: Iterable[str]) -> None:
    signature, given = inspect.signature(build), dict.fromkeys(names)
    known = signature.parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        for name in given:
            if name not in known:
                takes = ", ".join(known) or "none"
                raise InputError(f"build has no parameter {name!r}; it takes {takes}.{suggestion(name, known)}")
    try:
        signature.bind(**given)
    except TypeError as error:
        raise InputError(f"build: {error}") from None
