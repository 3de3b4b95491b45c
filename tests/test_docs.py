"""Run the examples of the README and the manual, each page from top to bottom."""

import importlib.util
import re
import shlex
from pathlib import Path

import pytest

from skfda_density.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := BLOCK.findall(page.read_text(encoding="utf-8")))
}


def status_of(command):
    try:
        return main(shlex.split(command)[1:])
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    if page == "r.md" and not importlib.util.find_spec("rpy2"):
        pytest.skip("rpy2 is not installed.")
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "example"}
    for language, code in PAGES[page]:
        if language == "python":
            exec(compile(code, page, "exec"), scope)
        # The README's commands that install are run by .ci/run.
        for command in re.findall(r"^skfda-density .*", code, re.MULTILINE):
            assert status_of(command) == 0, command
