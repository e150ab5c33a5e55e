"""Names the files of a model so that the names still hold when its folder is moved, copied or sent to a worker."""

import functools
import os
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

LSSQP = Path(__file__).parents[2]
INSTALL_FOLDERS = {"site-packages", "dist-packages"}
SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/share", "/usr/lib", "/lib", "~/.cache", "~/.config")
MOST_STEPS_UP = 2  # A file this near the model's folder belongs to the same project, and moves with it.


@dataclass(frozen=True)
class Origin:
    root: Path  # the model's folder
    cwd: Path
    search: tuple[Path, ...]  # the entries of sys.path that hold no installed packages

    def module_path(self, name: str) -> Path | None:
        return next((folder / name for folder in self.search if (folder / name).is_file()), None)

    def module_key(self, path: Path) -> str:
        """A module that `import` would not find by its name counts as a plain file."""
        names = [path.relative_to(folder).as_posix() for folder in self.search if path.is_relative_to(folder)]
        found = [name for name in names if self.module_path(name) == path]
        return f"module:{min(found, key=len)}" if found else f"file:{self.name_of(path)}"

    def name_of(self, path: Path, from_cwd: bool = False) -> str:
        """A name that begins with ./ is relative to the working folder, and any other to the model's folder."""
        if from_cwd and self.cwd != self.root:
            return f"./{Path(os.path.relpath(path, self.cwd)).as_posix()}"
        if path.anchor == self.root.anchor:
            relative = Path(os.path.relpath(path, self.root))
            if relative.parts.count("..") <= MOST_STEPS_UP:
                return "./" * from_cwd + relative.as_posix()
        return path.as_posix()

    def path_of(self, key: str) -> Path | None:
        """Return the file or folder behind a key, if there is one."""
        kind, _, name = key.partition(":")
        if kind == "module":
            return self.module_path(name)
        if kind not in ("file", "declared"):
            return None
        path = absolute((self.cwd if name.startswith("./") else self.root) / name)
        return path if path.exists() else None

    def below(self, mirror: Path) -> "Origin":
        search = tuple(mirrored(mirror, folder) for folder in self.search)
        return Origin(mirrored(mirror, self.root), mirrored(mirror, self.cwd), search)


def origin_at(root: Path) -> Origin:
    folders = dict.fromkeys(absolute(entry) for entry in sys.path if isinstance(entry, str))
    search = sorted((folder for folder in folders if not is_installed(folder)), key=lambda folder: folder != root)
    return Origin(root, Path.cwd(), tuple(search))


def absolute(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(path))


def mirrored(mirror: Path, path: Path) -> Path:
    return mirror / path.relative_to(path.anchor)


@functools.cache
def foreign_folders() -> tuple[str, ...]:
    folders = [*map(sysconfig.get_path, ("stdlib", "platstdlib")), *map(os.path.expanduser, SYSTEM_FOLDERS), str(LSSQP)]
    return tuple(os.path.join(absolute(folder), "") for folder in folders)


def is_installed(path: Path) -> bool:
    """Tell what belongs to Python, an installed package or the system from what belongs to the user's project."""
    text = os.path.join(path, "")
    return (
        text.startswith(foreign_folders()) and not text.startswith(("/dev/shm/", "/run/media/"))
    ) or not INSTALL_FOLDERS.isdisjoint(path.parts)
