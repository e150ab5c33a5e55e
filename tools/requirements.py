"""Print requirements from pyproject.toml, one to a line, for the Makefile to give to pip.

python tools/requirements.py            what is needed to build and run lssqp
python tools/requirements.py EXTRA      what one extra adds
python tools/requirements.py --lowest   constraints that pin every package with a lower bound to that bound
"""

import itertools
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

PYPROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"
LOWER_BOUND = re.compile(r"([\w.-]+)[^;]*?>=\s*([\w.]+)")


def base_requirements(settings: dict[str, Any]) -> list[str]:
    return [*settings["build-system"]["requires"], *settings["project"]["dependencies"]]


def lowest_pins(settings: dict[str, Any]) -> list[str]:
    """A package that is listed twice must have the same bound both times, or one of the two would go untested."""
    extras = settings["project"]["optional-dependencies"].values()
    versions: dict[str, str] = {}
    for bound in filter(None, map(LOWER_BOUND.match, itertools.chain(base_requirements(settings), *extras))):
        name, version = bound.groups()
        if versions.setdefault(name, version) != version:
            raise SystemExit(f"pyproject.toml gives {name} two lower bounds, {versions[name]} and {version}")
    return [f"{name}=={version}" for name, version in versions.items()]


def requirements(choice: str = "") -> list[str]:
    settings = tomllib.loads(PYPROJECT.read_text("utf-8"))
    if choice == "--lowest":
        return lowest_pins(settings)
    return settings["project"]["optional-dependencies"][choice] if choice else base_requirements(settings)


if __name__ == "__main__":
    print(*requirements(*sys.argv[1:]), sep="\n")
