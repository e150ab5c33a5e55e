"""The contents of a batch's folder, in memory. Reading a folder changes nothing in it."""

import contextlib
import gc
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..cases import Case
from . import version1
from .blocks import blocks_of, cases_in
from .journal import NAME as JOURNAL
from .journal import Journal

FORMAT, VERSION = "lssqp batch", 2
MANIFEST = "batch.json"


@dataclass
class Store:
    """A case's number is its place in `cases`, and never changes."""

    folder: Path
    cases: list[Case] = field(default_factory=list)
    order: list[int] = field(default_factory=list)  # the cases' numbers, in the order in which the user gave them
    parents: list[int] = field(default_factory=list)  # of the first cases; the others have had no warm run yet
    settings: dict[str, Any] = field(default_factory=dict)  # the options and arguments that decide the results
    journal: Journal = field(default_factory=lambda: Journal([]))
    version1_model: str | None = None  # the model's fingerprint, as long as the folder is of version 1

    def manifest(self) -> dict[str, Any]:
        contents = {"cases": blocks_of(self.cases), "order": self.order, "parents": self.parents}
        return {"format": FORMAT, "version": VERSION, "options": self.settings, **contents}


def read_store(folder: Path, thorough: bool = False) -> Store:
    """If `thorough`, read every solution to see that it is whole."""
    with without_collection():
        manifest = read_manifest(folder)
        cases = manifest["cases"]
        store = Store(folder, cases, settings=manifest["options"], journal=Journal([None] * len(cases)))
        if manifest["version"] == 1:
            store.order, store.version1_model = list(range(len(cases))), str(manifest.get("model"))
            version1.read_cases(folder, store.journal)
        else:
            store.order, store.parents = manifest["order"], manifest["parents"]
            store.journal.read(folder / JOURNAL)
        store.journal.drop_damaged(folder, thorough)
    return store


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise ValueError
        if manifest["version"] <= VERSION:
            if manifest["version"] > 1:
                check_numbers(manifest["order"], manifest["parents"])
                manifest["cases"] = cases_in(manifest["cases"], len(manifest["order"]))
            if not all(isinstance(part, dict) for part in (manifest["options"], *manifest["cases"])):
                raise ValueError
            return manifest
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{folder} is not the folder of a batch: it has no readable {MANIFEST}") from None
    raise InputError(f"{folder} was written by a newer lssqp (format version {manifest['version']}): upgrade")


def check_numbers(order: list[int], parents: list[int]) -> None:
    """Raise ValueError unless the order is a permutation, and the parents form trees."""
    count = len(order)
    if not {int}.issuperset(map(type, order + parents)) or sorted(order) != list(range(count)) or len(parents) > count:
        raise ValueError
    if parents and not -1 <= min(parents) <= max(parents) < len(parents):
        raise ValueError
    ancestors = np.array([*parents, -1])
    for _ in range(count.bit_length()):  # Each round doubles the steps up the tree. Only a circle never ends.
        ancestors = ancestors[ancestors]
    if (ancestors >= 0).any():
        raise ValueError


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """While millions of small objects are made, the garbage collector would look through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
