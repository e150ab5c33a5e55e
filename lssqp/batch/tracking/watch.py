"""Sees, from Python's audit events, which files a model imports and reads as it runs in a worker's process.

What compiled code or another program opens by itself raises no event, so the user has to declare it.
"""

import contextlib
import importlib.util
import os
import stat
import sys
import threading
import time
from pathlib import Path
from typing import Any

from .origin import Origin, absolute, is_installed
from .sources import path_digest

WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
READS = {"import": 1, "ctypes.dlopen": 0, "sqlite3.connect": 0}  # by event, the place of the path in its arguments
LAUNCHES = {"subprocess.Popen", "os.system", "os.posix_spawn", "os.fork"}
EVENTS = {"open", "os.rename", *READS, *LAUNCHES}
CLOCK_SLACK = 0.02  # seconds. Files are stamped by a coarser clock than time.time().


class Watch:
    """There is one in a process, since an audit hook cannot be removed."""

    def __init__(self, origin: Origin, mirror: Path | None, ignored: Path) -> None:
        self.origin, self.mirror, self.ignored = origin, mirror, ignored
        self.uses: dict[str, str | None] = {}  # those seen since the last report
        self.digests: dict[Path, tuple[tuple[int, int], str]] = {}  # each with the file's time and size
        self.written: set[Path] = set()
        self.began = time.time()
        self.has_launched = False  # whether the model has started other programs, which may write files
        self.inside = threading.local()  # The hook opens files itself, and must not see that.
        sys.addaudithook(lambda event, arguments: self.hear(event, arguments) if event in EVENTS else None)

    def begin(self) -> None:
        self.began = time.time()

    def report(self) -> dict[str, str | None]:
        uses, self.uses = self.uses, {}
        return uses

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if getattr(self.inside, "is_busy", False):
            return
        self.inside.is_busy = True
        try:
            caller = sys._getframe(1).f_back
            with contextlib.suppress(OSError, ValueError):  # The model will meet the same error.
                self.sort(event, arguments, caller.f_globals.get("__name__", "") if caller else "")
        finally:
            self.inside.is_busy = False

    def sort(self, event: str, arguments: tuple[Any, ...], caller: str) -> None:
        """Tell from the event, and from the module that raised it, which file is imported, read or written."""
        if event in LAUNCHES:
            self.has_launched = True
        elif event == "os.rename":
            self.note(arguments[1], is_written=True)
        elif event != "open":
            self.note(arguments[READS[event]], is_imported=event == "import")
        elif isinstance(arguments[0], int):
            pass  # The file is open already.
        elif caller.endswith(("_bootstrap_external", "_frozen_importlib_external")):
            name = os.fsdecode(arguments[0])
            is_cache = "__pycache__" in name or sys.pycache_prefix is not None
            name = importlib.util.source_from_cache(name) if name.endswith(".pyc") and is_cache else name
            if not arguments[2] & WRITING:
                self.note(name, is_imported=name.endswith(".py"))
        elif caller != "tokenize":  # That reads source only to show it in a traceback or a warning.
            self.note(arguments[0], is_written=bool(arguments[2] & WRITING))

    def note(self, name: Any, is_written: bool = False, is_imported: bool = False) -> None:
        if not isinstance(name, str | bytes | os.PathLike):
            return
        name = os.fsdecode(name)
        path = absolute(name)
        if is_installed(path) or path.is_relative_to(self.ignored) or "__pycache__" in path.parts:
            return
        if is_written:
            self.written.add(path)
            if path in self.digests:
                self.uses[self.key_of(path, name, is_imported)] = None
        elif stat.S_ISREG((status := path.stat()).st_mode):
            key = self.key_of(path, name, is_imported)
            digest = self.digest_of(path, status, key.startswith("module:"))
            if digest is not None or not is_temporary(path):
                self.uses[key] = digest

    def digest_of(self, path: Path, status: os.stat_result, is_module: bool) -> str | None:
        """Return None for a file that the model has written, or that something else wrote for it during this case."""
        stamp = status.st_mtime_ns, status.st_size
        is_fresh = self.began - CLOCK_SLACK <= status.st_mtime <= time.time() + CLOCK_SLACK
        if is_fresh and not is_module and (self.has_launched or path not in self.digests):
            self.written.add(path)
        if path in self.written:
            return None
        if path not in self.digests or self.digests[path][0] != stamp:
            self.digests[path] = stamp, path_digest(path, is_module)
        return self.digests[path][1]

    def key_of(self, path: Path, name: str, is_imported: bool) -> str:
        origin = self.origin.below(self.mirror) if self.mirror and path.is_relative_to(self.mirror) else self.origin
        from_cwd = not os.path.isabs(name) and Path.cwd() == origin.cwd
        key = origin.module_key(path) if is_imported else f"file:{origin.name_of(path, from_cwd)}"
        return key.replace(self.mirror.as_posix(), "", 1) if self.mirror else key


def is_temporary(path: Path) -> bool:
    """The names that `tempfile` makes never come again, so they need not be remembered."""
    return any(len(part.partition(".")[0]) == len("tmp12345678") and part.startswith("tmp") for part in path.parts[-2:])
