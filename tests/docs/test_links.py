import re

import pytest

from tests.docs.manual import PAGES, SPECS, name_of, prose, text_of
from tests.support import ROOT


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))


def resolves(link, page):
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_anchors_resolve(page):
    assert [link for link in links(page) if not resolves(link, page)] == []


def test_a_broken_link_is_noticed():
    tried = ["specs.md#changing-a-spec-with---set", "#resultjson", "specs.md#resultjson", "absent.md"]
    assert [resolves(link, ROOT / "docs/reference/outputs.md") for link in tried] == [True, True, False, False]


def test_the_index_leads_to_every_page():
    readme, index = PAGES[0], ROOT / "docs/README.md"
    assert "docs/README.md#how-to" in links(readme)
    assert set(PAGES) - {readme, index} == {index.parent / link for link in links(index)}


@pytest.mark.parametrize("file", PAGES + SPECS, ids=name_of)
def test_files_of_the_repository_that_are_named_exist(file):
    named = re.findall(r"(?<![\w/.-])(?:docs|specs/[\w-]+|tests|datasets|benchmarks)/[\w./-]+\.[a-z]+", text_of(file))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_architecture_names_every_package():
    packages = {file.parent.name for file in (ROOT / "taxsolver_cli").glob("*/*/__init__.py")}
    packages |= {file.parent.name for file in (ROOT / "taxsolver_cli").glob("*/__init__.py")}
    assert packages - set(re.findall(r"(\w+)/", text_of("architecture.md"))) == set()
