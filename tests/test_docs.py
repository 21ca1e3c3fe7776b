"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import gst_bridge as gb

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Their examples need a cluster, or files of the reader's own.
NOT_RUN = ("format", "reference", "sources", "sweeps")
RUNNABLE = [page for page in PAGES if page.stem not in NOT_RUN and "```python" in page.read_text()]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    names = {}
    exec(code.replace('"data/simulated-2q"', repr(str(ROOT / "data" / "simulated-2q"))), names)
    assert names["gb"] is gb
    if page.stem in ("coherent", "crosscheck"):
        assert capsys.readouterr().out.partition("\n\n")[0] in text


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
