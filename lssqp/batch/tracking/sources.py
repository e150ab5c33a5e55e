"""Digests of files, and the modules that Python source imports. Comments, docstrings and layout do not count."""

import ast
import hashlib
import importlib.util
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from .origin import Origin, is_installed

UNTRACKED = {*sys.stdlib_module_names, "__main__", "lssqp_model", "lssqp", "numpy", "scipy"}
INTROSPECTION = {"globals", "locals", "vars", "eval", "exec", "modules", "__globals__", "__main__"}
DIGEST_LENGTH = 20


def digest(*parts: bytes | str) -> str:
    state = hashlib.sha256()
    for part in parts:
        content = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        state.update(b"%d:" % len(content))
        state.update(content)
    return state.hexdigest()[:DIGEST_LENGTH]


def current_digest(key: str, origin: Origin) -> str | None:
    """Return the digest that a use has now, or None if it is gone. A value's digest is known only to its model."""
    kind, _, name = key.partition(":")
    try:
        if kind == "package":
            return package_digest(name)
        path = origin.path_of(key)
        return path_digest(path, is_imported=kind == "module") if path else None
    except OSError:
        return None


def path_digest(path: Path, is_imported: bool = False) -> str:
    if path.is_dir():
        return digest(*(file.relative_to(path).as_posix() + path_digest(file) for file in files_in(path)))
    if path.suffix == ".py" and (tree := syntax_of(path.read_bytes(), is_imported)):
        return digest(ast.unparse(tree))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LENGTH]


def files_in(path: Path) -> list[Path]:
    """List a file, or those in a folder, without hidden ones and Python's caches."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.rglob("*")) if file.is_file()]
    return [f for f in files if not any(part.startswith((".", "__pycache__")) for part in f.relative_to(path).parts)]


def package_digest(name: str) -> str | None:
    """Digest the Python files of an installed package, and the sizes of its other files, which may be large."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    paths = [Path(place) for place in places or () if place and is_installed(Path(place))]
    files = [file for path in paths if path.exists() for file in files_in(path)]
    parts = [file.read_bytes() if file.suffix == ".py" else str(file.stat().st_size) for file in files]
    return digest(*parts) if parts else None


def syntax_of(source: bytes, is_imported: bool = True) -> ast.Module | None:
    """Parse source, and leave out docstrings and, of an imported module, what runs only in a script."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return None
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                part for part in body if not (isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant))
            ]
    if is_imported:
        tree.body = [kept for part in tree.body for kept in without_main(part)]
    return tree


def without_main(statement: ast.stmt) -> list[ast.stmt]:
    if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
        return statement.orelse
    return [statement]


def needed_by_build(tree: ast.Module) -> ast.Module:
    """Leave out the functions of a model file that nothing leads to from `build`, such as those for outputs."""
    spare = [part for part in tree.body if isinstance(part, ast.FunctionDef) and not part.decorator_list]
    names = {"build"}.union(*(words_in(part) for part in tree.body if part not in spare))
    while reached := [function for function in spare if function.name in names]:
        spare = [function for function in spare if function not in reached]
        names = names.union(*map(words_in, reached))
    if names & INTROSPECTION:
        return tree
    return ast.Module([part for part in tree.body if part not in spare], [])


def words_in(tree: ast.AST) -> set[str]:
    fields = (getattr(node, field, None) for node in ast.walk(tree) for field in ("id", "attr", "value"))
    return {word for word in fields if isinstance(word, str)}


def imports_in(tree: ast.Module, package: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield every name that may be a module, from the imports inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield from (".".join(filter(None, (*base, node.module, alias.name))) for alias in node.names)


def imported_uses(names: Iterable[str], origin: Origin) -> dict[str, str]:
    """Return the uses that importing these modules brings, with all that the local ones import in turn."""
    uses: dict[str, str] = {}
    seen: set[tuple[str, ...]] = set()
    waiting = [tuple(name.split(".")) for name in names]
    while waiting:
        parts = waiting.pop()
        if not parts or parts in seen or parts[0] in UNTRACKED:
            continue
        seen.add(parts)
        waiting.append(parts[:-1])
        stem = "/".join(parts)
        name = next(filter(origin.module_path, (f"{stem}/__init__.py", f"{stem}.py")), None)
        if name and (path := origin.module_path(name)):
            uses[f"module:{name}"] = path_digest(path, is_imported=True)
            if tree := syntax_of(path.read_bytes()):
                waiting += [tuple(found.split(".")) for found in imports_in(tree, Path(name).parent.parts)]
        elif len(parts) == 1 and (package := package_digest(stem)):
            uses[f"package:{stem}"] = package
    return uses
