"""The manual's code runs, its links lead somewhere, and its reference is current."""

import re
import shutil
from urllib.parse import unquote

import pytest
from qgis.core import QgsProject

from algorithm_reference import reference
from indicator_kriging.core import Samples
from support.processing import meuse
from support.shared import ROOT, columns, read_table

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("[!.]*/*.md")])
PAGES = [page for page in PAGES if page.parent.name not in ("build", "demo", "dist")]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def python_blocks(page):
    """Each block, padded so that a traceback gives the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(3)) + re.sub(f"(?m)^{found[1]}", "", found[3])
        for found in BLOCK.finditer(text)
        if found[2] == "python"
    ]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The (file, anchor) of each relative link and image."""
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for parts in re.findall(r'\]\(([^)\s]+)[^)]*\)|(?:src|href)="([^"]+)"', text):
        if not re.match(r"\w+:", target := "".join(parts)):
            path, _, anchor = unquote(target).partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", [page for page in PAGES if python_blocks(page)], ids=name_of)
def test_the_python_blocks_run(page, provider, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    coordinates, table = meuse()
    grid = columns(read_table(ROOT / "sample_data" / "meuse_grid.csv"), "x", "y").astype(float)
    names = {"samples": Samples(coordinates, table["zinc"].astype(float)), "targets": grid}
    try:
        for block in python_blocks(page):
            exec(compile(block, str(page), "exec"), names)
    finally:
        QgsProject.instance().clear()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_and_images_exist(page):
    assert [
        f"{path}#{anchor}"
        for path, anchor in links(page)
        if not (path.is_relative_to(ROOT.resolve()) and path.exists())
        or (anchor and path.suffix == ".md" and anchor not in anchors(path))
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_prose_is_wrapped_at_100_columns(page):
    """Tables, HTML and code cannot be wrapped."""
    lines = [line for line in prose(page).splitlines() if not re.match(r" *[|<]| {4}", line)]
    long = [line for line in lines if len(line) > 100]
    assert long == [], f"Run python3 scripts/wrap_docs.py {name_of(page)}"


def test_the_readme_leads_to_every_page_and_picture():
    reached, waiting = set(), [ROOT.resolve() / "README.md"]
    while waiting:
        reached.add(path := waiting.pop())
        if path.suffix == ".md" and path.exists():
            waiting += {target for target, _ in links(path)} - reached
    present = {path.resolve() for path in (ROOT / "docs").rglob("*") if path.is_file()}
    assert sorted(path.name for path in present - reached) == []


def test_the_algorithm_reference_is_current(provider):
    committed = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    assert committed.splitlines() == reference(provider).splitlines(), "Run scripts/refresh."
