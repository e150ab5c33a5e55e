"""Imports point one way, and the public names stay."""

import re
from pathlib import Path

import lssqp

PACKAGE = Path(__file__).parent.parent / "lssqp"
LAYERS = """__main__ cli bridges batch storage trajectory figures io solve methods sqp qp model run log memory problem
sparsity options result arrays errors _kernels _compiled""".split()  # noqa: SIM905
RELEASED = """InputError InputWarning Iteration Options Problem QuadraticProblem Ranges Result Status extend from_casadi
load minimize ranging read read_basis read_specs save scipy_method solve write write_basis write_report""".split()  # noqa: SIM905


def layers_imported_by(path):
    depth = len(path.relative_to(PACKAGE).parts)
    return re.findall(rf"^ *from \.{{{depth}}}(\w+)[\w.]* c?import", path.read_text("utf-8"), re.MULTILINE)


def test_imports_point_down():
    sources = [path for kind in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{kind}")]
    pairs = {
        (path.relative_to(PACKAGE).parts[0].split(".")[0], imported)
        for path in sources
        if path != PACKAGE / "__init__.py"
        for imported in layers_imported_by(path)
    }
    assert ("sqp", "qp") in pairs
    assert [pair for pair in pairs if LAYERS.index(pair[0]) > LAYERS.index(pair[1])] == []


def test_the_public_names_are_the_released_ones():
    assert sorted(lssqp.__all__) == sorted(RELEASED)
    assert all(callable(getattr(lssqp, name)) and name in dir(lssqp) for name in RELEASED)
