"""The manual's links lead somewhere, its reference covers every key, and its examples of input are valid."""

import re
import runpy
import tomllib
from types import SimpleNamespace
from typing import Annotated

import pytest
from parts import ROOT
from pydantic import Field

from docs.tutorials import code_blocks
from fem_joint import Case
from fem_joint.case.sections.values import Count
from fem_joint.schema import Section

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *(page for name in ("docs", "cases", "meshes") for page in (ROOT / name).rglob("*.md"))]
keys = SimpleNamespace(**runpy.run_path(str(ROOT / "scripts/manual/keys.py")))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def links(page):
    """The file and the anchor of each link that stays in the repository."""
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_no_link_is_broken():
    broken = [
        f"{page.relative_to(ROOT)}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_contents_list_every_page():
    listed = {target for target, _ in links(DOCS / "index.md")} | {DOCS / "index.md"}
    assert set(DOCS.rglob("*.md")) - listed == set()


def test_the_source_files_that_the_developers_page_names_exist():
    named = re.findall(r"`(\w+/[\w/]*(?:\.\w+)?)`", prose(DOCS / "development.md"))
    folders = [ROOT, ROOT / "fem_joint", *(ROOT / "fem_joint").iterdir(), ROOT / "tests/release"]
    assert [path for path in named if path != "out/docs" and not any((at / path).exists() for at in folders)] == []


@pytest.mark.parametrize("file", keys.FILES)
def test_every_key_has_a_description(file):
    tables = keys.KeyReference(file).tables
    undescribed = [f"{cls.__name__}.{key.name}" for cls in tables for key in tables[cls].keys if not key.meaning]
    assert undescribed == [], "Give each a docstring on the line below it."


class Rib(Section):
    count: Annotated[Count, Field(le=9)] = 2
    """The number of ribs."""


class Stiffener(Section):
    ribs: list[Rib]
    """The ribs, from the left."""


def test_new_keys_reach_the_reference_by_themselves(monkeypatch):
    monkeypatch.setitem(keys.FILES, "stiffener", (Stiffener, "stiffener", ""))
    text = keys.KeyReference("stiffener").markdown()
    assert "| `ribs` | list of [table](#keys-stiffener-ribs) | **required** |  | The ribs, from the left. |" in text
    assert "### `[[stiffener.ribs]]` {#keys-stiffener-ribs}" in text
    assert "| `count` | integer | `2` | ≥ 1, ≤ 9 | The number of ribs. |" in text.replace("&nbsp;", " ")


def test_the_blocks_of_the_page_on_writing_a_case_make_a_valid_case():
    case = Case(**tomllib.loads("".join(code_blocks(DOCS / "how-to/write-a-case.md", "toml"))))
    assert (case.analysis, case.service) == (type(case.analysis)(), type(case.service)()), "It shows the defaults."


def test_the_example_of_a_plugin_gives_a_creep_rate():
    names = {}
    exec(*code_blocks(DOCS / "how-to/plugins.md", "python"), names)
    assert names["TwoTerms"](law="two-terms", a1=1, a2=1, c4=0).rate(1.0, 25.0) == 2
