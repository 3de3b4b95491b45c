"""The examples of the released manuals still run: pytest tests/released/run_examples.py

They take half a minute, so a plain ``pytest`` leaves them out, and .ci/run runs them once.
A release adds a file with the code blocks of those pages whose examples have changed.
"""

from pathlib import Path

import pytest

from tests.examples import run_page

PAGES = {
    f"{file.stem} {page.split()[0]}": page
    for file in sorted(Path(__file__).with_name("examples").iterdir())
    for page in file.read_text("utf-8").split("\n## ")[1:]
}
#: The upgrade steps of the changelog that an example needs. The files stay as they were released.
UPGRADES = {"weights=[[12, 40, 31, 7]]": "counts=[[12, 40, 31, 7]]"}


# A later release may warn where an earlier one did not.
@pytest.mark.filterwarnings("ignore::skfda_density.densities.DensityWarning")
@pytest.mark.parametrize("page", PAGES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PAGES[page]
    for before, after in UPGRADES.items():
        text = text.replace(before, after)
    run_page(page, text)
