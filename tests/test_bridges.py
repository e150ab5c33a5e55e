"""What holds for all the bridges: their manual, and that they cost nothing until they are used."""

import re
import subprocess
import sys

import pytest
from support import ROOT
from test_ampl import solver  # noqa: F401


def python(script, folder):
    """In a process of its own: imports are under test, and JAX's threads would outlive a test."""
    preamble = f"import sys\nsys.path.insert(0, {str(ROOT)!r})\n"
    done = subprocess.run([sys.executable, "-c", preamble + script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.usefixtures("solver")
def test_the_manuals_examples_reach_an_optimum(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "bridges.md").read_text("utf-8"), re.DOTALL)
    out = python("assert result.success\n".join([*examples, ""]), tmp_path)
    assert "17.01401" in out  # by JAX


def test_importing_lssqp_imports_no_bridge(tmp_path):
    loaded = python("import lssqp, lssqp.cli.main\nprint(*sys.modules)", tmp_path).split()
    heavy = ("scipy.optimize", "casadi", "openmdao", "pyomo", "lssqp.bridges", "lssqp.io.nl.reader")
    assert "lssqp.solve" in loaded and not [name for name in loaded if name.startswith(heavy)]


def test_a_missing_extra_gives_the_command(tmp_path):
    script = """
sys.modules["casadi"] = sys.modules["openmdao"] = None
import lssqp
from lssqp import *
for use in (lambda: from_casadi({}), lambda: lssqp.OpenMDAODriver):
    try:
        use()
    except ImportError as error:
        print(error)
"""
    assert re.findall(r'pip install "\.\[(\w+)\]"', python(script, tmp_path)) == ["casadi", "openmdao"]
