"""Imports point one way, every folder explains itself, and the public names stay."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import lssqp

PACKAGE = Path(__file__).parent.parent / "lssqp"
SOURCES = [path for kind in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{kind}") if path.stem != "__init__"]
LAYERS = {
    (): """__main__ cli bridges batch storage trajectory figures io sensitivity solve nlp qp model run log memory
        problem sparsity recent options result arrays errors _kernels _compiled""",
    ("_kernels",): "text qp interior simplex presolve kkt hessians basis core",
}
NEW = ["Sensitivities", "Sensitivity"]
RELEASED = """InputError InputWarning Iteration Options Problem QuadraticProblem Ranges Result Status extend from_casadi
load minimize ranging read read_basis read_specs save scipy_method solve write write_basis write_report""".split()  # noqa: SIM905


def imports():
    """Pairs of modules, each as its path from the package. Imports inside functions count too."""
    for path in SOURCES:
        module = path.relative_to(PACKAGE).with_suffix("").parts
        for dots, name in re.findall(r"^ *from (\.+)(\w[\w.]*) c?import", path.read_text("utf-8"), re.MULTILINE):
            yield module, (*module[: -len(dots)], *name.split("."))


@pytest.mark.parametrize("folder", LAYERS, ids=str)
def test_imports_point_down(folder):
    layers, depth = LAYERS[folder].split(), len(folder)
    pairs = {(one[depth], other[depth]) for one, other in imports() if one[:depth] == other[:depth] == folder}
    assert len(pairs) > len(layers)
    assert [pair for pair in pairs if layers.index(pair[0]) > layers.index(pair[1])] == []


def test_no_modules_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter()
    for module, imported in imports():
        order.add(module, imported)
    assert len(list(order.static_order())) > 100


@pytest.mark.parametrize("folder", sorted({str(path.parent.relative_to(PACKAGE)) for path in SOURCES} - {"."}))
def test_each_folder_names_its_modules(folder):
    guide = ast.get_docstring(ast.parse((PACKAGE / folder / "__init__.py").read_text("utf-8")))
    modules = {path.stem for path in SOURCES if path.parent == PACKAGE / folder}
    prefixes = ("scipy_", "casadi_", "openmdao_") if folder == "bridges" else ()
    assert [name for name in modules if name not in guide and not name.startswith(prefixes)] == []


def test_the_public_names_are_the_released_ones():
    assert sorted(lssqp.__all__) == sorted(RELEASED + NEW)
    assert all(callable(getattr(lssqp, name)) and name in dir(lssqp) for name in RELEASED + NEW)
