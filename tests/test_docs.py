"""The examples of the README and the manual run."""

from pathlib import Path

import pytest

from tests.examples import BLOCK, run_page

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: text
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(text := page.read_text(encoding="utf-8"))
}


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(page, PAGES[page])
