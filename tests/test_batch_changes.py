"""A batch notices every change of what its model uses, and no other."""

import shutil
import sys

import pytest

from lssqp import InputError, batch
from lssqp.batch.model import Model

FILES = {
    "model.py": '''
import importlib, pathlib, subprocess
import numpy as np
import lssqp
from physics_helper import K
from physics_package.drag import drag

HERE = pathlib.Path(__file__).parent
TABLE = np.loadtxt(HERE / "table.txt")

def shift():
    return 0.0

def spare(result):
    return 1

def build(number):
    """The model."""
    late = importlib.import_module("physics_" + "late").VALUE
    wind = float((HERE / f"wind{number}.txt").read_text())
    subprocess.run(f"echo {number} > {HERE}/theirs.txt", shell=True, check=True)
    (HERE / "ours.txt").write_text(str(number))
    zero = float((HERE / "theirs.txt").read_text()) - float((HERE / "ours.txt").read_text())
    target = K + drag() + TABLE[0] + late + wind + shift() + zero
    return lssqp.QuadraticProblem([-target], quadratic=[[1.0]])

if __name__ == "__main__":
    print(1)
''',
    "physics_helper.py": "from physics_deep import BASE\nK = BASE + 1\n",
    "physics_deep.py": "BASE = 1\n",
    "physics_late.py": "VALUE = 1\n",
    "physics_package/__init__.py": "",
    "physics_package/drag.py": "from .units import UNIT\ndef drag():\n    return UNIT\n",
    "physics_package/units.py": "UNIT = 1\n",
    "table.txt": "1 2\n",
    "wind0.txt": "0",
    "wind1.txt": "1",
    "declared/aero.bin": "1",
    "notes.txt": "1",
}
CASES = batch.grid(number=[0, 1])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # The caches that an import writes are no uses.
        result = batch.run(folder / "model.py", CASES, folder / "out", workers=1, depends_on=[folder / "declared"])
    assert [found.x[0] for found in result] == pytest.approx([5, 6])
    return folder


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy of the project, so every test shows too that its folder can be moved."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    return shutil.copytree(finished, tmp_path / "project", ignore=shutil.ignore_patterns("__pycache__"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def resume(project, cases=CASES, **keywords):
    return batch.run(project / "model.py", cases, project / "out", workers=1, **keywords)


@pytest.mark.parametrize("name", sorted(FILES.keys() - {"physics_package/__init__.py", "wind0.txt", "notes.txt"}))
def test_a_change_is_refused_by_its_name(project, name):
    old, new = {"model.py": ("return 0.0", "return 0.5"), "physics_package/drag.py": ("n UNIT", "n -UNIT")}.get(
        name, "13"
    )
    edit(project / name, old, new)
    before = (project / "out/journal.jsonl").read_bytes()
    with pytest.raises(InputError, match=f"Changed since: {name.removesuffix('/aero.bin')}\\. .*rerun.*keep"):
        resume(project)
    assert (project / "out/journal.jsonl").read_bytes() == before


def test_comments_layout_and_what_is_not_used_are_no_change(project):
    edit(project / "model.py", "The model.", "A better docstring.")
    edit(project / "model.py", "K + drag()", "(K  # the constant\n        + drag())")
    edit(project / "model.py", "print(1)", "print(2)")
    edit(project / "model.py", "return 1", "return 2")
    (project / "physics_helper.py").write_bytes(
        b'"""Words."""\r\n\r\nfrom physics_deep import (BASE)\r\nK=BASE+1 # k\r\n'
    )
    for name in ("notes.txt", "ours.txt", "theirs.txt"):
        (project / name).write_text("7")
    assert resume(project).rows == batch.load(project / "out").rows


def test_both_ways_on(project):
    edit(project / "physics_deep.py", "1", "11")
    (project / "wind2.txt").write_text("2")
    cases = batch.grid(number=[0, 1, 2])
    kept = resume(project, cases, if_changed="keep")
    assert [found.x[0] for found in kept] == pytest.approx([5, 6, 17])
    assert [row["revision"] for row in resume(project, cases).rows] == [0, 0, 1]
    assert resume(project, cases, if_changed="rerun").rows == kept.rows  # Nothing has changed since.
    with pytest.raises(InputError, match="other cases"):
        resume(project, [{"number": 9}], if_changed="rerun")
    edit(project / "table.txt", "1", "101")
    again = resume(project, cases, if_changed="rerun")
    assert [found.x[0] for found in again] == pytest.approx([115, 116, 117])
    assert "revision" not in again.rows[0]


def test_an_edit_during_a_run_stops_it(tmp_path):
    """The second case edits the helper and kills its process, as a user's edit followed by a crash would."""
    (tmp_path / "edited_helper.py").write_text("K = 1")
    (tmp_path / "model.py").write_text(
        "import os, edited_helper, lssqp\n"
        "def build(number):\n"
        "    if number == edited_helper.K:\n"
        "        os.system(f'echo K = 20 > {edited_helper.__file__}')\n"
        "        os._exit(1)\n"
        "    return lssqp.QuadraticProblem([-edited_helper.K], quadratic=[[1.0]])\n"
    )
    with pytest.raises(InputError, match=r"edited_helper\.py has changed since other cases used it"):
        resume(tmp_path)
    assert [row["status"] for row in batch.load(tmp_path / "out").rows] == ["optimal", "pending"]


SCRIPT = """
import dataclasses, enum
import scipy.sparse
import numpy as np
from scipy.interpolate import CubicSpline

class Fuel(enum.Enum):
    SOLID = 250

class Body:
    area = 3
    @staticmethod
    def density():
        return 1.2

@dataclasses.dataclass
class Rocket(Body):
    mass: float = 10.0
    @property
    def weight(self):
        try:
            return self.mass * GRAVITY
        except KeyError:
            return 0

GRAVITY, NAMES, UNUSED = 9.81, {"a", "b", "c"}, 55
ROCKET, LIFT = Rocket(20.0), CubicSpline([0, 1, 2], [0, 4, 6])
LINKS = scipy.sparse.csr_array([[0, 77]])

def build(x=7):
    if x in NAMES:
        return Fuel.SOLID.value
    return ROCKET.weight + LIFT(x) + sum(k * 8 for k in LINKS.data)
"""


def uses_of(script):
    names = {"__name__": "__main__"}
    exec(script, names)
    return Model(names["build"], ()).uses


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("area = 3", "area = 4", "Body"),
        ("1.2", "1.3", "Body"),
        ("10.0", "11.0", "Rocket"),
        ("20.0", "21.0", "ROCKET"),
        ("mass * GRAVITY", "mass / GRAVITY", "Rocket"),
        ("9.81", "9.8", "GRAVITY"),
        ("250", "260", "Fuel"),
        ('"c"', '"d"', "NAMES"),
        ("4, 6]", "4, 7]", "LIFT"),
        ("x=7", "x=6", "the model"),
        ("k * 8", "k * 9", "the model"),
        ("77", "78", "LINKS"),
        ("55", "56", None),
        ("def build", "LINKS.sum_duplicates()\ndef build", None),
        ("class Body:", '\n\n# a comment\nclass Body:\n    """Words."""', None),
        ("(x=7):", '(\n    x=7,\n):\n    """Words."""', None),
        ("ROCKET.weight + LIFT(x)", "(ROCKET.weight\n    + LIFT(x))", None),
        ("NAMES:\n        return", "NAMES: return", None),
    ],
)
def test_what_a_function_takes_from_the_calling_script(old, new, name):
    assert old in SCRIPT
    before, after = uses_of(SCRIPT), uses_of(SCRIPT.replace(old, new))
    assert [key for key in before if before[key] != after[key]] == ([f"value:{name}"] if name else [])


def test_an_installed_package_counts(tmp_path, monkeypatch):
    package = tmp_path / "site-packages" / "installed_physics"
    package.mkdir(parents=True)
    monkeypatch.syspath_prepend(package.parent)
    (tmp_path / "model.py").write_text("def build():\n    import installed_physics")
    digests = set()
    for text in ("K = 1", "K = 2"):
        (package / "__init__.py").write_text(text)
        digests.add(Model(tmp_path / "model.py", ()).uses["package:installed_physics"])
    assert len(digests) == 2
