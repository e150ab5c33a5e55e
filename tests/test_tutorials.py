"""Every block of a tutorial runs, and prints what the page shows below it."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from lssqp.cli.main import main

ROOT = Path(__file__).parent.parent
NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
# How a solve gets there may differ between machines. Where it ends may not.
PATH_LINE = re.compile(r"(?:[\d.e+\- ]{50,}|(?:residuals|iterations|evaluations|seconds) .*|\.\.\.)")


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_block(language, code, names):
    """A Python block that begins with a file's name is saved as that file."""
    if language == "sh":
        for line in code.splitlines():
            assert main(shlex.split(line)[1:]) in (0, "batch" in line), line
    elif saved := re.match(r"# (\w+\.py)\n", code):
        Path(saved[1]).write_text(code)
    else:
        exec(code, names)


def parsed(line):
    return re.sub(NUMBER, "#", line).split(), [float(number) for number in re.findall(NUMBER, line)]


def is_among(line, printed):
    words, numbers = parsed(line)
    return (words, pytest.approx(numbers, rel=1e-3, abs=1e-6)) in map(parsed, printed.splitlines())


@pytest.mark.parametrize("topic", ["python", "mps", "trajectory"])
def test_a_tutorial_prints_what_it_shows(topic, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lander", raising=False)
    names, printed, checked = {}, "", 0
    for language, text in blocks_of(ROOT / "docs" / f"tutorial-{topic}.md"):
        if language != "text":
            run_block(language, text, names)
            printed = capsys.readouterr().out
            continue
        for line in text.splitlines():
            if line and not PATH_LINE.fullmatch(line):
                assert is_among(line, printed), f"{line}\nis not in\n{printed}"
                checked += 1
    assert checked >= 5
