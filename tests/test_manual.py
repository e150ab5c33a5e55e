"""The manual's examples run, its links lead somewhere, and its lists match the code."""

import dataclasses
import re
import runpy
import shutil
from functools import cached_property
from pathlib import Path
from types import FunctionType

import pytest

import lssqp
from lssqp.log import HEADING

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/moving.md", "docs/trajectories.md", "docs/re-solves.md"]
)
def test_the_examples_reach_an_optimum(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(example, names)
    assert names["result"].success


def test_the_page_of_options_is_what_their_definition_gives():
    writer = runpy.run_path(str(ROOT / "docs" / "write_options.py"))
    assert writer["PAGE"].read_text("utf-8") == writer["page"](), "run python docs/write_options.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_the_files_that_the_maps_name_exist():
    sources = (ROOT / "docs" / "sources.md").read_text("utf-8")
    paths = re.findall(r"`(?!problems)([\w/]+\.pyx?)`", sources)
    folder = ""
    for names in re.findall(r"·· (.*)", (ROOT / "docs" / "architecture.md").read_text("utf-8")):
        folder = names if names.endswith("/") else folder
        paths += [folder + name for name in names.split(", ") if name != folder]
    assert len(paths) > 50
    assert [path for path in paths if not (ROOT / "lssqp" / path).is_file()] == []


def test_the_gallery_lists_every_problem():
    listed = re.findall(r"\(\.\./problems/(.*?)\)", (ROOT / "docs" / "gallery.md").read_text("utf-8"))
    assert sorted(listed) == sorted(path.name for path in (ROOT / "problems").glob("*.*"))


def test_the_legend_explains_every_column_of_the_log():
    legend = re.findall(
        r"^\| `(\w+)` \| .* \| `(\w+)` \|$", (ROOT / "docs" / "log.md").read_text("utf-8"), re.MULTILINE
    )
    assert [column for column, _ in legend] == [*HEADING.split(), "elastic"]
    assert {field for _, field in legend} == {field.name for field in dataclasses.fields(lssqp.Iteration)} - {"x"}


def public_objects():
    for module in (lssqp, lssqp.trajectory, lssqp.batch):
        for name in module.__all__:
            yield name, (item := getattr(module, name))
            for base in item.__mro__ if isinstance(item, type) else ():
                for key, member in vars(base).items() if base.__module__.startswith("lssqp") else ():
                    if not key.startswith("_") and isinstance(member, FunctionType | property | cached_property):
                        yield f"{name}.{key}", member


def test_every_public_name_has_a_docstring():
    objects = dict(public_objects())
    assert len(objects) > 80
    assert [name for name, item in objects.items() if len(item.__doc__ or "") < 20] == []
