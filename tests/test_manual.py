"""The manual's examples run, and its list of options is complete."""

import re
import shutil
from pathlib import Path

import pytest

from lssqp.options import FIELDS

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/trajectories.md"])
def test_the_examples_reach_an_optimum(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(example, names)
    assert names["result"].success


def test_every_option_is_listed():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in FIELDS if f"| `{name}` |" not in text] == []
