"""The model of a batch: what a worker needs to load it, and what tells it from another."""

import ast
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle

from ..errors import InputError
from ..io.script import load_build, source_of
from .cases import Case
from .outputs import Outputs, OutputsLike, check_outputs, outputs_digest
from .tracking.origin import Origin, absolute, is_installed, mirrored, origin_at
from .tracking.sources import digest, imported_uses, imports_in, needed_by_build, path_digest, syntax_of
from .tracking.values import Values

Build: TypeAlias = Callable[..., Any]
PathLike: TypeAlias = str | os.PathLike[str]
OWN_KEY = "value:the model"


@dataclass(frozen=True)
class Parcel:
    """What goes to the workers. It is never stored."""

    payload: bytes  # a Python file's text, or a pickled function
    path: Path | None
    outputs: bytes
    origin: Origin
    folder: Path  # of the batch

    def load(self, mirror: Path | None) -> tuple[Build, Outputs | None]:
        """Load the model in a worker. `mirror` is the folder with copies of its files, on a machine that lacks them."""
        sys.path[:0] = map(str, (self.origin.below(mirror) if mirror else self.origin).search)
        if self.path is None:
            build = cloudpickle.loads(self.payload)
        else:
            build = load_build(mirrored(mirror, self.path) if mirror else self.path, self.payload)
        outputs = cloudpickle.loads(self.outputs)
        return build, outputs and Outputs(outputs, namespace_of(self.path), defaults_of(build))


class Model:
    """The model in the process that runs the batch and stores its results.

    `uses` holds the digests of what the model's code shows that it needs. The workers report the rest as they run it.
    """

    def __init__(self, given: Build | PathLike, depends_on: Iterable[PathLike] | PathLike) -> None:
        self.path: Path | None = None
        self.outputs: OutputsLike | None = None
        self.outputs_digest: str | None = None
        if isinstance(given, str | os.PathLike):
            self.take_file(Path(given).resolve())
        elif callable(given):
            self.take_function(given)
        else:
            raise InputError(f"the model must be a Python file's path or a build function, not {type(given).__name__}")
        declared = depends_on if isinstance(depends_on, Iterable) and not isinstance(depends_on, str) else [depends_on]
        for path in declared:
            self.declare(path)

    def take_file(self, path: Path) -> None:
        self.path, self.payload = path, source_of(path)
        self.build = load_build(path, self.payload)
        self.origin = origin_at(path.parent)
        tree = needed_by_build(syntax_of(self.payload) or ast.Module([], []))
        self.uses = {OWN_KEY: digest(ast.unparse(tree))} | imported_uses(imports_in(tree), self.origin)

    def take_function(self, build: Build) -> None:
        self.build, self.payload = build, pickled(build, "the build function")
        script = getattr(build, "__globals__", {}).get("__file__")
        is_own = script and not is_installed(absolute(script))
        self.origin = origin_at(absolute(str(script)).parent if is_own else Path.cwd())
        values = Values()
        self.uses = {OWN_KEY: values.digest(build)} | {f"value:{name}": found for name, found in values.globals.items()}
        self.uses |= imported_uses(values.modules, self.origin)

    def declare(self, given: Any) -> None:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"depends_on takes the paths of files and folders, not {given!r}")
        path = absolute(given)
        try:
            self.uses[f"declared:{self.origin.name_of(path)}"] = path_digest(path)
        except OSError as error:
            raise InputError(f"depends_on: {given}: {error.strerror}") from None

    def check_folder(self, folder: Path) -> None:
        for key in self.uses:
            if key.startswith("declared:") and absolute(folder).is_relative_to(str(self.origin.path_of(key))):
                raise InputError(f"depends_on: {self.label(key)} holds the batch's own folder, which every run changes")

    def add_outputs(self, outputs: OutputsLike, parameters: Iterable[str]) -> None:
        namespace = namespace_of(self.path)
        check_outputs(outputs, {*parameters, *defaults_of(self.build)}, namespace)
        self.outputs, self.outputs_digest = outputs, outputs_digest(outputs, namespace)
        pickled(outputs, "the outputs")

    def parcel(self, folder: Path) -> Parcel:
        return Parcel(self.payload, self.path, pickled(self.outputs, "the outputs"), self.origin, absolute(folder))

    def label(self, key: str) -> str:
        """Return the name of a use, for a message."""
        kind, _, name = key.partition(":")
        if key == OWN_KEY:
            return self.path.name if self.path else "the build function"
        return f"the package {name}" if kind == "package" else name.removeprefix("./")


def namespace_of(path: Path | None) -> dict[str, Any]:
    """Return the names that an output's expression can use: those in the model's file, if it is one."""
    return vars(sys.modules["lssqp_model"]) if path else {"__builtins__": vars(sys.modules["builtins"])}


def defaults_of(build: Build) -> Case:
    parameters = inspect.signature(build).parameters
    return {name: given.default for name, given in parameters.items() if given.default is not given.empty}


def pickled(value: Any, subject: str) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise InputError(f"{subject} cannot be sent to a worker: {error}") from error
